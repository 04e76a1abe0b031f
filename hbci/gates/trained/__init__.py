"""Gates that are fitted to a person. Start with `system.py`, which says what each must provide."""
