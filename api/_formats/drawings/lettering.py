"""`text`: lines of letters as a profile."""

import os

from ...csg.operations.profiles import Profile
from ...csg.sets import EMPTY
from ...csg.shapes.standard import checked_size
from ...runtime.arguments import advised
from ...runtime.checks import one_of, shown
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path
from .font_search import DEFAULT_FAMILY, SUFFIXES, FontFile, FontName, alternatives, find_font
from .fonts import check_length, font_in

ALIGNMENTS = {"left": 0.0, "center": 0.5, "right": 1.0}  # the share of a line that lies before the origin
_TAB = 4  # characters


@advised
def text(string: str, size: float = 10, font: PathLike | None = None, align: str = "left") -> Profile:
    """Letters with curved outlines and kerning. `size` is the em, and the first baseline is the x axis.

    `font` is a file, or a family such as "DejaVu Serif" or "DejaVu Sans:style=Bold". `align` puts the "left" end,
    "center" or "right" end of each line at x = 0.
    """
    if not isinstance(string, str):
        raise Error(f"string must be text, not {shown(string)}. For a number, write str(number).")
    check_length(string)
    em, share = checked_size(size, "size"), ALIGNMENTS[one_of(align, "align", ALIGNMENTS)]
    face, places = font_in(_file_of(DEFAULT_FAMILY if font is None else font)), []
    for row, line in enumerate(string.expandtabs(_TAB).splitlines()):
        glyphs = face.glyphs(line)
        x = -share * sum(glyph.advance[0] for glyph in glyphs)
        for glyph in glyphs:
            places.append((glyph, (x, -row * face.line_height)))
            x += glyph.advance[0]
    if complaint := face.complaint([glyph for glyph, _ in places]):
        raise Error(f"{complaint} Choose another with font=.")
    if (shape := face.written(places, em)) is EMPTY:
        raise Error(f"The text {shown(string)} draws nothing in the font {face.name}.")
    return Profile(shape)


def _file_of(font: PathLike) -> FontFile:
    if not isinstance(font, str | os.PathLike):
        raise Error(f"font must be a family's name or a file's path, not {shown(font)}.")
    if not isinstance(font, str) or font.lower().endswith(SUFFIXES) or "/" in font:
        return FontFile(as_path(font).absolute())
    if (file := find_font(name := FontName.of(font))) is None:
        raise Error(f"The font {font[:200]!r} is not installed. {alternatives(name)} A font's file serves too.")
    return file
