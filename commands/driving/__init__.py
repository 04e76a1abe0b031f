"""Proposes motions from the rider's gaze and from a helper's buttons."""
