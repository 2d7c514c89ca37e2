"""A hose adapter in millimetres: a bolted flange, a barbed spigot, and a side port with a screw thread."""

import berncsg as bc

flange = bc.cylinder(32, 6, center=(0, 0, 3), fillet=1) - bc.cylinder(2.75, 20, center=(25, 0, 0)).polar_array(6)
barrel = bc.cylinder(14, start=(0, 0, 6), end=(0, 0, 40))
port = bc.cylinder(7, start=(0, 0, 24), end=(24, 0, 24))

barbs = [corner for z in (40, 47, 54) for corner in [(11, z), (11, z + 2), (12.6, z + 2)]]
spigot = bc.polygon([(0, 40), *barbs, (11, 61), (0, 61)]).revolve()

# A circle that is off its axis gives a round thread when it is twisted.
thread = bc.circle(6.1, center=(0.5, 0)).extrude(12, twist=6 * 360).rotate(90, (0, 1, 0)).translate((30, 0, 24))

bores = bc.cylinder(9, 200) | bc.cylinder(3.5, start=(0, 0, 24), end=(50, 0, 24))
model = (bc.union(flange, barrel, port, fillet=3) | spigot | thread) - bores
