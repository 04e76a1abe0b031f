"""Tests of a set-up before a drive, each with a remedy. Start with `finding.py`."""
