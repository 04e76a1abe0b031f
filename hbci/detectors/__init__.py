"""Detectors find the target in a stream of windows."""
