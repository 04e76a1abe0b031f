"""A vehicle and its rider in a floor plan. Places are complex, x + iy in metres; angles are radians anticlockwise."""
