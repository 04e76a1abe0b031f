"""The published detectors that need no training, kept as baselines. Start with `lead.py`, their decision rule."""
