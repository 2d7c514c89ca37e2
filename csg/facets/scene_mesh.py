"""`SceneMesh`: what the faceter and contouring both make of a scene."""

from typing import NamedTuple

from ...runtime.arrays import Floats, Ints


class SceneMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    labels: Ints  # for each face, a literal of the scene: its primitive, which side is solid, and its style
    unresolved: Floats  # (n, 2, 3) boxes that may hide a part of the solid
    faulty: Floats  # (n, 2, 3) boxes in which the mesh failed its check
