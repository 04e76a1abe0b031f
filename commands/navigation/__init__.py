"""Proposes motions in assisted mode: the rider says which way, and `planner.py` finds the path."""
