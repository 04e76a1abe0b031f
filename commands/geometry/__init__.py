"""The vehicle and what is round it, in metres, with x ahead and y to the left of the point that it turns about."""
