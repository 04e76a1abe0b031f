"""The page in the browser, and its server. Start with `session.py`."""
