"""Typing by gaze: the keys, the language model, and the saved text. Start with `speller.py`."""
