"""From a mesh to the bytes of a file, by the file's suffix. STL and OBJ are simple enough to be written here."""

import struct

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.errors import Error, warn_unresolved
from ...runtime.units import conversion
from ..mesh_files.stl import FACET
from . import glb, ply, three_mf
from .plain_mesh import PlainMesh, formatted_rows

SUFFIXES = (".stl", ".obj", ".ply", ".3mf", ".glb")
_MERGE_DIGITS = 8  # readers such as trimesh merge vertices that agree to this many decimals
_ALLOWED_ROUNDING = 1 / 4  # of the tolerance; it comes on top of the mesh's own error, so it must be small


def encode(mesh: PlainMesh, suffix: str, unit: str | None = None) -> bytes:
    """The content of the mesh's file. `unit` is the model's, by 3MF's name for it; only 3MF and GLB record one."""
    if len(mesh.faces) == 0:
        raise Error("The solid is empty, so there is nothing to save. Check that its parts overlap, and its bounds.")
    scale = conversion(unit, "meter") if unit and suffix == ".glb" else 1.0
    if suffix in (".stl", ".glb") and (problem := _float32_problem(mesh, scale)):
        warn_unresolved(
            f"A {suffix} file holds float32, which cannot hold this mesh: {problem}. "
            "Save it as .ply, .obj or .3mf, which keep every digit."
        )
    if suffix == ".glb":
        if unit:  # glTF is in metres, with y up
            mesh = mesh._replace(vertices=mesh.vertices[:, [0, 2, 1]] * (scale, scale, -scale) + 0.0)
        return glb.encode(mesh)
    if suffix == ".3mf":
        return three_mf.encode(mesh, unit or "millimeter")
    return {".stl": _stl, ".obj": _obj, ".ply": ply.encode}[suffix](mesh)


def _float32_problem(mesh: PlainMesh, scale: float) -> str | None:
    """What rounding to float32 would do to the mesh, if it does any harm."""
    exact = mesh.vertices
    with np.errstate(over="ignore"):
        rounded = (exact * scale).astype(np.float32).astype(float) / scale
    if not np.abs(rounded - exact).max() <= _ALLOWED_ROUNDING * mesh.tolerance:
        return "rounding would move its vertices by much of the tolerance"
    remaining = _count_distinct(np.round(rounded, _MERGE_DIGITS))
    # A solid that touches itself has vertices in one place in any format.
    if remaining < len(exact) and remaining < _count_distinct(exact):
        return "some of its vertices would merge"
    return None


def _count_distinct(points: Floats) -> int:
    as_bytes = np.ascontiguousarray(points + 0.0).view("V24")  # adding zero turns -0.0 into 0.0
    return len(np.unique(as_bytes))


def _stl(mesh: PlainMesh) -> bytes:
    corners, facets = mesh.vertices[mesh.faces], np.zeros(len(mesh.faces), FACET)
    with np.errstate(all="ignore"):  # `encode` has warned of what float32 cannot hold
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        facets["normal"] = np.nan_to_num(normals / np.linalg.norm(normals, axis=1, keepdims=True), posinf=0, neginf=0)
        facets["corners"] = corners
    return struct.pack("<80xI", len(facets)) + facets.tobytes()


def _obj(mesh: PlainMesh) -> bytes:
    return (formatted_rows("v %r %r %r\n", mesh.vertices) + formatted_rows("f %d %d %d\n", mesh.faces + 1)).encode()
