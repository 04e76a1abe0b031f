"""Simulated people in closed loop with an emulated device.

Start with `base.py`. `rehearsal.py` spells with no waiting, for the benchmarks.
"""
