"""The plain data that every other package shares: motions, events, scans, statuses and reasons."""
