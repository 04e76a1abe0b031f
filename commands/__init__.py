"""What may be sent, and when. Nothing here does I/O or reads a clock."""
