"""One shell of a closed mesh, of any size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....intervals.boxes import Extent
from ....primitives.mesh.kind import MeshSolid
from ....runtime.arrays import Floats, Ints
from ...facets.halfedges import GONE, halfedges_of
from ...facets.triangles import Facets, area_normals, edge_keys, polyhedron
from ...facets.vector_arrays import box_of, dots, largest_coordinate, norms
from ...implicit.partitions import partitioned, planes_of
from ...sets import Set, inside
from ..base import Body, FacetOptions

MAX_SIZE = 1e70  # the squared length of a normal is a fourth power of lengths, and must neither overflow nor underflow
MAX_PLANES = 2000  # past this, a tree of its triangles is the faster implicit form
MAX_SMOOTH_PLANES = 300  # the same, for a shell with no sharp edge to keep
_SHARP = math.cos(math.radians(15))  # a shell with no edge that turns further is taken for a smooth surface's facets
_FEW_FACES = 24  # each may be a plane that box division must clip by, so with more its own facets are quicker


@dataclass(frozen=True, eq=False)
class Polyhedron(Body):
    vertices: Floats
    faces: Ints  # anticlockwise, seen from outside
    flatness: float  # how far from a plane the triangles of one face may lie, over their coordinates

    kind = "polyhedron"

    def __post_init__(self) -> None:
        self._require(self.vertices.shape[1:] == self.faces.shape[1:] == (3,) and len(self.faces), "triangles")
        self._require(self.faces.dtype == np.int64 and 0 <= self.faces.min(), "whole numbers for their corners")
        self._require(self.faces.max() < len(self.vertices), "a vertex for each corner")
        self._require(1 / MAX_SIZE < largest_coordinate(self.vertices) < MAX_SIZE, "a size between 1e-70 and 1e70")

    @property
    def extent(self) -> Extent:
        return Extent.of(box_of(self.vertices)).padded()

    @property
    def leaves(self) -> int:
        return len(self.faces) if self.is_standard else 1

    @property
    def is_standard(self) -> bool:
        return len(self.faces) <= _FEW_FACES

    def _has_sharp_edge(self) -> bool:
        neighbours = np.argsort(edge_keys(self.faces)).reshape(-1, 2).T // 3
        first, second = area_normals(self.vertices, self.faces)[neighbours]
        return bool((dots(first, second) < _SHARP * norms(first) * norms(second)).any())

    def _implicit(self) -> Set:
        """Booleans of its planes if they are few, and otherwise the distance to its triangles."""
        corners = self.vertices[self.faces]
        whole = inside(MeshSolid(self.vertices, self.faces))
        most = MAX_PLANES if self._has_sharp_edge() else min(MAX_PLANES, MAX_SMOOTH_PLANES)
        planes = planes_of(corners, self.flatness * largest_coordinate(self.vertices), most)
        return partitioned(corners, *planes, whole.contains) if planes else whole

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets | None:
        is_oriented = GONE not in halfedges_of(self.vertices, self.faces).twins
        return polyhedron(self.vertices, self.faces) if is_oriented else None
