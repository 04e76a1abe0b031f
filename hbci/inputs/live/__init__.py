"""Live EEG: amplifiers, and recordings paced in real time. Their table is in `hbci/app/parts.py`."""
