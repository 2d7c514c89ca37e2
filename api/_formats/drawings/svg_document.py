"""An SVG file as a tree, with its lengths and transforms. No entity is expanded, and nothing else is opened."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...intervals.transforms import cos_sin
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.files import decode_loosely
from ..xml_trees import parsed_xml, syntax_problem

Size: TypeAlias = tuple[float, float]  # a width and a height

MAX_BYTES = 32 * 2**20
PIXEL = 25.4 / 96  # millimetres
MILLIMETRES = {"px": PIXEL, "mm": 1.0, "cm": 10.0, "m": 1000.0, "q": 0.25, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6}
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_LENGTH = re.compile(rf"\s*({NUMBER.pattern})\s*([a-zA-Z]*|%)\s*")
_FONT_SIZES = {"em": 16, "ex": 8}  # pixels, as in a browser
_QUOTED = r""""[^"]*+"|'[^']*+'"""
_DOCTYPE = re.compile(
    rf"""<!DOCTYPE(?:{_QUOTED}|[^\[>"']|\[(?:<!--.*?(?:-->|\Z)|{_QUOTED}|[^\]"'])*+\])*+>""", re.DOTALL
)
_ENTITY_AS_NAMESPACE = re.compile(r"""(xmlns(?::[\w.-]++)?\s*+=\s*+["'])&([\w.-]++);""")  # as Illustrator writes
_NAMESPACES = {"ns_svg": "http://www.w3.org/2000/svg", "ns_xlink": "http://www.w3.org/1999/xlink"}


def parsed(content: bytes) -> Any:
    """The root element of an SVG or SVGZ file."""
    text = _without_prolog(decode_loosely(_unpacked(content), "It"))
    # Huge trees are allowed for the sake of long paths. With no DOCTYPE, nothing can grow.
    root, log = parsed_xml(text.encode(), huge_tree=True, remove_pis=True)
    for entry in log:
        if "UNDECLARED_ENTITY" in entry.type_name:
            raise Error(f"line {entry.line}: It uses an XML entity, and those are not expanded. Save it as plain SVG.")
    if problem := syntax_problem(root, log):
        raise Error(f"It is not valid XML ({problem}). Export it again.")
    if name_of(root) != "svg":
        raise Error("It is not an SVG drawing: its outermost element is not <svg>.")
    return root


def _unpacked(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise Error("It is compressed, but cannot be unpacked. Export it again.") from None
    if len(content) > MAX_BYTES:
        raise Error(f"It is larger than the limit of {MAX_BYTES >> 20} MB.")
    return content


def _without_prolog(text: str) -> str:
    """The text without its XML declaration and its DOCTYPE. Every element stays on its line."""
    text = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", text)
    if doctype := _DOCTYPE.match(text, max(text.find("<!DOCTYPE"), 0)):
        text = text[: doctype.start()] + "\n" * doctype[0].count("\n") + text[doctype.end() :]
    if "<!ENTITY" in text:
        raise Error("It declares XML entities, which are not expanded. Save it as plain SVG.")
    return _ENTITY_AS_NAMESPACE.sub(lambda found: found[1] + _NAMESPACES.get(found[2], f"urn:{found[2]}"), text)


def name_of(element: Any) -> str:
    """An SVG element's name. It is empty for one in another namespace, such as an editor's own."""
    namespace, _, name = str(element.tag).rpartition("}")
    return name if namespace.rstrip("/") in ("", "{" + _NAMESPACES["ns_svg"]) else ""


def failure(element: Any, problem: str) -> Error:
    return Error(f"line {element.sourceline}: <{name_of(element)}> {problem}")


class Length(NamedTuple):
    number: float
    unit: str

    @staticmethod
    def of(text: str | None, element: Any, name: str) -> "Length | None":
        """Parse the text of the element's attribute `name`. None means that it is missing, or "auto"."""
        if text is None or text.strip() in ("", "auto"):
            return None
        found = _LENGTH.fullmatch(text[:200])
        if not found or found[2].lower() not in ("", "%", *MILLIMETRES, *_FONT_SIZES) or math.isinf(float(found[1])):
            raise failure(element, f"needs a length for {name}, not {text[:40]!r}.")
        number, unit = float(found[1]), found[2].lower()
        return Length(number * _FONT_SIZES[unit], "px") if unit in _FONT_SIZES else Length(number, unit)

    def in_user_units(self, whole: float) -> float:
        """The length in the drawing's own units, in which 100% is `whole`."""
        if self.unit in ("", "px"):
            return self.number
        return self.number * (whole / 100 if self.unit == "%" else MILLIMETRES[self.unit] / PIXEL)


def numbers_in(text: str, element: Any, name: str) -> list[float]:
    if NUMBER.sub("", text).replace(",", "").strip():
        raise failure(element, f"needs numbers for {name}, not {text[:40]!r}.")
    numbers = list(map(float, NUMBER.findall(text)))
    if not all(map(math.isfinite, numbers)):
        raise failure(element, f"has a number in {name} that is too large.")
    return numbers


def affine(a: float = 1, b: float = 0, c: float = 0, d: float = 1, x: float = 0, y: float = 0) -> Floats:
    """A 3 x 3 affine matrix, from entries in the order of SVG's `matrix()`."""
    return np.array([(a, c, x), (b, d, y), (0, 0, 1)], float)


def _rotation(degrees: float, x: float = 0, y: float = 0) -> Floats:
    cosine, sine = cos_sin(degrees)
    return affine(cosine, sine, -sine, cosine, x, y) @ affine(x=-x, y=-y)


# By name and count of arguments.
_TRANSFORMS: dict[tuple[str, int], Callable[..., Floats]] = {
    ("matrix", 6): affine,
    ("translate", 1): lambda x: affine(x=x),
    ("translate", 2): lambda x, y: affine(x=x, y=y),
    ("scale", 1): lambda factor: affine(factor, d=factor),
    ("scale", 2): lambda x, y: affine(x, d=y),
    ("rotate", 1): _rotation,
    ("rotate", 3): _rotation,
    ("skewx", 1): lambda degrees: affine(c=math.tan(math.radians(degrees))),
    ("skewy", 1): lambda degrees: affine(b=math.tan(math.radians(degrees))),
}


def transform_of(element: Any) -> Floats:
    text = element.get("transform", "").lower()
    matrix = affine()
    *calls, rest = text.split(")")
    for name, _, listed in (call.partition("(") for call in calls):
        values = numbers_in(re.sub("px|deg", "", listed), element, "transform")
        if (make := _TRANSFORMS.get((name.strip(", \t\n"), len(values)))) is None:
            raise failure(element, f"has a transform that is not understood: {text[:80]!r}.")
        matrix = matrix @ make(*values)
    if rest.strip(",; \t\n") not in ("", "none"):
        raise failure(element, f"has a transform that is not understood: {text[:80]!r}.")
    return matrix


class ViewBox(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def size(self) -> Size:
        return self.width, self.height


def view_box(element: Any) -> ViewBox | None:
    numbers = numbers_in(element.get("viewBox", "").replace("px", ""), element, "viewBox")
    if not numbers:
        return None
    if len(numbers) != 4 or min(ViewBox(*numbers).size) <= 0:
        raise failure(element, "needs a viewBox of four numbers, with a positive width and height.")
    return ViewBox(*numbers)


def fitted(element: Any, width: float, height: float) -> Floats:
    """The map of an element's view box into a frame of this size, by its `preserveAspectRatio`."""
    if (box := view_box(element)) is None:
        return affine()
    rule = element.get("preserveAspectRatio", "").lower()
    frame = np.array([width, height])
    scales = frame / box.size
    if "none" not in rule:
        scales[:] = scales.max() if "slice" in rule else scales.min()
    x, y = (frame - scales * box.size) * (_alignment(rule, "x"), _alignment(rule, "y")) - scales * (box.left, box.top)
    return affine(scales[0], 0, 0, scales[1], x, y)


def _alignment(rule: str, axis: str) -> float:
    """The fraction of the spare room along an axis that comes before the view box."""
    if f"{axis}min" in rule:
        return 0
    return 1 if f"{axis}max" in rule else 0.5
