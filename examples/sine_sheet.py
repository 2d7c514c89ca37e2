"""A sheet with no thickness, after figure 2.5 of Berchtold's thesis. It has no end, so the model takes bounds."""

import berncsg as bc
from berncsg import x, y, z

wave = bc.sheet(z + bc.sin(x) + bc.cos(y)).color("mediumseagreen")

model = bc.Model(wave, bounds=[(-8, -8, -3), (8, 8, 3)])
