"""Benchmarks on recordings and on simulated people, and their reports. Start with `sweep.py`."""
