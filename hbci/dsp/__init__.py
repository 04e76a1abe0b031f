"""Signal processing: filters, signal quality, spectra and fixations. Start with `frontend.py`."""
