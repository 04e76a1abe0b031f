"""Cued experiments: their files, one participant's schedule, and the engine that runs it. No device is involved."""
