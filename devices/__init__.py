"""Adapters for vehicles, sensors and spellers. Start with `adapter.py`, the protocol, and `catalog.py`, the table."""
