"""Riders in floor plans, in closed loop and faster than real time. docs/driving.md has the method."""
