"""A cylinder united with one Bézier patch, after figures 8.2 and 8.5 of Berchtold's thesis.

On the left the patch is implicitized, and its equation bounds a solid. On the right it is a parametric sheet.
"""

import berncsg as bc

patch = bc.BezierPatch(
    [
        [(0, 0, 1), (0, 3, 4), (0, 6, 1)],
        [(2, 0, 2), (2, 3, 6), (2, 6, 3)],
        [(6, 0, 0), (6, 3, 2), (6, 6, 1)],
    ]
)
cylinder = bc.cylinder(0.8, 7, center=(3, 3, 2.5)).color("steelblue")

shapes = bc.solid(patch, implicit=True), bc.sheet(patch)
model = bc.union((shape.color("goldenrod") | cylinder).translate((9 * k, 0, 0)) for k, shape in enumerate(shapes))
