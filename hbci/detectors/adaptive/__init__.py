"""The default detector. Start with docs/adaptive-model.md, whose equation numbers these are, and `detector.py`."""
