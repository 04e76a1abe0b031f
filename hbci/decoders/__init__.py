"""Trained decoders for flicker that starts at a known moment."""
