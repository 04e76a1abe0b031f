"""Turns samples into decisions, with no I/O. Start with `controller.py`."""
