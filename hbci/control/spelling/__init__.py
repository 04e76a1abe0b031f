"""Spelling in a live run: its word lists, its text file, and the timing of keyboard trials.

Start with `../scribe.py`, which runs the speller. The keys themselves are in `hbci.commands.spelling`.
"""
