"""The rider's state, and what each target means in it. Start with `rider.py`."""
