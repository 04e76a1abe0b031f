"""The default detector. docs/detection.md explains the design."""
