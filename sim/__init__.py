"""A synthetic person (start with `person.py`), emulated devices (`device.py`), and a room to drive in."""
