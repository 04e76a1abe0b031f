"""Self-contained HTML reports. Start with `page.py`, the pieces that they are made of."""
