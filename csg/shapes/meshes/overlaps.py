"""3MF's fill rule, for a shell that passes through itself: inside is where it winds once or more, not an odd number."""

import numpy as np

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import warn_unresolved
from ...bodies.polyhedra.polyhedron import Polyhedron
from ...implicit.partitions import partitioned, planes_of
from ...rewriting import held_by
from ...sets import Set
from .winding import winding_counter

_SAMPLES, _SAMPLES_PER_TRIANGLE = 2000, 20  # the first lets `_BURIED` be four samples
_STEP = 1e-4  # of a triangle's size: how far to either side of it a sample is taken
# The fraction of a shell's surface that must be buried for it to count. Scans and tessellations have small crossings.
_BURIED = 2e-3
_MOST_PLANES = 200  # the result is meshed by box division, which took a minute for a sample of 2,000 triangles


def positive_fill(body: Polyhedron) -> Set:
    """The set of points that a shell winds round at least once."""
    lower = body.vertices.min(axis=0)
    size = float(np.ptp(body.vertices, axis=0).max())
    count_windings = winding_counter((body.vertices - lower) / size, body.faces)

    def windings(points: Floats) -> Ints:
        return count_windings((points - lower) / size)

    corners = body.vertices[body.faces]
    spots, steps = _samples(corners)
    is_buried = (windings(spots - steps) > 1) | (windings(spots + steps) < 0)
    if is_buried.mean() < _BURIED:
        return body.as_set()
    if planes := planes_of(corners, body.flatness * float(np.abs(corners).max()), _MOST_PLANES):
        return held_by(partitioned(corners, *planes, lambda points: windings(points) > 0), body.extent)
    warn_unresolved(
        "A large shell passes through itself, and is taken to be air where it overlaps, though 3MF would fill it. "
        "Unite its parts in the program that made the file."
    )
    return body.as_set()


def _samples(corners: Floats) -> tuple[Floats, Floats]:
    """Points spread evenly over the triangles, and a short step outward from each."""
    normals = area_vectors(corners)
    areas = np.linalg.norm(normals, axis=1)
    random = np.random.default_rng(0)
    count = min(_SAMPLES, _SAMPLES_PER_TRIANGLE * len(corners))
    chosen = random.choice(len(corners), count, p=areas / areas.sum())
    spots = (random.dirichlet(np.ones(3), count)[:, :, None] * corners[chosen]).sum(axis=1)
    return spots, _STEP * normals[chosen] / np.sqrt(areas[chosen, None])
