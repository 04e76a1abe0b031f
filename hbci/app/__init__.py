"""Assembles a live run from its settings. Start with `live.py`."""
