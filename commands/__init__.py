"""What may be sent to a device, and when. Nothing here does I/O or reads a clock."""
