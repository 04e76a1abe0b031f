"""Eye tracking: optional, and carried beside the EEG as three more channels."""
