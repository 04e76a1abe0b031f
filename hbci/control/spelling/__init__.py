"""Spelling in a live run: its thread, its word lists, its text file, and the timing of keyboard trials.

The scribe, which runs the speller, is one folder up. The keys themselves are in `hbci.commands.spelling`.
"""
