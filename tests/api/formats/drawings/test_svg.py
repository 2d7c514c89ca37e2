"""Many spellings of one drawing: a plate of 40 x 20 mm, with a hole of radius 4 at (10, 15)."""

import gzip
from math import pi

import numpy as np
import pytest

import berncsg as bc

PAGE = 'xmlns="http://www.w3.org/2000/svg" width="40mm" height="20mm" viewBox="0 0 40 20"'
EDGE, HOLE = "M0 0H40V20H0Z", "M6 5a4 4 0 108 0a4 4 0 10-8 0z"
PLATE = f'<path d="{EDGE}{HOLE}"/>'
SAME_WAY = f"{EDGE}M6 5A4 4 0 1 1 14 5A4 4 0 1 1 6 5"


def svg(body, page=PAGE, prologue=""):
    return f"{prologue}<svg {page}>{body}</svg>"


def read(tmp_path, content, **options):
    (path := tmp_path / "a.svg").write_bytes(content.encode() if isinstance(content, str) else content)
    return bc.read_profile(path, **options)


SPELLINGS = {
    "nonzero": svg(PLATE),
    "inherited rule": svg(f'<g style="fill-rule: evenodd"><path d="{SAME_WAY}"/></g>'),
    "style sheet": svg(
        "<style>g > .a {fill-rule:evenodd} #b {display:none !important}</style>"
        f'<g><path class="c a" fill-rule="nonzero" d="{SAME_WAY}"/></g><circle id="b" style="display:inline" r="9"/>'
    ),
    "white erases": svg(
        '<rect width="100%" height="100%"/><circle cx="1" cy=".5" r=".4" transform="scale(10)" fill="#FFF"/>'
    ),
    "loose lines": svg(
        '<g fill="none" stroke="red"><line x2="40"/><polyline points="0,20 40,20 40,0"/><path d="M0 20V.001"/>'
        '<rect x="6" y="1" width="8" height="8" ry="9"/><ellipse cx="10" cy="5" rx="4" ry="4"/></g>'
    ),
    "outlined in white": svg(
        '<rect width="99" height="99" fill="white"/>'
        f'<g fill="white" stroke="black"><path d="{EDGE}"/><circle cx="10" cy="5" r="4"/></g>'
    ),
    "no units": svg(PLATE, 'viewBox="0,0,40,20" width="100%"'),
    "centimetres": svg(f'<g transform="translate(-5 7),scale(2)">{PLATE}</g>', 'width="4cm" viewBox="-5 7 80 40"'),
    "pixels": svg(f'<g transform="scale({96 / 25.4})">{PLATE}</g>', f'width="40mm" height="{20 / 25.4}in"'),
    "letterbox": svg(PLATE, 'width="90mm" height="20mm" viewBox="0 0 40 20" preserveAspectRatio="xMinYMid"'),
    "used and turned": svg(
        f'<defs><g id="a" transform="rotate(90 3 4)">{PLATE}</g></defs><marker><circle r="9"/></marker>'
        '<use xlink:href="#a" x="1" transform="rotate(-90,3,4) matrix(1 0 0 1 -1 0)"/>'
    ),
    "symbol": svg(f'<symbol id="a" viewBox="0 0 80 40">{PLATE}</symbol><use href="#a" width="80" height="40"/>'),
    "Illustrator": svg(
        f'<switch><foreignObject requiredExtensions="x"/><g>{PLATE}</g></switch>',
        PAGE.replace("http://www.w3.org/2000/svg", "&ns_svg;"),
        '<?xml version="1.0"?><!DOCTYPE svg PUBLIC "a" "svg11.dtd" [<!ENTITY ns_svg "http://www.w3.org/2000/svg">]>',
    ),
    "UTF-16": svg(f"<title>é</title>{PLATE}", prologue='<?xml version="1.0" encoding="UTF-16"?>').encode("utf-16"),
    "compressed": gzip.compress(svg(PLATE).encode()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(name, tmp_path):
    profile = read(tmp_path, SPELLINGS[name])
    rim = [(13.9999, 15), (14.0001, 15), (12.8284, 17.8284), (12.8285, 17.8285)]
    assert profile.contains(rim).tolist() == [False, True, False, True]
    solid = profile.extrude(1)
    assert solid.mesh().bounds[:, :2].ravel() == pytest.approx([0, 0, 40, 20], abs=1e-9)
    assert float(solid.volume(1e-6)) == pytest.approx(800 - 16 * pi, rel=3e-5 if "lines" in name else 1e-6)


def test_curves_and_a_sheared_ellipse(tmp_path):
    body = '<path d="M0 0Q1 3 2 0T4 0z M10 0c0 1 3 1 3 0s3-1 3 0"/>'
    body += '<path transform="skewX(30)" d="M20 9a3 2 25 1 0 0 .001z"/>'
    assert float(read(tmp_path, svg(body)).extrude(1).volume(1e-5)) == pytest.approx(4 + 3.6 + 6 * pi, rel=2e-5)


def test_a_smooth_curve_follows_only_its_own_kind(tmp_path):
    """After a cubic, T starts straight; and so does S after a quadratic."""
    body = '<path d="M0 0c0 1 3 1 3 0T6 -1T9 0S12 9 15 0V9H0z"/>'
    same = '<path d="M0 0c0 1 3 1 3 0Q3 0 6 -1Q9 -2 9 0C9 0 12 9 15 0V9H0z"/>'
    assert read(tmp_path, svg(body)).extrude(1).mesh().volume == read(tmp_path, svg(same)).extrude(1).mesh().volume


def test_layers_and_what_is_left_out(tmp_path):
    content = svg('<g i:label="Cut"><rect width="2" height="3" fill="none" stroke="red"/></g><circle r="1"/><text/>')
    with pytest.warns(UserWarning, match="text"):
        assert read(tmp_path, content, layer="cut").extrude(1).mesh().volume == pytest.approx(6)
    with pytest.warns(UserWarning, match="lines with no fill, such as the <rect> on line 1.*; text"):
        assert not read(tmp_path, content).contains((1.5, 18))[0]
    with pytest.raises(bc.Error, match="'Etch'. Its layers are: 'Cut'"):
        read(tmp_path, content, layer="Etch")


NESTED_USES = "".join(f'<g id="a{k + 1}">' + f'<use href="#a{k}"/>' * 10 + "</g>" for k in range(9))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (svg('<path id="lid" fill="none" d="M1 2H5V6"/>'), r"open: the <path> 'lid' on line 1 .* at \(1, 18\)"),
        (svg('<path d="&a;"/>', prologue=f'<!DOCTYPE svg [<!ENTITY a "{EDGE}">]>'), "entity, and those are not"),
        (svg(f"&a;{PLATE}", prologue='<!DOCTYPE svg [<!ENTITY a SYSTEM "a.svg">]>'), "entity, and those are not"),
        (svg(f'<circle id="a0" r="1"/>{NESTED_USES}'), "limit of 200,000"),
        (svg('<g id="a"><use href="#a"/></g>'), "uses itself"),
        (svg("<g>" * 230 + "</g>" * 230), "limit of 200 levels"),
        (svg('<path d="M0 0L1"/>'), "path data"),
        (svg('<path d="M0 0L1e999 0 0 1z"/>'), "path data"),
        (svg('<circle r="big"/>'), "a length for r"),
        (svg('<circle r="1" transform="spin(3)"/>'), "transform"),
        (svg(PLATE)[:-9], "not valid XML"),
        (svg(""), "no closed shape"),
        ("<html/>", "not an SVG"),
    ],
)
def test_bad_files(content, message, tmp_path):
    with pytest.raises(bc.Error, match=message):
        read(tmp_path, content)


def test_percentages_in_a_symbol_follow_each_use(tmp_path):
    (tmp_path / "a.svg").write_text(
        '<svg viewBox="0 0 20 20"><symbol id="a"><rect width="50%" height="100%"/></symbol>'
        '<use href="#a" width="2" height="2"/><use href="#a" x="10" width="8" height="8"/></svg>'
    )
    assert bc.read_profile(tmp_path / "a.svg").bounds == pytest.approx(np.array([(0, 12), (14, 20)]), abs=1e-3)
