"""Make a mesh closed, changing as little as possible: by joining its vertices, by dropping repeats, or by repair."""

from typing import NamedTuple

import numpy as np

from ....primitives.mesh.kind import open_edges
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import Error
from .repeats import Hashes, counted_once, has_repeats
from .topology import components_of, edges_of, renumbered
from .welding import first_equal, nearly_welded

NO_VOLUME = "The mesh encloses no volume, so it is not a solid. Give it some thickness."


class Mesh(NamedTuple):
    points: Floats
    faces: Ints
    two_sided: Hashes  # the identities of the triangles that were given in both windings


def closed(points: Floats, faces: Ints, repair: bool, advice: str) -> Mesh:
    """The mesh with an even number of triangles on every edge. If that needs `repair`, the error ends in `advice`."""
    faces = _nonempty(renumbered(faces, np.arange(len(points))))
    mesh = Mesh(points, faces, np.empty(0, np.uint64))
    uses = edges_of(faces).uses
    if (uses == 2).all() and not has_repeats(points, faces):
        return mesh
    if not (uses % 2).any():  # its own numbering tells its bodies apart, so they are put in order before that is lost
        faces = faces[np.argsort(components_of(faces), kind="stable")]

    mesh, is_closed = _without_repeats(mesh._replace(faces=renumbered(faces, first_equal(points))))
    if not is_closed:
        mesh, is_closed = _without_repeats(mesh._replace(faces=nearly_welded(mesh.points, mesh.faces)))
    if is_closed:
        return mesh
    if not repair:
        gaps = open_edges(mesh.faces)
        place = ", ".join(f"{coordinate:g}" for coordinate in mesh.points[gaps[0]].mean(axis=0))
        raise Error(
            f"The mesh is open, so it has no inside: {len(gaps):,} of its edges border a hole, the first at ({place}). "
            + advice
        )
    from .repair import repaired

    points, faces = repaired(mesh.points, mesh.faces)
    return Mesh(points, _nonempty(faces), mesh.two_sided)


def _without_repeats(mesh: Mesh) -> tuple[Mesh, bool]:
    """The mesh with each triangle counted once, and whether it is then closed."""
    uses = edges_of(_nonempty(mesh.faces)).uses
    if (uses > 2).any() or has_repeats(mesh.points, mesh.faces):
        points, faces, two_sided = counted_once(mesh.points, mesh.faces)
        mesh = Mesh(points, _nonempty(faces), np.union1d(mesh.two_sided, two_sided))
        uses = edges_of(faces).uses
    return mesh, not (uses % 2).any()


def _nonempty(faces: Ints) -> Ints:
    if len(faces) == 0:
        raise Error(NO_VOLUME)
    return faces
