"""The Barth sextic, which has 65 nodes: the most that a surface of degree six can have. 50 of them are finite."""

import berncsg as bc
from berncsg import x, y, z

phi = (1 + 5**0.5) / 2
planes = (phi**2 * x**2 - y**2) * (phi**2 * y**2 - z**2) * (phi**2 * z**2 - x**2)
sextic = (1 + 2 * phi) * (x**2 + y**2 + z**2 - 1) ** 2 - 4 * planes

model = bc.solid(sextic).color("goldenrod") & bc.sphere(1.9).color("steelblue")
