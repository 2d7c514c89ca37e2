"""The properties that style sheets and attributes give to the elements of an SVG tree."""

import re
from collections.abc import Callable
from typing import Any

# The properties that bear on a shape.
_PROPERTIES = {
    *("fill", "fill-rule", "fill-opacity", "opacity", "display", "visibility", "clip-path", "mask"),
    *("stroke", "stroke-width", "stroke-linecap"),
}


def styler(root: Any) -> Callable[[Any], dict[str, str]]:
    """A function that gives an element's own properties: from its `style`, or else a sheet, or else its attributes."""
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
    """For each element, the declarations that the sheets apply to it, weakest first."""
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
