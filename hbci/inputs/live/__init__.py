"""Live EEG: amplifiers, and recordings paced in real time.

The table of sources is in `hbci/app/parts.py`. `stream_check.py` says whether a stream can be trusted.
"""
