"""Cued runs, the profile that is fitted to them, and scoring against labels. Start with `fit.py`."""
