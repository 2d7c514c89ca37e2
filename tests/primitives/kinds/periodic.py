import numpy as np

from berncsg.csg.implicit.periodic import distance_spline
from berncsg.intervals.boxes import Affine
from berncsg.primitives.periodic.rods import Rods
from berncsg.primitives.periodic.spline import PeriodicSpline

SKEWED = Affine.of([(2, 0.3, 0), (0, 1.5, -0.4), (0.2, 0, 3)], (0.1, -0.2, 0.3))
KINDS = {
    "periodic spline": lambda: PeriodicSpline(0.05, SKEWED, distance_spline("gyroid")),
    "rods": lambda: Rods(0.2, SKEWED, np.array([(2, -1, -1), (1, 1, -2)]) / 3),
}
