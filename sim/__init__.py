"""A synthetic person, emulated devices, and a room to drive in."""
