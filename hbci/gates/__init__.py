"""Gates say whether the person means what they are looking at. Start with `gate.py`; the default is `alert.py`."""
