"""The quickest way to offset a solid's facets that gives a sound mesh."""

from collections.abc import Sequence

import numpy as np

from ....primitives.base import Primitive
from ..booleans import weld_distance
from ..derived.hulls import is_convex
from ..derived.labels import Exactness, exactness_labels, exactness_table
from ..finishing.tidying import tidied
from ..mending.faults import faults_of
from ..shells import without_debris
from ..surfaces import SurfaceKind
from ..triangles import Facets, area_normals, moves_for
from ..vector_arrays import dots, largest_coordinate, units
from .bands import banded
from .convex import grown_convex, shrunk_convex
from .level_sets import contoured

# A sliver's normal is noise, so tidying first removes the edges that are shorter than both of these fractions: of the
# chord or the distance, so that it adds no error that matters; and of the largest coordinate, to keep all detail.
_OF_CHORD, _OF_SIZE = 1 / 64, 1e-5


def offset_facets(
    source: Facets, distance: float, chord: float, snap_distance: float, primitives: Sequence[Primitive]
) -> Facets:
    """The offset, which may add `chord` to the source's own error."""
    if len(source.faces) == 0:
        return source
    detail = min(chord, abs(distance))
    shortest = min(_OF_CHORD * detail, _OF_SIZE * largest_coordinate(source.vertices))
    snap_distance = max(snap_distance, weld_distance(source))
    source = tidied(source, shortest, snap_distance)
    if abs(distance) <= chord and (nudged := _nudged(source, distance)) is not None:
        return nudged
    if is_convex(source):
        convex = grown_convex(source, distance, chord) if distance > 0 else shrunk_convex(source, -distance)
        if convex is not None:
            return convex
    if (band := banded(source, distance, chord, primitives)) is not None:
        band = tidied(band, shortest, snap_distance)
        if (band.labels == Exactness.APPROXIMATE).any():
            band = without_debris(band, detail / 2)
        if len(band.faces) == 0 or not faults_of(band.vertices, band.faces).any():
            return band
    return contoured(source, distance, min(chord, abs(distance) / 2))


def _nudged(source: Facets, distance: float) -> Facets | None:
    """The offset by a distance too small to need rounding: each vertex follows its planes. None if that folds."""
    vertices, faces, labels, table = source
    before = area_normals(vertices, faces)
    moved = vertices + moves_for(faces, units(before), np.full(len(faces), distance), len(vertices))
    if (dots(area_normals(moved, faces), before) <= 0).any() or faults_of(moved, faces).any():
        return None
    is_flat = table["kind"][labels] == SurfaceKind.FLAT
    return Facets(moved, faces, exactness_labels(is_flat), exactness_table(float(table["error"].max())))
