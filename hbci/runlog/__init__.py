"""The run log: raw EEG, settings and decisions. docs/run-log.md gives its format."""
