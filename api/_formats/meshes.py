"""Meshes as STL, OBJ, PLY, 3MF and GLB. The last three carry each face's colour and part name.

trimesh writes what it can write whole. Its PLY has no float64 or names, and its 3MF no colours, so those are here.
"""

import io
import json
import re
import zipfile
from typing import TYPE_CHECKING, Any
from xml.sax.saxutils import quoteattr

import numpy as np

from ..csg.colors import DEFAULT_COLOR
from ..runtime.arrays import Ints
from ..runtime.errors import Error, warn_unresolved

if TYPE_CHECKING:
    from trimesh import Trimesh

SUFFIXES = (".stl", ".obj", ".ply", ".3mf", ".glb")
_OPC = "http://schemas.openxmlformats.org/package/2006"
_3MF = "http://schemas.microsoft.com/3dmanufacturing"
_MERGE_DIGITS = 8  # readers such as trimesh merge vertices that agree to this many decimals


def encode(mesh: "Trimesh", suffix: str) -> bytes:
    if len(mesh.faces) == 0:
        raise Error("The solid is empty, so there is nothing to save. Check that its parts overlap, and its bounds.")
    if suffix in (".stl", ".glb") and (problem := _float32_problem(mesh)):
        warn_unresolved(
            f"A {suffix} file holds float32, which cannot hold this mesh: {problem}. "
            "Save it as .ply, .obj or .3mf, which keep every digit."
        )
    return {".stl": _stl, ".obj": _obj, ".ply": _ply, ".3mf": _3mf, ".glb": _glb}[suffix](mesh)


def _float32_problem(mesh: "Trimesh") -> str:
    exact = np.asarray(mesh.vertices)
    with np.errstate(over="ignore"):
        rounded = exact.astype(np.float32).astype(float)
    if not np.abs(rounded - exact).max() <= mesh.metadata["tolerance"] / 4:
        return "rounding would move its vertices by much of the tolerance"
    merged = _distinct(np.round(rounded, _MERGE_DIGITS))
    # A solid that touches itself has vertices in one place in any format.
    return "some of its vertices would merge" if merged < len(exact) and merged < _distinct(exact) else ""


def _distinct(points: Any) -> int:
    return len(np.unique(np.ascontiguousarray(points + 0.0).view("V24")))


def _styles(mesh: "Trimesh") -> tuple[Ints, Ints]:
    """The distinct rows of (red, green, blue, alpha, part), and each face's row. With no colours, alpha is -1."""
    columns = np.full((len(mesh.faces), 5), -1, np.int32)
    visual: Any = mesh.visual
    if visual.defined:
        columns[:, :4] = visual.face_colors
    columns[:, 4] = mesh.face_attributes.get("part", -1)
    _, firsts, row_of = np.unique(columns.view("V20").ravel(), return_index=True, return_inverse=True)
    return columns[firsts], row_of


def _name(mesh: "Trimesh", part: int) -> str:
    return str(mesh.metadata["parts"][part]) if part >= 0 else "solid"


def _stl(mesh: "Trimesh") -> bytes:
    export: Any = mesh.export
    return bytes(export(file_type="stl"))


def _rows(pattern: str, rows: Any) -> str:
    return (pattern * len(rows)) % tuple(np.asarray(rows).ravel().tolist())


def _obj(mesh: "Trimesh") -> bytes:
    return (_rows("v %r %r %r\n", mesh.vertices) + _rows("f %d %d %d\n", mesh.faces + 1)).encode()


def _ply(mesh: "Trimesh") -> bytes:
    """Each name is a JSON string in a comment, `comment part NUMBER "NAME"`."""
    visual: Any = mesh.visual
    columns = [("count", "u1", "list uchar int vertex_indices", 3), ("corners", "(3,)<i4", "", mesh.faces)]
    for k, channel in enumerate(("red", "green", "blue", "alpha") if visual.defined else ()):
        columns.append((channel, "u1", f"uchar {channel}", visual.face_colors[:, k]))
    if "part" in mesh.face_attributes:
        columns.append(("part", "<i4", "int part", mesh.face_attributes["part"]))
    faces = np.empty(len(mesh.faces), [column[:2] for column in columns])
    for field, _, _, values in columns:
        faces[field] = values
    # Some readers look for header keywords anywhere in a line, so those are spelled with an escape.
    names = (json.dumps(name).replace("end_header", "end\\u005fheader") for name in mesh.metadata.get("parts", ()))
    lines = ["ply", "format binary_little_endian 1.0"]
    lines += [f"comment part {k} {_without_texture_keyword(name)}" for k, name in enumerate(names)]
    lines += [f"element vertex {len(mesh.vertices)}", *(f"property double {axis}" for axis in "xyz")]
    lines += [f"element face {len(faces)}", *(f"property {text}" for _, _, text, _ in columns if text), "end_header\n"]
    return "\n".join(lines).encode() + np.asarray(mesh.vertices, "<f8").tobytes() + faces.tobytes()


def _without_texture_keyword(text: str) -> str:
    return re.sub("(?i)(?<=texture)f(?=ile)", lambda letter: f"\\u{ord(letter[0]):04x}", text)


def _3mf(mesh: "Trimesh") -> bytes:
    """One closed object in millimetres, with a named base material for each pair of colour and part."""
    styles, style_of = _styles(mesh)
    materials, default, pattern, faces = "", "", '<triangle v1="%d" v2="%d" v3="%d"/>', np.asarray(mesh.faces)
    if styles.max() >= 0:
        for *color, part in styles.tolist():
            shade = bytes(color if color[3] >= 0 else DEFAULT_COLOR).hex().upper()
            materials += f'<base name={quoteattr(_name(mesh, part))} displaycolor="#{shade}"/>'
        materials, default = f'<basematerials id="2">{materials}</basematerials>', ' pid="2" pindex="0"'
        pattern, faces = pattern.replace("/>", ' pid="2" p1="%d"/>'), np.c_[faces, style_of]
    title = quoteattr(_name(mesh, styles[0, 4] if np.ptp(styles[:, 4]) == 0 else -1))
    vertices = _rows('<vertex x="%r" y="%r" z="%r"/>', mesh.vertices)
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_OPC}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>',
        "_rels/.rels": f'<Relationships xmlns="{_OPC}/relationships">'
        f'<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="{_3MF}/2013/01/3dmodel"/></Relationships>',
        "3D/3dmodel.model": f'<model unit="millimeter" xmlns="{_3MF}/core/2015/02"><resources>{materials}'
        f'<object id="1" type="model" name={title}{default}><mesh><vertices>{vertices}</vertices>'
        f"<triangles>{_rows(pattern, faces)}</triangles></mesh></object></resources>"
        '<build><item objectid="1"/></build></model>',
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():  # a ZipInfo has a fixed date, so equal meshes give equal files
            content = '<?xml version="1.0" encoding="UTF-8"?>\n' + text
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return buffer.getvalue()


def _glb(mesh: "Trimesh") -> bytes:
    """A node with its own material for each pair of colour and part, since glTF has no attributes of faces."""
    import trimesh

    library: Any = trimesh
    (styles, style_of), scene = _styles(mesh), library.Scene()
    groups = np.split(np.argsort(style_of, kind="stable"), np.cumsum(np.bincount(style_of))[:-1])
    for (*color, part), group in zip(styles.tolist(), groups, strict=True):
        used, faces = np.unique(mesh.faces[group], return_inverse=True)
        piece = library.Trimesh(mesh.vertices[used], faces.reshape(-1, 3), process=False)
        if color[3] >= 0:
            shade = np.divide(color, 255)
            shade[:3] = np.where(shade > 0.04045, ((shade + 0.055) / 1.055) ** 2.4, shade / 12.92)[
                :3
            ]  # glTF's is linear
            options = {"metallicFactor": 0.0, "alphaMode": "OPAQUE" if color[3] == 255 else "BLEND"}
            material = library.visual.material.PBRMaterial(_name(mesh, part), baseColorFactor=shade, **options)
            piece.visual = library.visual.TextureVisuals(material=material)
        scene.add_geometry(piece, geom_name=_name(mesh, part))
    return bytes(scene.export(file_type="glb"))
