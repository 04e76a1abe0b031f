"""Assisted driving: the rider says which way, and a planner finds the path. The guard still has the last word.

Start with `planner.py`. docs/driving.md describes what the rider gets.
"""
