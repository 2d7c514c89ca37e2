"""A printable soap dish in millimetres: a B-spline surface with a wavy rim, thickened, drained and stood on a ring."""

import numpy as np

import berncsg as bc

x, y = np.meshgrid(np.linspace(-1, 1, 7), np.linspace(-1, 1, 7), indexing="ij")
# The square grid is drawn in toward an oval, and rises to its rim.
across, along = 60 * x * np.sqrt(1 - y**2 / 3), 42 * y * np.sqrt(1 - x**2 / 3)
radius = np.hypot(across / 60, along / 42)
heights = 8 + radius**3 * (14 + 4 * np.cos(4 * np.arctan2(y, x)))

bowl = bc.sheet(bc.nurbs_patches(np.dstack([across, along, heights]))).thicken(3)
foot = (bc.cylinder(20, 9.5, center=(0, 0, 4.75)) - bc.cylinder(17, 30)).scale((1.4, 1, 1))
drains = bc.union(bc.cylinder(2, 40, center=(k, 0, 0)) for k in (-12, 0, 12))

model = ((bowl | foot) - drains).color("mediumaquamarine").named("soap dish")
