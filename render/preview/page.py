"""A notebook's view, as HTML that holds all it needs. Its script swaps the picture for a canvas on which it turns."""

import base64
import html
import io
import json
import uuid
from importlib import resources
from typing import Any

import numpy as np

from ...intervals.states import STATE_NAMES
from ...runtime.arrays import Floats
from ...runtime.errors import warn
from . import raster
from .figure import BOX_LOOKS, Figure, as_bytes, face_colors, figure_of

SIZE = (640, 480)
MAX_SHAPES = 500_000  # triangles and lines; so many add about 15 MB to a notebook
_MOST_NAMES = 40  # in a legend; the rest are only counted, so that it does not dwarf the picture


def _encoded(values: Any, kind: str) -> str:
    return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()


def bundle(mesh: Any, boxes: list[Floats]) -> dict[str, str]:
    """The view of a Trimesh and of a division's boxes, in each media type that a notebook may choose from."""
    figure = figure_of(mesh, boxes)
    summary = f"A model of {len(mesh.faces):,} triangles"
    file = io.BytesIO()
    raster.picture(figure, SIZE).save(file, "png")
    png = base64.b64encode(file.getvalue()).decode()
    name = f"berncsg-{uuid.uuid4().hex}"
    page = (
        f'<div class="{name} tex2jax_ignore mathjax_ignore">'
        f'<img src="data:image/png;base64,{png}" alt="{summary}" width="{SIZE[0]}" style="max-width:100%">'
        f"{_legend(mesh, boxes)}</div>{_script(figure, name)}"
    )
    return {"text/html": page, "image/png": png, "text/plain": summary}


def _legend(mesh: Any, boxes: list[Floats]) -> str:
    """HTML that names the colour of each state's boxes, and of each named part."""
    entries = []
    for state, own, (color, _) in zip(STATE_NAMES, boxes, BOX_LOOKS, strict=False):
        entries.append((f"{state}: {len(own):,}", color))
    if names := mesh.metadata.get("parts"):
        parts, firsts = np.unique(mesh.face_attributes["part"], return_index=True)
        colors = face_colors(mesh)[firsts, :3]
        entries += [
            (names[part], f"#{color.tobytes().hex()}") for part, color in zip(parts, colors, strict=True) if part >= 0
        ]
    items = [f'<span style="color:{color}">&#9632;</span> <code>{html.escape(text)}</code>' for text, color in entries]
    if len(items) > _MOST_NAMES:
        items[_MOST_NAMES:] = [f"and {len(items) - _MOST_NAMES:,} more"]
    return f"<div>{' &nbsp; '.join(items)}</div>" if items else ""


def _script(figure: Figure, name: str) -> str:
    """The script that makes the view turn. None of the user's text goes into it, so nothing needs escaping."""
    if (count := len(figure.faces) + sum(map(len, figure.lines))) > MAX_SHAPES:
        warn(
            f"The view has {count:,} triangles and lines, past the limit of {MAX_SHAPES:,} for one that turns, so it "
            "is a picture. Give show() a larger tolerance."
        )
        return ""
    back, middle, scale = raster.framing(figure, SIZE)
    data = {
        "name": name,
        "size": SIZE,
        "back": back.tolist(),
        "middle": middle.tolist(),
        "scale": scale,
        "light": raster.LIGHT,
        "strengths": (raster.AMBIENT, raster.FROM_LIGHT, raster.FROM_VIEWER, raster.FROM_NEARNESS),
        "points": _encoded(figure.points, "<f4"),
        "normals": _encoded(as_bytes(figure.normals), "i1"),
        "colors": _encoded(figure.colors, "u1"),
        "faces": _encoded(figure.faces, "<u4"),
        "lines": [(_encoded(ends, "<f4"), *look) for ends, look in zip(figure.lines, BOX_LOOKS, strict=False)],
    }
    source = resources.files(__package__).joinpath("turning.js").read_text(encoding="utf-8")
    return f"<script>(function () {{\n{source}\nshowTurning({json.dumps(data)});\n}})();</script>"
