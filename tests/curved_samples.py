"""Twisted bodies, tubes and meshes whose volumes and insides are known, for the tests of volumes and rays."""

from math import pi

import numpy as np
import trimesh

import berncsg as bc
from berncsg.csg.sets import inside
from berncsg.primitives.mesh.kind import MeshSolid

STAR = [((3 + k % 2) * np.cos(k * pi / 9), (3 + k % 2) * np.sin(k * pi / 9)) for k in range(18)]
STAR_AREA = 18 * 6 * np.sin(pi / 9)
LENS = [[(-2, 0), (0, 2), (2, 0)], [(2, 0), (0, -2), (-2, 0)]]  # two parabolas, of area 16 / 3
SCREW = bc.polygon(STAR).extrude(6, twist=200)


def ring_of_arcs(count):
    """The unit circle, exactly."""
    step, turns = pi / count, 2 * pi / count * np.arange(count)
    corners = [
        [(r * np.cos(a + b), r * np.sin(a + b), 0) for r, b in ((1, 0), (1 / np.cos(step), step))] for a in turns
    ]
    return [bc.BezierCurve([*corners[k], corners[(k + 1) % count][0]], [1, np.cos(step), 1]) for k in range(count)]


def as_solid(*meshes):
    whole = trimesh.util.concatenate(meshes)
    return inside(MeshSolid(np.array(whole.vertices), np.array(whole.faces))) & bc.box(8)


BALL = trimesh.creation.icosphere(3)
