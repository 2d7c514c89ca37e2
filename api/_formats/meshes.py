"""Meshes as STL, OBJ, PLY, 3MF and GLB. The last three carry each face's colour and part name.

They are written here, since importing trimesh takes longer than meshing most parts does. Its PLY also has no float64 or
names, its 3MF no colours, and its GLB rounds linear colours to a byte.
"""

import io
import json
import re
import struct
from typing import Any, NamedTuple

import numpy as np

from ..csg.colors import DEFAULT_COLOR
from ..csg.shapes.meshes.topology import are_open, components_of, edges_of, grouped, separated
from ..runtime.arrays import Bools, Floats, Ints
from ..runtime.errors import Error, warn_unresolved
from ..runtime.units import conversion
from .mesh_files.stl import FACET

SUFFIXES = (".stl", ".obj", ".ply", ".3mf", ".glb")
_OPC = "http://schemas.openxmlformats.org/package/2006"
_3MF = "http://schemas.microsoft.com/3dmanufacturing"
_GL_UINT, _GL_FLOAT, _GL_VERTICES, _GL_INDICES = 5125, 5126, 34962, 34963
_MERGE_DIGITS = 8  # readers such as trimesh merge vertices that agree to this many decimals


class PlainMesh(NamedTuple):
    vertices: Floats
    faces: Ints
    colors: Ints | None  # each face's red, green, blue and alpha, if any has a colour
    parts: Ints | None  # each face's place in `names`, or -1, if any has a name
    names: list[str]
    tolerance: float


def encode(mesh: PlainMesh, suffix: str, unit: str | None = None) -> bytes:
    """`unit` is the model's, by 3MF's name for it. Only 3MF and GLB can hold one."""
    if len(mesh.faces) == 0:
        raise Error("The solid is empty, so there is nothing to save. Check that its parts overlap, and its bounds.")
    scale = conversion(unit, "meter") if unit and suffix == ".glb" else 1.0
    if suffix in (".stl", ".glb") and (problem := _float32_problem(mesh, scale)):
        warn_unresolved(
            f"A {suffix} file holds float32, which cannot hold this mesh: {problem}. "
            "Save it as .ply, .obj or .3mf, which keep every digit."
        )
    if suffix == ".glb":
        return _glb(mesh, mesh.vertices[:, [0, 2, 1]] * (scale, scale, -scale) + 0.0 if unit else mesh.vertices)
    if suffix == ".3mf":
        return _3mf(mesh, unit or "millimeter")
    return {".stl": _stl, ".obj": _obj, ".ply": _ply}[suffix](mesh)


def _float32_problem(mesh: PlainMesh, scale: float) -> str:
    exact = mesh.vertices
    with np.errstate(over="ignore"):
        rounded = (exact * scale).astype(np.float32).astype(float) / scale
    if not np.abs(rounded - exact).max() <= mesh.tolerance / 4:
        return "rounding would move its vertices by much of the tolerance"
    merged = _distinct(np.round(rounded, _MERGE_DIGITS))
    # A solid that touches itself has vertices in one place in any format.
    return "some of its vertices would merge" if merged < len(exact) and merged < _distinct(exact) else ""


def _distinct(points: Any) -> int:
    return len(np.unique(np.ascontiguousarray(points + 0.0).view("V24")))


def _styles(mesh: PlainMesh) -> tuple[Ints, Ints]:
    """The distinct rows of (red, green, blue, alpha, part), and each face's row. With no colours, alpha is -1."""
    columns = np.full((len(mesh.faces), 5), -1, np.int32)
    if mesh.colors is not None:
        columns[:, :4] = mesh.colors
    if mesh.parts is not None:
        columns[:, 4] = mesh.parts
    _, firsts, row_of = np.unique(columns.view("V20").ravel(), return_index=True, return_inverse=True)
    return columns[firsts], row_of


def _name(mesh: PlainMesh, part: int) -> str:
    return mesh.names[part] if part >= 0 else "solid"


def _stl(mesh: PlainMesh) -> bytes:
    corners, facets = mesh.vertices[mesh.faces], np.zeros(len(mesh.faces), FACET)
    with np.errstate(all="ignore"):  # `encode` has warned of what float32 cannot hold
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        facets["normal"] = np.nan_to_num(normals / np.linalg.norm(normals, axis=1, keepdims=True), posinf=0, neginf=0)
        facets["corners"] = corners
    return struct.pack("<80xI", len(facets)) + facets.tobytes()


def _rows(pattern: str, rows: Any) -> str:
    return (pattern * len(rows)) % tuple(np.asarray(rows).ravel().tolist())


def _obj(mesh: PlainMesh) -> bytes:
    return (_rows("v %r %r %r\n", mesh.vertices) + _rows("f %d %d %d\n", mesh.faces + 1)).encode()


def _ply(mesh: PlainMesh) -> bytes:
    """Each name is a JSON string in a comment, `comment part NUMBER "NAME"`."""
    columns = [("count", "u1", "list uchar int vertex_indices", 3), ("corners", "(3,)<i4", "", mesh.faces)]
    if mesh.colors is not None:
        for channel, values in zip(("red", "green", "blue", "alpha"), mesh.colors.T, strict=True):
            columns.append((channel, "u1", f"uchar {channel}", values))
    if mesh.parts is not None:
        columns.append(("part", "<i4", "int part", mesh.parts))
    faces = np.empty(len(mesh.faces), [column[:2] for column in columns])
    for field, _, _, values in columns:
        faces[field] = values
    # Some readers look for header keywords anywhere in a line, so those are spelled with an escape.
    names = (json.dumps(name).replace("end_header", "end\\u005fheader") for name in mesh.names)
    lines = ["ply", "format binary_little_endian 1.0"]
    lines += [f"comment part {k} {_without_texture_keyword(name)}" for k, name in enumerate(names)]
    lines += [f"element vertex {len(mesh.vertices)}", *(f"property double {axis}" for axis in "xyz")]
    lines += [f"element face {len(faces)}", *(f"property {text}" for _, _, text, _ in columns if text), "end_header\n"]
    return "\n".join(lines).encode() + np.asarray(mesh.vertices, "<f8").tobytes() + faces.tobytes()


def _without_texture_keyword(text: str) -> str:
    return re.sub("(?i)(?<=texture)f(?=ile)", lambda letter: f"\\u{ord(letter[0]):04x}", text)


def _are_on_sheets(faces: Ints) -> Bools:
    """Whether each triangle's surface is open."""
    edges = edges_of(faces)
    return are_open(components_of(faces), edges) if (edges.uses % 2).any() else np.zeros(len(faces), bool)


def _3mf(mesh: PlainMesh, unit: str) -> bytes:
    """An object for what is closed and one for what is open, with a base material for each pair of colour and part."""
    import zipfile
    from xml.sax.saxutils import quoteattr

    (styles, style_of), is_open = _styles(mesh), _are_on_sheets(mesh.faces)
    resources, items, is_styled = "", "", styles.max() >= 0
    for *color, part in styles.tolist() if is_styled else ():
        shade = bytes(color if color[3] >= 0 else DEFAULT_COLOR).hex().upper()
        resources += f'<base name={quoteattr(_name(mesh, part))} displaycolor="#{shade}"/>'
    resources = f'<basematerials id="2">{resources}</basematerials>' if is_styled else ""
    for number, kind, is_own in ((1, "model", ~is_open), (3, "surface", is_open)):
        if is_own.any():
            points, faces = (
                (mesh.vertices, mesh.faces) if is_own.all() else separated(mesh.vertices, mesh.faces[is_own])
            )
            parts, default, pattern = styles[style_of[is_own], 4], "", '<triangle v1="%d" v2="%d" v3="%d"/>'
            if is_styled:
                default, pattern = ' pid="2" pindex="0"', pattern.replace("/>", ' pid="2" p1="%d"/>')
                faces = np.c_[faces, style_of[is_own]]
            title = quoteattr(_name(mesh, parts[0] if np.ptp(parts) == 0 else -1))
            vertices = _rows('<vertex x="%r" y="%r" z="%r"/>', points)
            resources += (
                f'<object id="{number}" type="{kind}" name={title}{default}><mesh><vertices>{vertices}</vertices>'
                f"<triangles>{_rows(pattern, faces)}</triangles></mesh></object>"
            )
            items += f'<item objectid="{number}"/>'
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_OPC}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
        "_rels/.rels": f'<Relationships xmlns="{_OPC}/relationships">'
        f'<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="{_3MF}/2013/01/3dmodel"/></Relationships>',
        "3D/3dmodel.model": f'<model unit="{unit}" xmlns="{_3MF}/core/2015/02">'
        f"<resources>{resources}</resources><build>{items}</build></model>",
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():  # a ZipInfo has a fixed date, so equal meshes give equal files
            content = '<?xml version="1.0" encoding="UTF-8"?>\n' + text
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def _glb(mesh: PlainMesh, vertices: Any) -> bytes:
    """A node with its own material for each pair of colour and part, since glTF has no attributes of faces."""
    (styles, style_of), is_open = _styles(mesh), _are_on_sheets(mesh.faces)
    lists: dict[str, list[Any]] = {name: [] for name in ("nodes", "meshes", "materials", "accessors", "bufferViews")}
    binary = bytearray()

    def added(name: str, entry: Any) -> int:
        lists[name].append(entry)
        return len(lists[name]) - 1

    def stored(array: Any, target: int, **accessor: Any) -> int:
        view = {"buffer": 0, "byteOffset": len(binary), "byteLength": array.nbytes, "target": target}
        binary.extend(array.tobytes())
        return added("accessors", {"bufferView": added("bufferViews", view), "count": len(array), **accessor})

    for (*color, part), group in zip(styles.tolist(), grouped(style_of), strict=True):
        (exact, faces), name = separated(vertices, mesh.faces[group]), _name(mesh, part)
        if not np.abs(exact).max() <= np.finfo(np.float32).max:
            raise Error("The mesh is too large for a .glb file, which holds float32. Save it as .ply, .obj or .3mf.")
        points = exact.astype("<f4")
        box = {"min": points.min(axis=0).tolist(), "max": points.max(axis=0).tolist()}
        primitive: dict[str, Any] = {
            "attributes": {"POSITION": stored(points, _GL_VERTICES, componentType=_GL_FLOAT, type="VEC3", **box)},
            "indices": stored(faces.ravel().astype("<u4"), _GL_INDICES, componentType=_GL_UINT, type="SCALAR"),
        }
        if (is_sheet := bool(is_open[group].any())) or color[3] >= 0:
            look = _material(color if color[3] >= 0 else DEFAULT_COLOR)
            primitive["material"] = added("materials", {"name": name, "doubleSided": is_sheet, **look})
        added("nodes", {"name": name, "mesh": added("meshes", {"name": name, "primitives": [primitive]})})
    document = {
        "asset": {"version": "2.0", "generator": "berncsg"},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(lists["nodes"])))}],
        "buffers": [{"byteLength": len(binary)}],
        **{name: entries for name, entries in lists.items() if entries},
    }
    text = json.dumps(document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(binary), len(text), b"JSON")
    return header + text + struct.pack("<I4s", len(binary), b"BIN\0") + binary


def _material(color: Any) -> dict[str, Any]:
    """glTF's colours are linear, and ours are sRGB."""
    shade = np.divide(color[:3], 255)
    linear = np.where(shade > 0.04045, ((shade + 0.055) / 1.055) ** 2.4, shade / 12.92).clip(0, 1)
    surface = {"baseColorFactor": [*linear.tolist(), color[3] / 255], "metallicFactor": 0.0}
    return {"pbrMetallicRoughness": surface, "alphaMode": "OPAQUE" if color[3] == 255 else "BLEND"}
