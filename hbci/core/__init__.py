"""What the other packages share. Start with `settings.py`, which declares every flag and TOML key."""
