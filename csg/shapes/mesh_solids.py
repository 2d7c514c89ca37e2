"""A closed mesh as a set: a body for each of its shells, less those that are cavities."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...primitives.mesh.areas import area_vectors
from ...primitives.mesh.kind import MAX_TRIANGLES, MeshSolid
from ...runtime.arrays import Bools, Floats, Ints
from ...runtime.checks import point_array
from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ..bodies.polyhedra.polyhedron import MAX_SIZE, Polyhedron
from ..facets.triangles import polyhedron
from ..rewriting import all_of, any_of
from ..sets import Set, inside
from .meshes.closing import NO_VOLUME, closed
from .meshes.overlaps import positive_fill
from .meshes.repeats import Hashes, identities
from .meshes.shells import Shell, shells_of

FILE_ADVICE = "Load it with repair=True (--repair on the command line) to close it."
_MEMORY_ADVICE = "Export it as .ply, and read that with bc.load(path, repair=True) to close it."
_BYTES_PER_TRIANGLE = 600  # at the peak, for a binary STL of a million
# However coarse its file, a shell's faces are flattened by no more than this fraction of its mean thickness.
_MOST_FLATTENING = 1e-4
_SAMPLES = 16  # points that test whether a shell is within another; with few, one that pokes out may pass for a cavity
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
    """The solid within a mesh. `rounding` is the relative error that a file's format left in its coordinates.

    A shell that lies in another and is wound the other way is a cavity. With `trusts_winding`, which is 3MF's rule,
    lying partly in it is enough, and a shell is filled where it overlaps itself. `advice` ends the error for an open
    mesh.
    """
    points, faces, two_sided = closed(*_checked(vertices, faces), repair, advice)
    shells = sorted(shells_of(points, faces), key=lambda shell: -abs(shell.volume))
    if not shells:
        raise Error(NO_VOLUME)
    outward: list[_Part] = []
    inward: list[_Part] = []
    for shell, is_two_sided in _distinct(points, shells, two_sided):
        body = _body(points, shell, rounding)
        part = _Part(body, positive_fill(body) if trusts_winding else body.as_set(), is_two_sided)
        alike, opposed = (outward, inward) if shell.volume > 0 else (inward, outward)
        if host := _host_of(part, opposed, trusts_winding):
            host.cavities.append(part)
        else:
            alike.append(part)
    return any_of(*(all_of(part.shape, *(~cavity.shape for cavity in part.cavities)) for part in outward + inward))


def _distinct(points: Floats, shells: list[Shell], two_sided: Hashes) -> list[tuple[Shell, bool]]:
    """The shells that repeat no earlier one, each with whether all its triangles were given in both windings."""
    if len(shells) == 1:
        return [(shells[0], False)]  # its sides matter only beside another
    found: dict[int, tuple[Shell, bool]] = {}
    for shell in shells:
        own = identities(points, shell.faces)
        found.setdefault(int(own.sum()), (shell, len(two_sided) > 0 and bool(np.isin(own, two_sided).all())))
    return list(found.values())


def _checked(vertices: Any, faces: Any) -> tuple[Floats, Ints]:
    points = point_array(vertices, "The mesh's vertices")
    faces = np.asarray(faces)
    if faces.size == 0:
        raise Error("The mesh has no faces, so it is not a solid.")
    if faces.shape[1:] != (3,) or faces.dtype.kind not in "iu" or faces.min() < 0 or faces.max() >= len(points):
        raise Error("The mesh's faces must be an (n, 3) array of its vertices' indices. Triangulate it first.")
    if len(faces) > MAX_TRIANGLES:
        raise Error(f"The mesh has {len(faces):,} triangles; the limit is {MAX_TRIANGLES:,}. Simplify it first.")
    if not 1 / MAX_SIZE < np.abs(points[faces.ravel()]).max() < MAX_SIZE:
        raise Error("The mesh's size must be between 1e-70 and 1e70. Scale it first.")
    check_memory(_BYTES_PER_TRIANGLE * len(faces), f"A mesh of {len(faces):,} triangles", "Simplify it first.")
    return points, faces.astype(np.int64)


def _body(points: Floats, shell: Shell, rounding: float) -> Polyhedron:
    """The shell as a body, wound outward and with only the vertices that it uses."""
    own = polyhedron(points, shell.faces if shell.volume > 0 else shell.faces[:, ::-1]).compacted()
    thickness = 2 * abs(shell.volume) / shell.area
    flatness = min(rounding, _MOST_FLATTENING * thickness / float(np.abs(own.vertices).max()))
    return Polyhedron(own.vertices, own.faces, flatness)


@dataclass
class _Part:
    """A shell's inside, and the shells that have been found to be cavities in it."""

    body: Polyhedron
    shape: Set
    is_two_sided: bool
    cavities: list["_Part"] = field(default_factory=list)

    @cached_property
    def samples(self) -> Floats:
        """A few points just inside the shell."""
        corners = self.body.vertices[self.body.faces[:: len(self.body.faces) // _SAMPLES + 1]]
        normals = area_vectors(corners)
        sizes = np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
        samples: Floats = corners.mean(axis=1) - _INSET * normals / np.where(sizes > 0, sizes, 1)
        return samples

    @cached_property
    def _filled(self) -> Set:
        return inside(MeshSolid(self.body.vertices, self.body.faces))

    def surrounds(self, other: "_Part") -> Bools:
        """Whether each of the other's samples is within this shell."""
        if self.shape._extent.overlap(other.shape._extent).is_empty:
            return np.zeros(len(other.samples), bool)
        return self._filled.contains(other.samples)

    def holds(self, other: "_Part") -> bool:
        """Whether the other lies wholly within this shell, as far as its extent and its samples show."""
        extent = other.shape._extent
        return self.shape._extent.padded().overlap(extent) == extent and bool(self.surrounds(other).all())


def _host_of(part: _Part, opposed: list[_Part], trusts_winding: bool) -> _Part | None:
    """The solid in which a shell is a cavity, if any. `opposed` has those that are wound the other way, largest first.

    A cavity lowers the winding number by one, so it empties only one solid: the smallest that is still filled there. A
    two-sided shell in a one-sided solid is a cavity together with the body that fills it, so it empties nothing.
    """
    candidates = [host for host in reversed(opposed) if host.is_two_sided or not part.is_two_sided]
    hosts = [host for host in candidates if host.holds(part)]
    if not hosts and trusts_winding:
        hosts = [host for host in candidates if host.surrounds(part).any()]
    for host in hosts[:-1]:
        if not any(cavity.holds(part) for cavity in host.cavities):
            return host
    return hosts[-1] if hosts else None
