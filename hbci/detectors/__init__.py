"""Detectors say which target, if any, is looked at. Start with `detector.py`; the default is in `adaptive`."""
