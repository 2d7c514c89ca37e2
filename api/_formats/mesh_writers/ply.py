"""Binary PLY with float64 vertices. Each part's name is a JSON string in a comment: `comment part NUMBER "NAME"`."""

import json
import re

import numpy as np

from .plain_mesh import PlainMesh

_CHANNELS = ("red", "green", "blue", "alpha")
# Some readers look for these keywords anywhere in a line of the header.
_KEYWORD_LETTER = re.compile(r"(?<=end)_(?=header)|(?i:(?<=texture)f(?=ile))")


def encode(mesh: PlainMesh) -> bytes:
    properties = ["list uchar int vertex_indices"]
    columns = [np.full((len(mesh.faces), 1), 3, "u1"), mesh.faces.astype("<i4", order="C")]
    if mesh.colors is not None:
        properties += [f"uchar {channel}" for channel in _CHANNELS]
        columns.append(mesh.colors.astype("u1", order="C"))
    if mesh.parts is not None:
        properties.append("int part")
        columns.append(mesh.parts.astype("<i4")[:, None])
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(f"comment part {number} {_quoted(name)}" for number, name in enumerate(mesh.names)),
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(mesh.faces)}",
        *(f"property {each}" for each in properties),
        "end_header\n",
    ]
    face_bytes = np.hstack([column.view("u1") for column in columns]).tobytes()
    return "\n".join(header).encode() + np.asarray(mesh.vertices, "<f8").tobytes() + face_bytes


def _quoted(name: str) -> str:
    """The name as a JSON string, with one letter of any keyword in it written as an escape."""
    return _KEYWORD_LETTER.sub(lambda letter: f"\\u{ord(letter[0]):04x}", json.dumps(name))
