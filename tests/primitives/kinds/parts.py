import numpy as np
import trimesh

import berncsg as bc
from berncsg.csg.scene import flatten
from berncsg.primitives.bezier.graph import BezierGraph
from berncsg.primitives.bezier.tube import Tube
from berncsg.primitives.mesh.kind import MeshSolid


def _mesh(mesh):
    return MeshSolid(np.array(mesh.vertices), np.array(mesh.faces))


KINDS = {
    "twisted plane": lambda: flatten(bc.halfspace((1, 0, 0), (0.5, 0, 0)).twist(50)).primitives[0],
    "bezier graph": lambda: BezierGraph(np.array([[-1, 0, 1], [-0.3, 0.4, 1.1], [0.4, -0.1, 0.9], [1, 0.1, 1]])),
    "mesh of a torus": lambda: _mesh(trimesh.creation.torus(1.1, 0.5, 48, 24)),
    "mesh of a box": lambda: _mesh(trimesh.creation.box((1, 2, 3))),
    "tube": lambda: Tube(np.array([[[-1, -1, 0, 1], [2, -1, 1, 1.5], [-1, 1, -1, 0.8], [1, 1, 0, 1]]]), 0.3),
}
