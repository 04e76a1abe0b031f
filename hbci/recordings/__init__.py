"""Recordings on disk, and their labels."""
