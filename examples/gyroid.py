"""A ball of gyroid infill."""

import berncsg as bc
from berncsg import cos, sin, x, y, z

gyroid = sin(8 * x) * cos(8 * y) + sin(8 * y) * cos(8 * z) + sin(8 * z) * cos(8 * x)
wall = bc.solid(abs(gyroid) - 0.3)

model = wall.color("cornflowerblue") & bc.sphere(1).color("ivory")
