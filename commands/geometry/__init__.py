"""What is round the vehicle, and how fast it may move there.

Lengths are in metres. The vehicle's frame has x ahead and y to the left of the point that it turns about.
"""
