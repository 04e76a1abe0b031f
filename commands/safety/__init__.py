"""The safety core, which alone decides what motion is sent. Start with `core.py`."""
