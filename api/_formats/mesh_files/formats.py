"""From the content of a mesh file to a solid, by the file's suffix."""

from ...csg.sets import Set
from ...csg.shapes.mesh_solids import from_triangles
from . import glb, obj, off, ply, stl

SUFFIXES = (".stl", ".obj", ".off", ".3mf", ".ply", ".glb")
_READERS = {".stl": stl.read, ".obj": obj.read, ".off": off.read, ".ply": ply.read}


def read(content: bytes, suffix: str, unit: str | None, repair: bool) -> Set:
    """The solid in a file. 3MF and GLB have a unit of their own, and are converted to `unit` if that is given."""
    if suffix == ".3mf":
        from . import three_mf  # lxml is slow to import

        return three_mf.read(content, unit, repair)
    points, faces, rounding = glb.read(content, unit) if suffix == ".glb" else _READERS[suffix](content)
    return from_triangles(points, faces, rounding, repair)
