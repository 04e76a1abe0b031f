"""Runs a study, keeps it as a BIDS data set, and reports on it."""
