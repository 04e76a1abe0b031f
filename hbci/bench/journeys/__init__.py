"""Riders in floor plans, in closed loop and faster than real time. docs/journeys.md has the method."""
