"""Injects faults into real runs, and times the stop at the emulated vehicle. Start with `plan.py`."""
