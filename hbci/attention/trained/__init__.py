"""Gates that are fitted to a person, each from its own paper."""
