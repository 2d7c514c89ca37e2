"""A cylinder united with one Bézier patch, after figures 8.2 and 8.5 of Berchtold's thesis.

On the left the patch is implicitized, and its equation of degree 8 bounds a solid. On the right it is a sheet.
"""

import berncsg as bc

patch = bc.BezierPatch(
    [
        [(0, 0, 1), (0, 3, 4), (1, 6, 1)],
        [(3, -1, 2), (3, 3, 6), (3, 7, 3)],
        [(6, 0, 0), (7, 3, 2), (6, 6, 1)],
    ]
)
cylinder = bc.cylinder(0.8, 6, center=(3, 3, 3)).color("steelblue")

implicitized = bc.solid(patch, implicit=True).color("goldenrod") | cylinder
parametric = bc.sheet(patch).color("goldenrod") | cylinder
model = implicitized | parametric.translate((9, 0, 0))
