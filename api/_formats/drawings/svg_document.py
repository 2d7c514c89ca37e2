"""An SVG file as a tree with styles, lengths and transforms. No entity is expanded, and nothing else is opened."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from lxml import etree

from ...intervals.transforms import cos_sin
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ...runtime.files import decode_loosely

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
_PROPERTIES = {
    *("fill", "fill-rule", "fill-opacity", "opacity", "display", "visibility", "clip-path", "mask"),
    *("stroke", "stroke-width", "stroke-linecap"),
}


def parsed(content: bytes) -> Any:
    """The root element."""
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise Error("It is compressed, but cannot be unpacked. Export it again.") from None
    if len(content) > MAX_BYTES:
        raise Error(f"It is larger than the limit of {MAX_BYTES >> 20} MB.")
    text = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", decode_loosely(content, "It"))
    if doctype := _DOCTYPE.match(text, max(text.find("<!DOCTYPE"), 0)):
        text = text[: doctype.start()] + "\n" * doctype[0].count("\n") + text[doctype.end() :]
    if "<!ENTITY" in text:
        raise Error("It declares XML entities, which are not expanded. Save it as plain SVG.")
    text = _ENTITY_AS_NAMESPACE.sub(lambda found: found[1] + _NAMESPACES.get(found[2], f"urn:{found[2]}"), text)
    # Large trees are allowed for the sake of long paths. With no DOCTYPE, nothing can grow.
    parser = etree.XMLParser(
        resolve_entities=False, recover=True, huge_tree=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError:
        root = None
    faults = [each for each in parser.error_log if each.domain_name != "NAMESPACE"]
    if entities := [each for each in faults if "UNDECLARED_ENTITY" in each.type_name]:
        raise Error(
            f"line {entities[0].line}: It uses an XML entity, and those are not expanded. Save it as plain SVG."
        )
    faults = [each for each in faults if each.level_name != "WARNING"]
    if root is None or faults:
        cause = f"line {faults[0].line}: {faults[0].message[:200]}" if faults else "it is empty"
        raise Error(f"It is not valid XML ({cause}). Export it again.")
    if name_of(root) != "svg":
        raise Error("It is not an SVG drawing: its outermost element is not <svg>.")
    return root


def name_of(element: Any) -> str:
    """Nothing, for an element of some editor's own."""
    namespace, _, name = str(element.tag).rpartition("}")
    return name if namespace.rstrip("/") in ("", "{" + _NAMESPACES["ns_svg"]) else ""


def attribute(element: Any, name: str) -> str | None:
    """In any namespace, declared or not."""
    return next((value for key, value in element.items() if re.split("[}:]", key)[-1] == name), None)


def failure(element: Any, problem: str) -> Error:
    return Error(f"line {element.sourceline}: <{name_of(element)}> {problem}")


def styler(root: Any) -> Callable[[Any], dict[str, str]]:
    """Gives an element's own properties: its attributes, under those of style sheets, under its `style`."""
    sheets = ["".join(each.itertext()) for each in root.iter("{*}style")]
    matched = _matched(root, sheets) if sheets else {}

    def style_of(element: Any) -> dict[str, str]:
        pairs = [*element.items(), *matched.get(element, ()), *_declarations(element.get("style", ""))]
        pairs = [(key, value.strip().lower()) for key, value in pairs if key in _PROPERTIES]
        pairs.sort(key=lambda pair: pair[1].endswith("important"))
        return {key: value.partition("!")[0].strip() for key, value in pairs if value != "inherit"}

    return style_of


def _declarations(text: str) -> list[tuple[str, str]]:
    parts = (each.partition(":") for each in re.sub(r"/\*.*?(?:\*/|$)", "", text, flags=re.DOTALL).split(";"))
    return [(key.strip().lower(), value) for key, _, value in parts if value]


def _matched(root: Any, sheets: list[str]) -> dict[Any, list[tuple[str, str]]]:
    import cssselect2
    import tinycss2

    matcher = cssselect2.Matcher()
    for rule in (rule for sheet in sheets for rule in tinycss2.parse_stylesheet(sheet)):
        if rule.type == "qualified-rule":
            try:
                selectors = cssselect2.compile_selector_list(rule.prelude)
            except cssselect2.SelectorError:
                continue  # as a browser does
            for selector in selectors:
                matcher.add_selector(selector, _declarations(tinycss2.serialize(rule.content)))
    return {
        each.etree_element: [pair for *_, pseudo, pairs in matcher.match(each) if not pseudo for pair in pairs]
        for each in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree()
    }


class Length(NamedTuple):
    number: float
    unit: str

    @staticmethod
    def of(text: str | None, element: Any, name: str) -> "Length | None":
        if text is None or text.strip() in ("", "auto"):
            return None
        found = _LENGTH.fullmatch(text[:200])
        if not found or found[2].lower() not in ("", "%", *MILLIMETRES, *_FONT_SIZES) or math.isinf(float(found[1])):
            raise failure(element, f"needs a length for {name}, not {text[:40]!r}.")
        number, unit = float(found[1]), found[2].lower()
        return Length(number * _FONT_SIZES[unit], "px") if unit in _FONT_SIZES else Length(number, unit)

    def in_user_units(self, whole: float) -> float:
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
    """In the order of SVG's `matrix()`."""
    return np.array([(a, c, x), (b, d, y), (0, 0, 1)], float)


def _turn(degrees: float, x: float = 0, y: float = 0) -> Floats:
    cosine, sine = cos_sin(degrees)
    return affine(cosine, sine, -sine, cosine, x, y) @ affine(x=-x, y=-y)


_TRANSFORMS: dict[tuple[str, int], Callable[..., Floats]] = {
    ("matrix", 6): affine,
    ("translate", 1): lambda x: affine(x=x),
    ("translate", 2): lambda x, y: affine(x=x, y=y),
    ("scale", 1): lambda factor: affine(factor, d=factor),
    ("scale", 2): lambda x, y: affine(x, d=y),
    ("rotate", 1): _turn,
    ("rotate", 3): _turn,
    ("skewx", 1): lambda degrees: affine(c=math.tan(math.radians(degrees))),
    ("skewy", 1): lambda degrees: affine(b=math.tan(math.radians(degrees))),
}


def transform_of(element: Any) -> Floats:
    matrix, text = affine(), element.get("transform", "").lower()
    *calls, rest = text.split(")")
    for name, _, listed in (call.partition("(") for call in calls):
        values = numbers_in(re.sub("px|deg", "", listed), element, "transform")
        if (make := _TRANSFORMS.get((name.strip(", \t\n"), len(values)))) is None:
            raise failure(element, f"has a transform that is not understood: {text[:80]!r}.")
        matrix = matrix @ make(*values)
    if rest.strip(",; \t\n") not in ("", "none"):
        raise failure(element, f"has a transform that is not understood: {text[:80]!r}.")
    return matrix


def view_box(element: Any) -> list[float] | None:
    """Its left, top, width and height."""
    box = numbers_in(element.get("viewBox", "").replace("px", ""), element, "viewBox")
    if box and (len(box) != 4 or min(box[2:]) <= 0):
        raise failure(element, "needs a viewBox of four numbers, with a positive width and height.")
    return box or None


def fitted(element: Any, width: float, height: float) -> Floats:
    """The map of its view box into a frame of this size."""
    if (box := view_box(element)) is None:
        return affine()
    frame, words = np.array([width, height]), element.get("preserveAspectRatio", "").lower()
    scales = frame / box[2:]
    if "none" not in words:
        scales[:] = scales.max() if "slice" in words else scales.min()
    shares = [0 if f"{axis}min" in words else 1 if f"{axis}max" in words else 0.5 for axis in "xy"]
    x, y = (frame - scales * box[2:]) * shares - scales * box[:2]
    return affine(scales[0], 0, 0, scales[1], x, y)
