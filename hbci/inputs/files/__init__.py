"""Reads recordings, their labels and run logs. Start with `reader.py`, which holds the table of formats."""
