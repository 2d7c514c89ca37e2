"""A font file: HarfBuzz chooses and places its glyphs, and gives their outlines."""

import io
import struct
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import uharfbuzz

from ...csg.drawings.curves import Chain, bezier, faceted
from ...csg.drawings.filling import filled
from ...csg.rewriting import any_of
from ...csg.sets import EMPTY, Set, moved
from ...intervals.boxes import Affine
from ...runtime.errors import Error
from ...runtime.files import read_bytes
from .font_search import FontFile

MAX_CHARACTERS = 10_000
MAX_FONT_BYTES = 256 * 2**20
_TYPOGRAPHIC_EXTENTS = slice(68, 72)  # the bytes of the ascender and descender in the OS/2 table
_UNPACKED_SIZE = slice(16, 20)  # its bytes in a web font's header
_UNITS = 2**20  # to the em. HarfBuzz rounds places to whole units, and this is finer than any font.


class Glyph(NamedTuple):
    """One glyph as HarfBuzz has placed it. Lengths are in ems."""

    number: int  # 0 for a character that the font lacks
    character: str
    offset: tuple[float, float]
    advance: tuple[float, float]


class _Pen:
    """Gathers contours, by the method names that font libraries call."""

    def __init__(self) -> None:
        self.contours: list[Chain] = []
        self._place = (0.0, 0.0)

    def moveTo(self, point: tuple[float, float]) -> None:
        self.contours.append([])
        self._place = point

    def lineTo(self, *points: tuple[float, float]) -> None:
        self.contours[-1].append(bezier(self._place, *points) / (_UNITS, _UNITS, 1))
        self._place = points[-1]

    curveTo = qCurveTo = lineTo

    def closePath(self) -> None:
        """Filling closes every contour."""


class Font:
    def __init__(self, file: FontFile) -> None:
        face = uharfbuzz.Face(_unpacked(read_bytes(file.path, MAX_FONT_BYTES), file), file.face)
        if not (face.glyph_count and {"glyf", "CFF ", "CFF2"} & set(face.table_tags)):
            raise Error(f"{file.path} is not a TrueType or OpenType font with outlines.")
        self.name: str = face.get_name(uharfbuzz.OTNameIdPredefined.FULL_NAME) or file.path.name
        self._font = uharfbuzz.Font(face)
        self._font.scale = _UNITS, _UNITS
        if file.instance is not None:
            self._font.var_named_instance = file.instance
        self._shapes: dict[tuple[int, int | None], Set] = {}

    @property
    def line_height(self) -> float:
        extents = self._font.get_font_extents("ltr")
        return float(extents.ascender - extents.descender + extents.line_gap) / _UNITS

    def glyphs(self, line: str, direction: str = "", script: str = "", language: str = "") -> list[Glyph]:
        """A line's glyphs from left to right, with kerning, ligatures and accents. An option left empty is guessed."""
        if not line:
            return []
        buffer = uharfbuzz.Buffer()
        buffer.add_codepoints(list(map(ord, line)))
        for name, value in (("direction", direction), ("script", script), ("language", language)):
            if value and value.isascii():
                setattr(buffer, name, value)
        buffer.guess_segment_properties()
        buffer.cluster_level = uharfbuzz.BufferClusterLevel.CHARACTERS
        uharfbuzz.shape(self._font, buffer)
        return [
            Glyph(
                info.codepoint,
                line[info.cluster],
                (place.x_offset / _UNITS, place.y_offset / _UNITS),
                (place.x_advance / _UNITS, place.y_advance / _UNITS),
            )
            for info, place in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True)
        ]

    def stacked(self, glyphs: list[Glyph]) -> list[Glyph]:
        """Place vertical text as FreeType does: in a font with no vertical metrics, a glyph is centred in its line."""
        face = self._font.face
        metrics = face.reference_table("OS/2").data[_TYPOGRAPHIC_EXTENTS]
        if "vmtx" in face.table_tags or len(metrics) < 4:
            return glyphs
        ascent, descent = struct.unpack(">hh", metrics)
        step = (descent - ascent) / face.upem
        return [
            each._replace(offset=(each.offset[0], (step - sum(self.ink(each)[1:])) / 2), advance=(0.0, step))
            for each in glyphs
        ]

    def ink(self, glyph: Glyph) -> tuple[float, float, float]:
        """The width, bottom and top of a glyph's outline, in ems."""
        box = self._font.get_glyph_extents(glyph.number)
        return (box.width / _UNITS, (box.y_bearing + box.height) / _UNITS, box.y_bearing / _UNITS) if box else (0, 0, 0)

    def written(self, places: Sequence[tuple[Glyph, Any]], em: float, segments: int | None = None) -> Set:
        """The union of glyphs, each at a place that is given in ems. `segments` turns each curve into so many lines."""
        shapes = []
        for glyph, (x, y) in places:
            if (shape := self._shape(glyph.number, segments)) is not EMPTY:
                offset = (x + glyph.offset[0]) * em, (y + glyph.offset[1]) * em, 0
                shapes.append(moved(shape, Affine.of(((em, 0, 0), (0, em, 0), (0, 0, 1)), offset)))
        return any_of(*shapes)

    def _shape(self, number: int, segments: int | None) -> Set:
        """A glyph's region. It is cached, so that a letter is faceted once however often it is written."""
        if (number, segments) not in self._shapes:
            pen = _Pen()
            self._font.draw_glyph_with_pen(number, pen)
            contours = pen.contours
            if segments:
                contours = [[line for curve in contour for line in faceted(curve, segments)] for contour in contours]
            self._shapes[number, segments] = filled(contours, is_even_odd=False)
        return self._shapes[number, segments]

    def missing_characters(self, glyphs: Sequence[Glyph]) -> str:
        """A sentence that names the characters that the font lacks; empty if it has them all."""
        missing = list(dict.fromkeys(glyph.character for glyph in glyphs if glyph.number == 0))
        names = [f"{each!r} (U+{ord(each):04X} {unicodedata.name(each, 'with no name')})" for each in missing[:5]]
        more = f" and {len(missing) - 5:,} more" if len(missing) > 5 else ""
        return f"The font {self.name} has no glyph for {', '.join(names)}{more}." if missing else ""


def _unpacked(content: bytes, file: FontFile) -> bytes:
    """The plain font in a WOFF or WOFF2 file, which HarfBuzz cannot read. Any other is given back as it is."""
    if content[:4] not in (b"wOFF", b"wOF2"):
        return content
    from fontTools.ttLib import TTFont

    if int.from_bytes(content[_UNPACKED_SIZE]) > MAX_FONT_BYTES:
        raise Error(f"{file.path} unpacks to more than the limit of {MAX_FONT_BYTES >> 20} MB.")
    try:
        font = TTFont(io.BytesIO(content))
        font.flavor = None
        plain = io.BytesIO()
        font.save(plain)
    except ImportError:
        raise Error(f"{file.path} is a WOFF2 font. To read it, run: pip install brotli") from None
    except Exception as error:  # fontTools lets through whatever its decompressors raise
        raise Error(f"{file.path} is a damaged web font: {str(error)[:200]}") from None
    return plain.getvalue()


def font_in(file: FontFile) -> Font:
    """The font in a file, which is read again only if it has changed."""
    return _font_in(file, file.path.stat().st_mtime_ns if file.path.is_file() else 0)


@lru_cache(maxsize=16)
def _font_in(file: FontFile, modified: int) -> Font:
    return Font(file)


def check_length(string: str) -> None:
    if len(string) > MAX_CHARACTERS:
        raise Error(f"The text has {len(string):,} characters; the limit is {MAX_CHARACTERS:,}.")
