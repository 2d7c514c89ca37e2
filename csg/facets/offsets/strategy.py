"""The quickest way to offset a solid's facets that gives a sound mesh."""

from collections.abc import Sequence

import numpy as np

from ....primitives.base import Primitive
from ..derived.hulls import EXACT, ROUNDED, exact_or_rounded, is_convex
from ..finishing.tidying import tidied
from ..mending.faults import NOISE, faults_of
from ..shells import without_debris
from ..surfaces import SurfaceKind
from ..triangles import Facets, area_normals, moves_for
from ..vector_arrays import dots, units
from .bands import banded
from .convex import grown_convex, shrunk_convex
from .level_sets import contoured


def offset_facets(
    source: Facets, distance: float, chord: float, slack: float, primitives: Sequence[Primitive]
) -> Facets:
    """`chord` is the error that it may add to the source's own."""
    if len(source.faces) == 0:
        return source
    size, least = float(np.abs(source.vertices).max()), min(chord, abs(distance))
    shortest, slack = min(least / 64, 1e-5 * size), max(slack, 16 * NOISE * size)
    source = tidied(source, shortest, slack)
    if abs(distance) <= chord and (nudged := _nudged(source, distance)) is not None:
        return nudged
    if distance > 0 and is_convex(source):
        return grown_convex(source, distance, chord)
    if distance < 0 and is_convex(source) and (core := shrunk_convex(source, -distance)) is not None:
        return core
    if (band := banded(source, distance, chord, primitives)) is not None:
        band = tidied(band, shortest, slack)
        if (band.labels == ROUNDED).any():
            band = without_debris(band, least / 2)
        if len(band.faces) == 0 or not faults_of(band.vertices, band.faces).any():
            return band
    return contoured(source, distance, min(chord, abs(distance) / 2))


def _nudged(source: Facets, distance: float) -> Facets | None:
    """With each vertex moved to where its faces' planes go, for a distance that is too small to need rounding."""
    vertices, faces = source[:2]
    before = area_normals(vertices, faces)
    moved = vertices + moves_for(faces, units(before), np.full(len(faces), distance), len(vertices))
    if (dots(area_normals(moved, faces), before) <= 0).any() or faults_of(moved, faces).any():
        return None
    labels = np.where(source.surfaces["kind"][source.labels] == SurfaceKind.FLAT, EXACT, ROUNDED)
    return Facets(moved, faces, labels, exact_or_rounded(float(source.surfaces["error"].max())))
