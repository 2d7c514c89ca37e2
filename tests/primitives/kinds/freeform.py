import numpy as np
import patch_shapes as shapes

from berncsg.primitives.patches.kinds import ClosedPatches, PatchSheet, ThickPatches
from berncsg.primitives.patches.triangle_walls import ThickTriangles

KINDS = {
    "patch sheet": lambda: PatchSheet(shapes.nets([shapes.wavy(0, (3, 2), True)])),
    "thick patches": lambda: ThickPatches(shapes.nets([shapes.DOME]), 0.15),
    "closed patches": lambda: ClosedPatches(shapes.nets(shapes.shuffled(shapes.spike()))),
    "thick triangles": lambda: ThickTriangles(
        np.array([(-1.0, -1, 0), (1, -1, 0.3), (1, 1, -0.2), (-1, 1, 0.8)]), np.array([(0, 1, 2), (0, 2, 3)]), 0.2
    ),
}
