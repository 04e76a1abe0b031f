"""Gates judge whether the person is paying attention."""
