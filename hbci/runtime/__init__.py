"""The threads, links and log of a live run. Start with `session.py`, then `motion_loop.py`."""
