"""An awning outside a building, after figure 8.6 of Berchtold's thesis: a Bézier sheet with its pillars cut from it."""

import berncsg as bc

# Each row runs along the wall: its distance from the wall, and its four heights.
ROWS = [
    (0.2, [4.2, 5.0, 5.0, 4.2]),
    (-1.6, [4.0, 5.6, 5.6, 4.0]),
    (-3.6, [2.6, 4.6, 4.6, 2.6]),
    (-5, [2.4, 3.8, 3.8, 2.4]),
]
canvas = bc.BezierPatch([[(x, y, z) for x, z in zip((-5, -2, 2, 5), heights, strict=True)] for y, heights in ROWS])

feet = [(x, y) for x in (-3.6, 3.6) for y in (-3.9, -1.6)]
pillars = bc.union(bc.cylinder(0.16, 5.2, center=(x, y, 2.6)) for x, y in feet)
clearances = bc.union(bc.cylinder(0.45, 20, center=(x, y, 0)) for x, y in feet)

door = bc.box((2, 0.6, 2.8), center=(0, 0, 1.4))
windows = bc.union(bc.box((1.4, 0.4, 1.3), center=(x, 0, 6.1)) for x in (-4, -1.35, 1.35, 4))
building = bc.box(bounds=[(-6, 0, 0), (6, 3, 7.4)]).color("wheat") - (door | windows).color("slategray")
ground = bc.box(bounds=[(-6.5, -6, -0.2), (6.5, 3, 0)]).color("darkseagreen")

model = bc.union(ground, building, pillars.color("white"), (bc.sheet(canvas) - clearances).color("firebrick"))
