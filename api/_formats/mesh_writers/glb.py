"""Binary glTF 2.0. glTF's faces have no attributes, so each pair of colour and part is a node with its own material."""

import json
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...csg.colors import DEFAULT_COLOR
from ...csg.facets.vector_arrays import grouped
from ...csg.shapes.meshes.topology import separated
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from .plain_mesh import PlainMesh

# OpenGL's numbers for types of components, and for the targets of buffers.
_UNSIGNED_INT, _FLOAT = 5125, 5126
_ARRAY_BUFFER, _ELEMENT_ARRAY_BUFFER = 34962, 34963


def encode(mesh: PlainMesh) -> bytes:
    styles, style_of = mesh.styles()
    is_open = mesh.are_on_sheets()
    document = _Document()
    for (color, part), faces in zip(styles, grouped(style_of), strict=True):
        name, is_sheet = mesh.name_of(part), bool(is_open[faces].any())
        primitive = document.add_triangles(*separated(mesh.vertices, mesh.faces[faces]))
        if color or is_sheet:
            material = {"name": name, "doubleSided": is_sheet, **_appearance(color or DEFAULT_COLOR)}
            primitive["material"] = document.add("materials", material)
        document.add("nodes", {"name": name, "mesh": document.add("meshes", {"name": name, "primitives": [primitive]})})
    return document.encoded()


class _Document:
    """glTF's lists, whose entries refer to each other by index, and the one buffer that holds the arrays."""

    def __init__(self) -> None:
        names = ("nodes", "meshes", "materials", "accessors", "bufferViews")
        self._lists: dict[str, list[Any]] = {name: [] for name in names}
        self._buffer = bytearray()

    def add(self, name: str, entry: dict[str, Any]) -> int:
        """Append an entry to the list with this name, and give its index."""
        self._lists[name].append(entry)
        return len(self._lists[name]) - 1

    def add_triangles(self, vertices: Floats, faces: Ints) -> dict[str, Any]:
        """Store the arrays, and give the primitive that draws them."""
        if not np.abs(vertices).max() <= np.finfo(np.float32).max:
            raise Error("The mesh is too large for a .glb file, which holds float32. Save it as .ply, .obj or .3mf.")
        points, indices = vertices.astype("<f4"), faces.ravel().astype("<u4")
        box = {"min": points.min(axis=0).tolist(), "max": points.max(axis=0).tolist()}
        return {
            "attributes": {
                "POSITION": self._add_array(points, _ARRAY_BUFFER, componentType=_FLOAT, type="VEC3", **box)
            },
            "indices": self._add_array(indices, _ELEMENT_ARRAY_BUFFER, componentType=_UNSIGNED_INT, type="SCALAR"),
        }

    def _add_array(self, array: NDArray[Any], target: int, **accessor: Any) -> int:
        view = {"buffer": 0, "byteOffset": len(self._buffer), "byteLength": array.nbytes, "target": target}
        self._buffer.extend(array.tobytes())
        return self.add("accessors", {"bufferView": self.add("bufferViews", view), "count": len(array), **accessor})

    def encoded(self) -> bytes:
        document = {
            "asset": {"version": "2.0", "generator": "berncsg"},
            "scene": 0,
            "scenes": [{"nodes": list(range(len(self._lists["nodes"])))}],
            "buffers": [{"byteLength": len(self._buffer)}],
            **{name: entries for name, entries in self._lists.items() if entries},
        }
        text = json.dumps(document, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)  # chunks are aligned to four bytes
        chunks = _chunk(b"JSON", text) + _chunk(b"BIN\0", self._buffer)
        header = struct.Struct("<4sII")  # the magic, the version and the whole length
        return header.pack(b"glTF", 2, header.size + len(chunks)) + chunks


def _chunk(kind: bytes, content: bytes | bytearray) -> bytes:
    return struct.pack("<I4s", len(content), kind) + content


def _appearance(color: tuple[int, ...]) -> dict[str, Any]:
    """A material's entries for an sRGB colour. glTF's colours are linear, so it is decoded by IEC 61966-2-1."""
    *channels, alpha = color
    encoded = np.divide(channels, 255)
    linear = np.where(encoded > 0.04045, ((encoded + 0.055) / 1.055) ** 2.4, encoded / 12.92).clip(0, 1)
    surface = {"baseColorFactor": [*linear.tolist(), alpha / 255], "metallicFactor": 0.0}
    return {"pbrMetallicRoughness": surface, "alphaMode": "OPAQUE" if alpha == 255 else "BLEND"}
