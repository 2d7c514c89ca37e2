"""3MF's fill rule, for a shell that passes through itself: inside is where it winds once or more, not an odd number."""

import numpy as np
from manifold3d import Manifold, Mesh64

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import warn_unresolved
from ...bodies.solids.polyhedron import Polyhedron
from ...implicit.partitions import partitioned, planes_of
from ...rewriting import held_by
from ...sets import Set

_SAMPLES, _SAMPLES_A_TRIANGLE = 2000, 20
_STEP = 1e-4  # of a triangle's size: how far to either side of it a sample is taken
# The share of a shell's surface that must be buried for it to count. Scans and tessellations have small crossings.
_BURIED = 2e-3
_MOST_PLANES = 200  # the result is meshed by box division, which took a minute for a sample of 2,000 triangles


def positive_fill(body: Polyhedron) -> Set:
    lower, size = body.vertices.min(axis=0), float(np.ptp(body.vertices, axis=0).max())
    solid = Manifold(Mesh64((body.vertices - lower) / size, np.ascontiguousarray(body.faces).view(np.uint64)))

    def windings(points: Floats) -> Ints:
        return np.array(solid.winding_number(np.ascontiguousarray((points - lower) / size)), int)

    corners = body.vertices[body.faces]
    spots, steps = _samples(corners)
    if solid.is_empty() or ((windings(spots - steps) > 1) | (windings(spots + steps) < 0)).mean() < _BURIED:
        return body.as_set()
    if planes := planes_of(corners, body.flatness * float(np.abs(corners).max()), _MOST_PLANES):
        return held_by(partitioned(corners, *planes, lambda points: windings(points) > 0), body.extent)
    warn_unresolved("A large shell passes through itself, and is taken to be air where it overlaps. 3MF would fill it.")
    return body.as_set()


def _samples(corners: Floats) -> tuple[Floats, Floats]:
    """Points spread evenly over the triangles, and a short step outward from each."""
    normals, random = area_vectors(corners), np.random.default_rng(0)
    areas, count = np.linalg.norm(normals, axis=1), min(_SAMPLES, _SAMPLES_A_TRIANGLE * len(corners))
    chosen = random.choice(len(corners), count, p=areas / areas.sum())
    spots = (random.dirichlet(np.ones(3), count)[:, :, None] * corners[chosen]).sum(axis=1)
    return spots, _STEP * normals[chosen] / np.sqrt(areas[chosen, None])
