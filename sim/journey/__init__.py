"""A vehicle in a floor plan, and a rider who follows a route through it.

Places are complex numbers in metres, x + iy, and angles are radians anticlockwise.
"""
