"""The ready settings files, which are installed as `hbci.rigs` for `hbci init`."""
