"""The `text()` node, sized and placed as OpenSCAD 2021 does."""

import os
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...csg.operations.profiles import Profile
from ...csg.sets import EMPTY
from ...csg.shapes.sizes import checked_size
from ...runtime.checks import finite
from ...runtime.errors import warn
from ..drawings.font_search import DEFAULT_FAMILY, FontName, files_in, find_font
from ..drawings.fonts import Font, check_length, font_in
from ..drawings.lettering import ALIGNMENTS
from .scanner import as_text

OPENSCAD_FAMILY = "Liberation Sans"
_EM = 100 / 72  # over `size`: OpenSCAD sets a size in points at 100 dots an inch
_ADVANCE_SCALE = 1 / 1.024  # OpenSCAD shrinks advances and alignments by this, but not the outlines
_DIRECTIONS = {"l": "ltr", "r": "rtl", "t": "ttb", "b": "btt"}
# The free fonts that fontconfig substitutes, whose letters have the same widths.
_SAME_WIDTHS = {
    **dict.fromkeys(("arial", "helvetica"), OPENSCAD_FAMILY),
    **dict.fromkeys(("times", "times new roman"), "Liberation Serif"),
    **dict.fromkeys(("courier", "courier new"), "Liberation Mono"),
}


def text_profile(arguments: dict[str, Any], sides: int | None, folders: Sequence[Path]) -> Profile:
    """The letters as a profile. Given a circle's `sides`, curves are faceted to match. `folders` may hold fonts."""
    options = defaultdict(str, {name: as_text(value) for name, value in arguments.items()})
    string = options["text"]
    size = finite(arguments.get("size", 10), "size")
    check_length(string)
    if size <= 0 or not string:
        return Profile(EMPTY)
    font = _font(options["font"], folders)
    direction = _DIRECTIONS.get(options["direction"][:1].lower(), "")
    is_vertical = direction in ("ttb", "btt")
    glyphs = font.glyphs(string, direction, options["script"], options["language"])
    if is_vertical:
        glyphs = font.stacked(glyphs)
    if problem := font.missing_characters(glyphs):
        warn(f"{problem} As in OpenSCAD, a placeholder is drawn. Choose another font.")
    advances = np.array([glyph.advance for glyph in glyphs]) * finite(arguments.get("spacing", 1), "spacing")
    widths, bottoms, tops = np.array([font.ink(glyph) for glyph in glyphs]).T
    if is_vertical:
        width, bottom, top = widths.max(), 0.0, advances[:, 1].sum()
    else:
        width, bottom, top = advances[:, 0].sum(), min(bottoms.min(), 0), max(tops.max(), 0)
    level = {"top": top, "center": (top + bottom) / 2, "bottom": bottom}.get(options["valign"], 0)
    places = np.cumsum(advances, axis=0) - advances - (width * ALIGNMENTS.get(options["halign"], 0), level)
    # `written` adds each glyph's own offset in full, so only the shrinking of that is added here.
    places = places * _ADVANCE_SCALE + np.array([glyph.offset for glyph in glyphs]) * (_ADVANCE_SCALE - 1)
    segments = None if sides is None else max(sides // 8 + 1, 2)  # OpenSCAD's rule, for each curve
    return Profile(font.written(list(zip(glyphs, places, strict=True)), checked_size(size * _EM, "size"), segments))


def _other_fonts(folders: Sequence[Path]) -> Iterator[Path]:
    """The font files that OpenSCAD finds besides the system's: its own, and a model's."""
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
    """The font of this name; or as fontconfig falls back, one with the same widths, or else DejaVu Sans."""
    family, style = FontName.of(pattern)
    wanted = FontName(family or (DEFAULT_FAMILY if pattern.strip() else OPENSCAD_FAMILY), style)
    families = wanted.family, _SAME_WIDTHS.get(family.casefold(), DEFAULT_FAMILY), DEFAULT_FAMILY
    names = [FontName(each, own) for each in families for own in (style, "")]
    name, file = next((name, file) for name in names if (file := find_font(name, _other_fonts(folders))))
    font = font_in(file)
    if name != wanted:
        warn(
            f"The font {pattern.strip()[:200] or OPENSCAD_FAMILY!r} is not installed, so {font.name} is used. "
            "Install it, or put its file beside the model."
        )
    return font
