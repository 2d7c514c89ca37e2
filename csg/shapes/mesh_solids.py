"""A closed mesh as a set: a body for each of its shells, less those that are cavities."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...primitives.mesh.areas import area_vectors
from ...primitives.mesh.kind import MAX_TRIANGLES, MeshSolid, open_edges
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.checks import point_array
from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ..bodies.solids.polyhedron import Polyhedron
from ..facets.triangles import polyhedron
from ..rewriting import all_of, any_of
from ..sets import Set, inside
from .meshes.overlaps import positive_fill
from .meshes.repeats import Hashes, counted_once, has_repeats, identities
from .meshes.shells import Shell, shells_of
from .meshes.topology import components_of, edges_of, renamed
from .meshes.welding import equal_names, nearly_welded

FILE_ADVICE = "Load it with repair=True (--repair on the command line) to close it."
_MEMORY_ADVICE = "Export it as .ply, and read that with bc.load(path, repair=True) to close it."
_NO_VOLUME = "The mesh encloses no volume, so it is not a solid."
_BYTES_A_TRIANGLE = 600  # at the peak, for a binary STL of a million
# However coarse its file, a shell's faces are flattened by no more than this share of its mean thickness.
_MOST_FLATTENING = 1e-4
_SAMPLES = 16
_INSET = 1e-4  # of a triangle's size: its sample is this far inside its shell, so not on a face that it is flush with


def from_mesh(mesh: Any) -> Set:
    return from_triangles(mesh.vertices, mesh.faces, advice=_MEMORY_ADVICE)


def from_triangles(
    vertices: Any,
    faces: Any,
    rounding: float = 0.0,
    repair: bool = False,
    *,
    trusts_winding: bool = False,
    advice: str = FILE_ADVICE,
) -> Set:
    """`rounding` is the relative error that a file's format left in the coordinates.

    A shell that is wound against one that it lies in is a cavity. With `trusts_winding`, lying partly in it is enough,
    and a shell is filled where it overlaps itself.
    """
    points, faces, two_sided = _closed(*_checked(vertices, faces), repair, advice)
    shells = sorted(shells_of(points, faces), key=lambda shell: -abs(shell.volume))
    parts: dict[bool, list[_Part]] = {True: [], False: []}  # by whether they are wound outward
    seen = set()
    for shell in shells:
        names = identities(points, shell.faces) if len(shells) > 1 else two_sided[:0]
        if (identity := int(names.sum())) in seen:
            continue
        seen.add(identity)
        body = _body(points, shell, rounding)
        is_two_sided = len(two_sided) > 0 and bool(np.isin(names, two_sided).all())
        part = _Part(body, positive_fill(body) if trusts_winding else body.as_set(), is_two_sided)
        if host := _host_of(part, parts[shell.volume < 0], trusts_winding):
            host.cavities.append(part)
        else:
            parts[shell.volume > 0].append(part)
    if not shells:
        raise Error(_NO_VOLUME)
    kept = parts[True] + parts[False]
    return any_of(*(all_of(part.shape, *(~cavity.shape for cavity in part.cavities)) for part in kept))


def _checked(vertices: Any, faces: Any) -> tuple[Floats, Ints]:
    points, faces = point_array(vertices, "The mesh's vertices"), np.asarray(faces)
    if faces.size == 0:
        raise Error("The mesh has no faces, so it is not a solid.")
    if faces.shape[1:] != (3,) or faces.dtype.kind not in "iu" or faces.min() < 0 or faces.max() >= len(points):
        raise Error("The mesh's faces must be an (n, 3) array of its vertices' indices. Triangulate it first.")
    if len(faces) > MAX_TRIANGLES:
        raise Error(f"The mesh has {len(faces):,} triangles; the limit is {MAX_TRIANGLES:,}.")
    if not 1e-70 < np.abs(points[faces.ravel()]).max() < 1e70:
        raise Error("The mesh's size must be between 1e-70 and 1e70.")
    check_memory(_BYTES_A_TRIANGLE * len(faces), f"A mesh of {len(faces):,} triangles", "Simplify it first.")
    return points, faces.astype(np.int64)


def _closed(points: Floats, faces: Ints, repair: bool, advice: str) -> tuple[Floats, Ints, Hashes]:
    """Vertices are joined only as far as is needed. Also gives the identities of the triangles that were two-sided."""
    faces, two_sided = _some(renamed(faces, np.arange(len(points)))), np.empty(0, np.uint64)
    uses = edges_of(faces).uses
    if (uses == 2).all() and not has_repeats(points, faces):
        return points, faces, two_sided
    if not (uses % 2).any():  # its own numbering tells its bodies apart
        faces = faces[np.argsort(components_of(faces), kind="stable")]
    faces = _some(renamed(faces, equal_names(points)))
    for is_last in (False, True):
        uses = edges_of(faces).uses
        if (uses > 2).any() or has_repeats(points, faces):
            points, faces, more = counted_once(points, faces)
            two_sided, uses = np.union1d(two_sided, more), edges_of(_some(faces)).uses
        if not (uses % 2).any():
            return points, faces, two_sided
        faces = faces if is_last else _some(nearly_welded(points, faces))
    if not repair:
        gaps = open_edges(faces)
        place = ", ".join(f"{coordinate:g}" for coordinate in points[gaps[0]].mean(axis=0))
        raise Error(
            f"The mesh is open, so it has no inside: {len(gaps):,} of its edges border a hole, the first at ({place}). "
            + advice
        )
    from .meshes.repair import repaired

    points, faces = repaired(points, faces)
    return points, _some(faces), two_sided


def _some(faces: Ints) -> Ints:
    if len(faces) == 0:
        raise Error(_NO_VOLUME)
    return faces


def _body(points: Floats, shell: Shell, rounding: float) -> Polyhedron:
    own = polyhedron(points, shell.faces if shell.volume > 0 else shell.faces[:, ::-1]).only(slice(None))
    thickness = 2 * abs(shell.volume) / shell.area
    flatness = min(rounding, _MOST_FLATTENING * thickness / float(np.abs(own.vertices).max()))
    return Polyhedron(own.vertices, own.faces, flatness)


@dataclass
class _Part:
    body: Polyhedron
    shape: Set
    is_two_sided: bool
    cavities: list["_Part"] = field(default_factory=list)

    @cached_property
    def samples(self) -> Floats:
        corners = self.body.vertices[self.body.faces[:: len(self.body.faces) // _SAMPLES + 1]]
        normals = area_vectors(corners)
        sizes = np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
        samples: Floats = corners.mean(axis=1) - _INSET * normals / np.where(sizes > 0, sizes, 1)
        return samples

    @cached_property
    def _filled(self) -> Set:
        return inside(MeshSolid(self.body.vertices, self.body.faces))

    def surrounds(self, other: "_Part") -> Bools:
        """For each of the other's samples."""
        if self.shape._extent.overlap(other.shape._extent).is_empty:
            return np.zeros(len(other.samples), bool)
        return self._filled.contains(other.samples)

    def bounds_hold(self, other: "_Part") -> bool:
        return self.shape._extent.padded().overlap(other.shape._extent) == other.shape._extent


def _host_of(part: _Part, opposed: list[_Part], trusts_winding: bool) -> _Part | None:
    """The smallest solid that a shell takes its place from. It undoes only one, as it lowers the winding number by one.

    A two-sided shell in a one-sided host is a cavity together with the body that fills it.
    """
    candidates = [host for host in reversed(opposed) if host.is_two_sided or not part.is_two_sided]
    hosts = [host for host in candidates if host.bounds_hold(part) and host.surrounds(part).all()]
    if not hosts and trusts_winding:
        hosts = [host for host in candidates if host.surrounds(part).any()]
    for host in hosts[:-1]:
        if not any(cavity.bounds_hold(part) and cavity.surrounds(part).all() for cavity in host.cavities):
            return host
    return hosts[-1] if hosts else None
