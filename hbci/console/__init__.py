"""What a live run shows to people, and the controls it gives them."""
