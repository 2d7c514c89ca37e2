"""A cylinder united with one Bézier patch, after figures 8.2 and 8.5 of Berchtold's thesis.

From the left: the solid of the patch's equation, of degree 8, with its phantom branches; that solid trimmed to the
patch; and the patch as a parametric sheet.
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

shapes = bc.solid(patch, implicit=True), bc.solid(patch, implicit=True, trim=True), bc.sheet(patch)
model = bc.union((shape.color("goldenrod") | cylinder).translate((9 * k, 0, 0)) for k, shape in enumerate(shapes))
