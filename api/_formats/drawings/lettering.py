"""`text`: lines of letters as a profile."""

import os

from ...csg.operations.profiles import Profile
from ...csg.sets import EMPTY
from ...csg.shapes.sizes import checked_size
from ...runtime.arguments import advised
from ...runtime.checks import one_of, shown
from ...runtime.errors import Error
from ...runtime.files import PathLike, as_path
from .font_search import DEFAULT_FAMILY, SUFFIXES, FontFile, FontName, alternatives, find_font
from .fonts import check_length, font_in

ALIGNMENTS = {"left": 0.0, "center": 0.5, "right": 1.0}  # the fraction of a line that lies before the origin
_TAB = 4  # characters


@advised
def text(string: str, size: float = 10, font: PathLike | None = None, align: str = "left") -> Profile:
    """The letters of a string as a profile, ready to extrude. The first line stands on the x axis.

    `size` is the font size as a length: capitals are about 0.7 times as tall. `font` is a font's file, or the name of
    an installed one, such as "DejaVu Serif" or "DejaVu Sans:style=Bold"; the default is DejaVu Sans. `align` puts the
    "left" end, the "center" or the "right" end of each line at x = 0.
    """
    if not isinstance(string, str):
        raise Error(f"string must be text, not {shown(string)}. For a number, write str(number).")
    check_length(string)
    em = checked_size(size, "size")
    before_origin = ALIGNMENTS[one_of(align, "align", ALIGNMENTS)]
    face = font_in(_file_of(DEFAULT_FAMILY if font is None else font))
    places = []
    for row, line in enumerate(string.expandtabs(_TAB).splitlines()):
        glyphs = face.glyphs(line)
        x = -before_origin * sum(glyph.advance[0] for glyph in glyphs)
        for glyph in glyphs:
            places.append((glyph, (x, -row * face.line_height)))
            x += glyph.advance[0]
    if problem := face.missing_characters([glyph for glyph, _ in places]):
        raise Error(f"{problem} Choose another with font=.")
    if (shape := face.written(places, em)) is EMPTY:
        raise Error(f"The text {shown(string)} draws nothing in the font {face.name}.")
    return Profile(shape)


def _file_of(font: PathLike) -> FontFile:
    if not isinstance(font, str | os.PathLike):
        raise Error(f"font must be a family's name or a file's path, not {shown(font)}.")
    if not isinstance(font, str) or font.lower().endswith(SUFFIXES) or "/" in font:
        return FontFile(as_path(font).absolute())
    name = FontName.of(font)
    if (file := find_font(name)) is None:
        raise Error(f"The font {font[:200]!r} is not installed. {alternatives(name)} Or give a font file's path.")
    return file
