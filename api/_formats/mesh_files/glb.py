"""Binary glTF 2.0: the triangles of its scene, each in its place."""

import base64
import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...primitives.mesh.kind import MAX_TRIANGLES
from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ...runtime.memory import check_memory
from ...runtime.units import conversion
from .numbers import SINGLE_ROUNDING, Triangles, check_indices, strip_triangles

_JSON, _BINARY = b"JSON", b"BIN\0"
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
# Those that change only how it looks, or that are read.
_HARMLESS = (
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "KHR_techniques_",
    "KHR_mesh_quantization",
)
_INSTANCING = "EXT_mesh_gpu_instancing"


def read(content: bytes, units: str | None) -> Triangles:
    """Given the model's unit, it converts from glTF's metres, and turns y up to z up."""
    try:
        points, faces = _File(content).triangles()
    except Error:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError, struct.error) as error:
        raise Error(
            f"It is not a valid GLB file ({type(error).__name__}: {str(error)[:100]}). Export it again."
        ) from None
    if units is not None:
        points = points[:, [0, 2, 1]] * (1, -1, 1) * conversion("meter", units) + 0.0
    return Triangles(points, faces, SINGLE_ROUNDING)


class _File:
    def __init__(self, content: bytes) -> None:
        if content[:8] != b"glTF\2\0\0\0":
            raise Error("It is not a valid GLB file of glTF 2.0. Export it again.")
        self._chunks, place = dict[bytes, memoryview](), 12
        while place + 8 <= min(len(content), int.from_bytes(content[8:12], "little")):
            length, kind = struct.unpack_from("<I4s", content, place)
            self._chunks.setdefault(kind, memoryview(content)[place + 8 : place + 8 + length])
            place += 8 + length
        if place > len(content):
            raise Error(f"It is cut short: it promises {place:,} bytes, but has only {len(content):,}.")
        self._document = json.loads(bytes(self._chunks[_JSON]).rstrip(b"\0").decode("utf-8-sig", "replace"))
        for name in self._document.get("extensionsRequired", ()):
            if not name.startswith((*_HARMLESS, _INSTANCING)):
                raise Error(f"It needs the extension {name[:100]}, which is not read. Export it without that.")

    def triangles(self) -> tuple[Floats, Ints]:
        points: list[Floats] = [np.empty((0, 3))]
        faces: list[Ints] = [np.empty((0, 3), np.int64)]
        vertices = total = 0
        for node, matrices in self._placed_nodes():
            mesh = self._document["meshes"][node["mesh"]]
            for primitive in mesh["primitives"]:
                if primitive.get("mode", _TRIANGLES) < _TRIANGLES or "POSITION" not in primitive["attributes"]:
                    continue
                own, corners = self._primitive(primitive, node.get("weights", mesh.get("weights", ())))
                if (total := total + len(corners) * len(matrices)) > MAX_TRIANGLES:
                    raise Error(f"It has more than the limit of {MAX_TRIANGLES:,} triangles.")
                for matrix in matrices:
                    points.append(own @ matrix[:3, :3].T + matrix[:3, 3])
                    faces.append(vertices + (corners[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else corners))
                    vertices += len(own)
        return np.concatenate(points), np.concatenate(faces)

    def _placed_nodes(self) -> Iterator[tuple[Any, Floats]]:
        """Each node that has a mesh, and the matrices of its copies."""
        nodes, scenes = self._document.get("nodes", []), self._document.get("scenes")
        if scenes:
            roots = scenes[self._document.get("scene", 0)].get("nodes", [])
        else:
            roots = sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", ())})
        pending, seen = [(index, np.eye(4)) for index in reversed(roots)], set()
        while pending:
            index, outer = pending.pop()
            if index in seen:
                raise Error(f"Its node {index} is used twice, which glTF does not allow. Export it again.")
            seen.add(index)
            node = nodes[index]
            matrix = outer @ (np.reshape(node["matrix"], (4, 4)).T if "matrix" in node else _matrix(node))
            pending += [(child, matrix) for child in reversed(node.get("children", ()))]
            if "mesh" in node:
                attributes = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
                widths = {"TRANSLATION": 3, "ROTATION": 4, "SCALE": 3}
                columns = {
                    key.lower(): self._values(attributes[key], widths[key]) for key in widths if key in attributes
                }
                copies = [_matrix(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
                yield node, matrix @ np.array(copies or [np.eye(4)])

    def _primitive(self, primitive: Any, weights: Any) -> tuple[Floats, Ints]:
        points = self._values(primitive["attributes"]["POSITION"], 3)
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            points = (
                points + weight * self._values(target["POSITION"], 3) if weight and "POSITION" in target else points
            )
        given = self._values(primitive["indices"], 1).ravel() if "indices" in primitive else np.arange(len(points))
        check_indices(indices := given.astype(np.int64), len(points))
        if primitive.get("mode") == _FAN:
            return points, np.column_stack([indices[:1].repeat(len(indices[2:])), indices[1:-1], indices[2:]])
        return points, strip_triangles(indices) if primitive.get("mode") == _STRIP else indices.reshape(-1, 3)

    def _values(self, number: int, width: int) -> Floats:
        """An accessor's rows."""
        accessor = self._document["accessors"][number]
        kind, count = np.dtype(_COMPONENTS[accessor["componentType"]]), accessor["count"]
        check_memory(8 * width * count, f"An accessor of {count:,} rows", "Simplify the mesh first.")
        values = self._stored(accessor, kind, count, width) if "bufferView" in accessor else np.zeros((count, width))
        if sparse := accessor.get("sparse"):
            index_kind = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            rows = self._stored(sparse["indices"], index_kind, sparse["count"], 1).ravel().astype(np.int64)
            values[rows] = self._stored(sparse["values"], kind, sparse["count"], width)
        return np.maximum(values / np.iinfo(kind).max, -1.0) if accessor.get("normalized") else values

    def _stored(self, source: Any, kind: np.dtype[Any], count: int, width: int) -> Floats:
        view = self._document["bufferViews"][source["bufferView"]]
        if (uri := self._document["buffers"][view["buffer"]].get("uri")) and not uri.startswith("data:"):
            raise Error(f"It keeps its data in another file, {uri[:100]!r}. Export it as one whole GLB.")
        buffer = base64.b64decode(uri.partition(",")[2]) if uri else self._chunks[_BINARY]
        data = buffer[view.get("byteOffset", 0) :][: view["byteLength"]]
        strides = (view.get("byteStride") or width * kind.itemsize, kind.itemsize)
        return np.ndarray((count, width), kind, data, source.get("byteOffset", 0), strides).astype(float)


def _matrix(pose: Any) -> Floats:
    """From a translation, a rotation as a quaternion with its real part last, and a scale."""
    quaternion = np.array(pose.get("rotation", (0, 0, 0, 1)), float)
    turn, matrix = np.cross(np.eye(3), quaternion[:3]), np.eye(4)
    rotation = np.eye(3) + 2 * (quaternion[3] * turn + turn @ turn) / (quaternion @ quaternion or 1.0)
    matrix[:3, :3], matrix[:3, 3] = rotation * pose.get("scale", 1.0), pose.get("translation", 0.0)
    return matrix
