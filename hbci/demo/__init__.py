"""Simulated people in closed loop with an emulated device. Start with `base.py`."""
