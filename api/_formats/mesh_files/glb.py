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
from .triangles import SINGLE_ROUNDING, Triangles, check_indices, strip_triangles

_MAGIC = b"glTF\2\0\0\0"  # with the version
_HEADER = struct.Struct("<8sI")  # the magic, and the file's length
_CHUNK_HEADER = struct.Struct("<I4s")  # its length and its type
_JSON, _BINARY = b"JSON", b"BIN\0"
# glTF's numbers for the types of components, and for the modes of primitives. Lower modes are points and lines.
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
# The required extensions that can be ignored: they change only its looks, or allow types that are read anyway.
_HARMLESS = (
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "KHR_techniques_",
    "KHR_mesh_quantization",
)
_INSTANCING = "EXT_mesh_gpu_instancing"
_POSE_WIDTHS = {"TRANSLATION": 3, "ROTATION": 4, "SCALE": 3}


def read(content: bytes, units: str | None) -> Triangles:
    """The scene's triangles. Given `units`, they are converted from glTF's metres, and turned from y up to z up."""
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


def _chunks_of(content: bytes) -> dict[bytes, memoryview]:
    """The first chunk of each type."""
    if not content.startswith(_MAGIC):
        raise Error("It is not a valid GLB file of glTF 2.0. Export it again.")
    _, file_length = _HEADER.unpack_from(content)
    chunks: dict[bytes, memoryview] = {}
    position = _HEADER.size
    while position + _CHUNK_HEADER.size <= min(len(content), file_length):
        length, kind = _CHUNK_HEADER.unpack_from(content, position)
        position += _CHUNK_HEADER.size
        chunks.setdefault(kind, memoryview(content)[position : position + length])
        position += length
    if position > len(content):
        raise Error(f"It is cut short: it promises {position:,} bytes, but has only {len(content):,}. Export it again.")
    return chunks


class _File:
    def __init__(self, content: bytes) -> None:
        self._chunks = _chunks_of(content)
        self._document = json.loads(bytes(self._chunks[_JSON]).rstrip(b"\0").decode("utf-8-sig", "replace"))
        for name in self._document.get("extensionsRequired", ()):
            if not name.startswith((*_HARMLESS, _INSTANCING)):
                raise Error(f"It needs the extension {name[:100]}, which is not read. Export it without that.")

    def triangles(self) -> tuple[Floats, Ints]:
        points: list[Floats] = [np.empty((0, 3))]
        faces: list[Ints] = [np.empty((0, 3), np.int64)]
        vertex_count = face_count = 0
        for node, matrices in self._placed_nodes():
            mesh = self._document["meshes"][node["mesh"]]
            for primitive in mesh["primitives"]:
                if primitive.get("mode", _TRIANGLES) < _TRIANGLES or "POSITION" not in primitive["attributes"]:
                    continue
                own, corners = self._primitive(primitive, node.get("weights", mesh.get("weights", ())))
                face_count += len(corners) * len(matrices)
                if face_count > MAX_TRIANGLES:
                    raise Error(f"It has more than the limit of {MAX_TRIANGLES:,} triangles. Simplify it first.")
                for matrix in matrices:
                    is_mirrored = np.linalg.det(matrix[:3, :3]) < 0
                    points.append(own @ matrix[:3, :3].T + matrix[:3, 3])
                    faces.append(vertex_count + (corners[:, ::-1] if is_mirrored else corners))
                    vertex_count += len(own)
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
                yield node, matrix @ self._instances(node)

    def _instances(self, node: Any) -> Floats:
        """The `(n, 4, 4)` matrices of a node's instances, or the identity alone if it has none."""
        attributes = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
        columns = {
            name.lower(): self._values(attributes[name], width)
            for name, width in _POSE_WIDTHS.items()
            if name in attributes
        }
        poses = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return np.array([_matrix(pose) for pose in poses] or [np.eye(4)])

    def _primitive(self, primitive: Any, morph_weights: Any) -> tuple[Floats, Ints]:
        """The points and triangles of one of a mesh's primitives."""
        points = self._values(primitive["attributes"]["POSITION"], 3)
        for weight, target in zip(morph_weights, primitive.get("targets", ()), strict=False):
            if weight and "POSITION" in target:
                points = points + weight * self._values(target["POSITION"], 3)
        indices = np.arange(len(points))
        if "indices" in primitive:
            indices = self._values(primitive["indices"], 1).ravel().astype(np.int64)
        check_indices(indices, len(points))
        if primitive.get("mode") == _FAN:
            return points, np.column_stack([indices[:1].repeat(len(indices[2:])), indices[1:-1], indices[2:]])
        if primitive.get("mode") == _STRIP:
            return points, strip_triangles(indices)
        return points, indices.reshape(-1, 3)

    def _values(self, number: int, width: int) -> Floats:
        """The `(n, width)` values of the accessor with this number."""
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
        """The `(count, width)` values in the buffer view that `source` refers to."""
        view = self._document["bufferViews"][source["bufferView"]]
        if (uri := self._document["buffers"][view["buffer"]].get("uri")) and not uri.startswith("data:"):
            raise Error(f"It keeps its data in another file, {uri[:100]!r}. Export it as one whole GLB.")
        buffer = base64.b64decode(uri.partition(",")[2]) if uri else self._chunks[_BINARY]
        data = buffer[view.get("byteOffset", 0) :][: view["byteLength"]]
        strides = (view.get("byteStride") or width * kind.itemsize, kind.itemsize)
        return np.ndarray((count, width), kind, data, source.get("byteOffset", 0), strides).astype(float)


def _matrix(pose: Any) -> Floats:
    """The 4 x 4 matrix of a translation, a rotation (a quaternion with its real part last) and a scale."""
    quaternion = np.array(pose.get("rotation", (0, 0, 0, 1)), float)
    turn = np.cross(np.eye(3), quaternion[:3])  # the matrix of the cross product with its vector part
    rotation = np.eye(3) + 2 * (quaternion[3] * turn + turn @ turn) / (quaternion @ quaternion or 1.0)
    matrix = np.eye(4)
    matrix[:3, :3] = rotation * pose.get("scale", 1.0)
    matrix[:3, 3] = pose.get("translation", 0.0)
    return matrix
