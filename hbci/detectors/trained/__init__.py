"""Trained decoders for flicker with a known onset, and the detector that runs one. Start with `decoder.py`."""
