"""The parser of `.csg` text. A comment takes a statement off the fast path, so both paths are tried."""

import pytest

import berncsg as bc
from berncsg._formats.openscad.syntax import parse


def outline(node):
    return (node.modifiers + node.name, node.arguments, *map(outline, node.children))


@pytest.mark.parametrize("gap", ["", " /* ; } */ ", " // )\n"])
@pytest.mark.parametrize(
    "text, expected",
    [
        ("a(); ; b(1, true);", [("a", {}), ("b", {0: 1, 1: True})]),
        ("a() { b(); %c(); } d();", [("a", {}, ("b", {}), ("%c", {})), ("d", {})]),
        ("a() b() { c(); } d();", [("a", {}, ("b", {}, ("c", {}))), ("d", {})]),
        ("a($fn = 3, m = [[1, 2e1], []], u = undef);", [("a", {"$fn": 3, "m": [[1, 20], []], "u": None})]),
        ("a(2, v = [.5, +1, -inf, [false]],);", [("a", {0: 2, "v": [0.5, 1, float("-inf"), [False]]})]),
        (r'a(t = "x = \"y\";\n");', [("a", {"t": 'x = "y";\n'})]),
    ],
)
def test_statements(text, expected, gap):
    assert list(map(outline, parse(text.replace("(", gap + "(")).children)) == expected


@pytest.mark.parametrize(
    "text, message",
    [
        ("a();\n}", "line 2: Expected a node"),
        ("a() {\nb()\n}", "line 3: Expected a node"),
        ("a(1 2);", "Expected ','"),
        ("a(x = NaN);", "Expected a value"),
        ("a([1,\n[2);", "line 2: Expected ','"),
    ],
)
def test_errors_name_their_line(text, message):
    with pytest.raises(bc.Error, match=message):
        parse(text)
