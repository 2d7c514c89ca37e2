"""A DXF file as a document of ezdxf's, however loosely it was written.

A file is a list of tags, each a group code and a value. The tags are tidied and written out again for ezdxf to read.
"""

import io
import logging
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...csg.drawings.curves import check_curve_count
from ...runtime.errors import Error
from ...runtime.files import decode_loosely

MAX_BYTES = 64 * 2**20
_BINARY = b"AutoCAD Binary DXF"
# Group codes.
_STARTS_RECORD, _SUBCLASS_MARKER = 0, 100
_REAL_CODES = range(10, 60)
_COMMON_CODES = (5, 6, 8, 48, 60, 62, 67, 330, 370, 420)  # those of every entity: its handle, layer, colour and so on
# These estimate the count of curves before anything is parsed.
_COUNTED = re.compile(r"\n(?:LINE|ARC|CIRCLE|ELLIPSE|SPLINE|VERTEX|INSERT)\n")
_POINT = re.compile(r"\n *+10\n")  # a curve seldom has more than four
# Simple exporters leave out the subclass markers that these entities need.
_SUBCLASSES = {"LWPOLYLINE": "AcDbPolyline", "SPLINE": "AcDbSpline", "ELLIPSE": "AcDbEllipse"}
# Some also say that they are of release 12, or of none, which has no such entities.
_NEWER_ENTITY = re.compile(r"\n0\n(?:LWPOLYLINE|SPLINE|ELLIPSE|HATCH)\n")
_NEWER_HEADER = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n0\nENDSEC\n"
# Millimetres, by the number in $INSUNITS.
_UNITS = {1: 25.4, 2: 304.8, 3: 1609344, 5: 10, 6: 1e3, 7: 1e6, 8: 25.4e-6, 9: 0.0254, 10: 914.4, 11: 1e-7}
_UNITS |= {12: 1e-6, 13: 1e-3, 14: 100, 15: 1e4, 16: 1e5, 21: 1200e3 / 3937}

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or its notes on handles and styles reach the terminal

_Tag = tuple[int, str]
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)


class Document(NamedTuple):
    drawing: Any
    unit: float  # in millimetres, or 1 if it gives none


def parsed(content: bytes) -> Document:
    import ezdxf
    from ezdxf import recover

    if len(content) > MAX_BYTES:
        raise Error(f"It is larger than the limit of {MAX_BYTES >> 20} MB.")
    try:
        tags = _binary_tags(content) if content.startswith(_BINARY) else _text_tags(decode_loosely(content, "It"))
        text = _tidied_text(tags)
        drawing, audit = recover.read(io.BytesIO(text.encode()))
    except Error:
        raise
    except (ezdxf.DXFError, *_MALFORMED) as error:
        raise Error(f"It is not a valid DXF file ({str(error)[:200].strip()}). Export it again.") from None
    # The audit deletes what it cannot mend.
    if lost := [fix for fix in audit.fixes if re.search(r"(Deleted|Removed).*(INSERT|SPLINE|ELLIPSE)", fix.message)]:
        raise Error(f"It has an entity that is not valid ({lost[0].message[:200]}). Export it again.")
    units = re.search(r"\n\$INSUNITS\n70\n(\d{1,2})\n", text, re.IGNORECASE)
    return Document(drawing, float(_UNITS.get(int(units[1]), 1) if units else 1))


def _tidied_text(tags: list[_Tag]) -> str:
    """The tags as ASCII text, with the markers and the version that ezdxf needs."""
    text = "".join(f"{code}\n{value}\n" for record in _records(tags) for code, value in _marked(record))
    text = re.sub(r"[^\0-\x7f]", lambda found: rf"\U+{min(ord(found[0]), 0xFFFD):04X}", text)
    if _NEWER_ENTITY.search(text) and not re.search(r"\n\$ACADVER\n1\nAC10(1[2-9]|[2-9])", text):
        text = _NEWER_HEADER + re.sub(r"9\n\$ACADVER\n1\n.*\n", "", text)
    return text


def _binary_tags(content: bytes) -> list[_Tag]:
    import struct

    from ezdxf.lldxf.tagger import binary_tags_loader

    try:
        tags = list(binary_tags_loader(content))
    except struct.error:
        raise Error("It is cut short. Export it again.") from None
    return [(code, value.hex() if isinstance(value, bytes) else str(value).replace("\n", " ")) for code, value in tags]


def _text_tags(text: str) -> list[_Tag]:
    check_curve_count(max(len(_COUNTED.findall(text)), len(_POINT.findall(text)) // 4))
    lines = text.strip().split("\n")
    tags = []
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    for index, (word, value) in enumerate(zip(lines[::2], lines[1::2], strict=False)):
        try:
            code, value = int(word), value.strip()
            if code in _REAL_CODES:
                value = value.replace(",", ".")  # some exporters follow the locale
                if not math.isfinite(float(value)):
                    raise ValueError
        except ValueError:
            raise Error(
                f"line {skipped + 2 * index + 1}: It is not a valid DXF file: {word.strip()[:20]!r} and "
                f"{value[:20]!r} are not a group code and its value. Export it again."
            ) from None
        if (code, value.upper()) == (_STARTS_RECORD, "EOF"):
            break
        tags.append((code, value.upper() if code == _STARTS_RECORD else value))
    if [value for code, value in tags if code == _STARTS_RECORD][-1:] != ["ENDSEC"]:
        raise Error("It is not a whole DXF file: its last section does not end. Export it again.")
    return [*tags, (_STARTS_RECORD, "EOF")]


def _records(tags: list[_Tag]) -> Iterator[list[_Tag]]:
    starts = [index for index, (code, _) in enumerate(tags) if code == _STARTS_RECORD]
    return (tags[start:end] for start, end in zip(starts, [*starts[1:], len(tags)], strict=True))


def _marked(record: list[_Tag]) -> list[_Tag]:
    """The record, with its subclass markers put in if it needs them and has none."""
    first, *rest = record
    subclass = _SUBCLASSES.get(first[1])
    if subclass is None or (_SUBCLASS_MARKER, subclass) in rest:
        return record
    common = [(code, value) for code, value in rest if code in _COMMON_CODES]
    own = [(code, value) for code, value in rest if code not in (*_COMMON_CODES, _SUBCLASS_MARKER)]
    return [first, (_SUBCLASS_MARKER, "AcDbEntity"), *common, (_SUBCLASS_MARKER, subclass), *own]
