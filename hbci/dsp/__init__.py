"""Signal processing that detectors and gates share."""
