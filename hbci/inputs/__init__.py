"""Where samples come from: `live` amplifiers and recorded `files`. Start with `source.py`."""
