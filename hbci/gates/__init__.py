"""Gates say whether the person means what they look at. Start with `gate.py`; the default is `leakage` with `alert`."""
