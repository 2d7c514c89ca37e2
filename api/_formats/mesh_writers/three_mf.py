"""3MF: one object for what is closed and one for what is open, with a material for each pair of colour and part."""

import io

import numpy as np

from ...csg.colors import DEFAULT_COLOR
from ...csg.shapes.meshes.topology import separated
from ...runtime.arrays import Bools, Ints
from .plain_mesh import NO_PART, PlainMesh, Style, formatted_rows

_OPC = "http://schemas.openxmlformats.org/package/2006"
_3MF = "http://schemas.microsoft.com/3dmanufacturing"
_CONTENT_TYPES = (
    f'<Types xmlns="{_OPC}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
)
_RELATIONSHIPS = (
    f'<Relationships xmlns="{_OPC}/relationships">'
    f'<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="{_3MF}/2013/01/3dmodel"/></Relationships>'
)
_IDS = {"model": 1, "materials": 2, "surface": 3}  # of the resources


def encode(mesh: PlainMesh, unit: str) -> bytes:
    import zipfile

    parts = {
        "[Content_Types].xml": _CONTENT_TYPES,
        "_rels/.rels": _RELATIONSHIPS,
        "3D/3dmodel.model": _model(mesh, unit),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in parts.items():
            member = zipfile.ZipInfo(name)  # it has a fixed date, so equal meshes give equal files
            content = '<?xml version="1.0" encoding="UTF-8"?>\n' + text
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def _model(mesh: PlainMesh, unit: str) -> str:
    styles, style_of = mesh.styles()
    is_styled = styles != [Style(None, NO_PART)]
    resources = _materials(mesh, styles) if is_styled else ""
    items = ""
    is_open = mesh.are_on_sheets()
    for kind, is_chosen in (("model", ~is_open), ("surface", is_open)):
        if is_chosen.any():
            resources += _object(mesh, kind, is_chosen, style_of if is_styled else None)
            items += f'<item objectid="{_IDS[kind]}"/>'
    return (
        f'<model unit="{unit}" xmlns="{_3MF}/core/2015/02">'
        f"<resources>{resources}</resources><build>{items}</build></model>"
    )


def _quoted_name(mesh: PlainMesh, part: int) -> str:
    from xml.sax.saxutils import quoteattr  # it imports urllib, which is slow

    return quoteattr(mesh.name_of(part))


def _materials(mesh: PlainMesh, styles: list[Style]) -> str:
    bases = "".join(
        f'<base name={_quoted_name(mesh, part)} displaycolor="#{bytes(color or DEFAULT_COLOR).hex().upper()}"/>'
        for color, part in styles
    )
    return f'<basematerials id="{_IDS["materials"]}">{bases}</basematerials>'


def _object(mesh: PlainMesh, kind: str, is_chosen: Bools, material_of: Ints | None) -> str:
    """The <object> of the chosen faces. It has their part's name, if they all have the same."""
    points, faces = mesh.vertices, mesh.faces
    if not is_chosen.all():
        points, faces = separated(points, faces[is_chosen])
    part = NO_PART
    if mesh.parts is not None and np.ptp(mesh.parts[is_chosen]) == 0:
        part = mesh.parts[is_chosen][0]
    attributes = f'id="{_IDS[kind]}" type="{kind}" name={_quoted_name(mesh, part)}'
    if material_of is None:
        triangles = formatted_rows('<triangle v1="%d" v2="%d" v3="%d"/>', faces)
    else:
        group = f'pid="{_IDS["materials"]}"'
        attributes += f' {group} pindex="0"'
        rows = np.column_stack([faces, material_of[is_chosen]])
        triangles = formatted_rows(f'<triangle v1="%d" v2="%d" v3="%d" {group} p1="%d"/>', rows)
    vertices = formatted_rows('<vertex x="%r" y="%r" z="%r"/>', points)
    content = f"<vertices>{vertices}</vertices><triangles>{triangles}</triangles>"
    return f"<object {attributes}><mesh>{content}</mesh></object>"
