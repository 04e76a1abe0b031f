"""The controller, and the live loop that connects it to a source and a device."""
