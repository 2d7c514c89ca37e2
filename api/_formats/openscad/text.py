"""The `text()` node, sized and placed as OpenSCAD 2021 does."""

import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...csg.operations.profiles import Profile
from ...csg.sets import EMPTY
from ...csg.shapes.standard import checked_size
from ...runtime.checks import finite
from ...runtime.errors import warn
from ..drawings.font_search import DEFAULT_FAMILY, FontName, files_in, find_font
from ..drawings.fonts import Font, check_length, font_in
from ..drawings.lettering import ALIGNMENTS

OPENSCAD_FAMILY = "Liberation Sans"
_EM = 100 / 72  # over `size`: OpenSCAD sets a size in points at 100 dots an inch
_MEASURE = 1 / 1.024  # it shrinks advances and alignments by this, but not the outlines
_DIRECTIONS = {"l": "ltr", "r": "rtl", "t": "ttb", "b": "btt"}
_SAME_WIDTHS = {
    **dict.fromkeys(("arial", "helvetica"), OPENSCAD_FAMILY),
    **dict.fromkeys(("times", "times new roman"), "Liberation Serif"),
    **dict.fromkeys(("courier", "courier new"), "Liberation Mono"),
}


def text_profile(arguments: dict[str, Any], sides: int | None = None, folders: Sequence[Path] = ()) -> Profile:
    """Given the `sides` of a circle, curves are cut into lines to match. A model's own fonts lie in its `folders`."""

    def word(name: str) -> str:
        value = arguments.get(name, "")
        return f"{value:g}" if isinstance(value, float) else str(value)

    string, size = word("text"), finite(arguments.get("size", 10), "size")
    check_length(string)
    if size <= 0 or not string:
        return Profile(EMPTY)
    font, direction = _font(word("font"), folders), _DIRECTIONS.get(word("direction")[:1].lower(), "")
    glyphs = font.glyphs(string, direction, word("script"), word("language"))
    if direction in ("ttb", "btt"):
        glyphs = font.stacked(glyphs)
    if complaint := font.complaint(glyphs):
        warn(f"{complaint} As in OpenSCAD, its sign for a missing one is drawn.")
    advances = np.array([glyph.advance for glyph in glyphs]) * finite(arguments.get("spacing", 1), "spacing")
    widths, bottoms, tops = np.array([font.ink(glyph) for glyph in glyphs]).T
    if direction in ("ttb", "btt"):
        width, bottom, top = widths.max(), 0.0, advances[:, 1].sum()
    else:
        width, bottom, top = advances[:, 0].sum(), min(bottoms.min(), 0), max(tops.max(), 0)
    level = {"top": top, "center": (top + bottom) / 2, "bottom": bottom}.get(word("valign"), 0)
    places = np.cumsum(advances, axis=0) - advances - (width * ALIGNMENTS.get(word("halign"), 0), level)
    places = places * _MEASURE + np.array([glyph.offset for glyph in glyphs]) * (_MEASURE - 1)
    segments = None if sides is None else max(sides // 8 + 1, 2)
    return Profile(font.written(list(zip(glyphs, places, strict=True)), checked_size(size * _EM, "size"), segments))


def _other_fonts(folders: Sequence[Path]) -> Iterator[Path]:
    """Those that OpenSCAD finds besides the system's: its own, and a model's."""
    program = Path(os.path.realpath(shutil.which("openscad") or "/"))
    own = [program.parent / "fonts", program.parent.parent / "share/openscad/fonts"]
    own += [Path("/Applications/OpenSCAD.app/Contents/Resources/fonts"), Path("C:/Program Files/OpenSCAD/fonts")]
    own += [Path(each) for each in os.environ.get("OPENSCAD_FONT_PATH", "").split(os.pathsep) if each]
    for folder in own:
        yield from files_in(folder, "**/*")
    for folder in folders:
        nearby = files_in(folder) + files_in(folder, "*/*")
        yield from (path for path in nearby if path.resolve().is_relative_to(folder.resolve()))


def _font(pattern: str, folders: Sequence[Path]) -> Font:
    """OpenSCAD falls back as fontconfig does: to a font of the same widths, or else to DejaVu Sans."""
    family, style = FontName.of(pattern)
    wanted = FontName(family or (DEFAULT_FAMILY if pattern.strip() else OPENSCAD_FAMILY), style)
    families = wanted.family, _SAME_WIDTHS.get(family.casefold(), DEFAULT_FAMILY), DEFAULT_FAMILY
    names = [FontName(each, own) for each in families for own in (style, "")]
    name, file = next((name, file) for name in names if (file := find_font(name, _other_fonts(folders))))
    font = font_in(file)
    if name != wanted:
        warn(f"The font {pattern.strip()[:200] or OPENSCAD_FAMILY!r} is not installed, so {font.name} is used.")
    return font
