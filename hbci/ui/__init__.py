"""What a live run shows to people, and the controls that it gives them: the terminal and the page."""
