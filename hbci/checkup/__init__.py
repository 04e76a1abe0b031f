"""Tests of a set-up before a drive, each with a remedy.

Start with `finding.py`, which is what every test gives.
"""
