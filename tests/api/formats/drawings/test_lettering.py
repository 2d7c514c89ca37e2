"""Text, against fontTools' own measures of the glyphs."""

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.areaPen import AreaPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont

import berncsg as bc
from berncsg._formats.drawings import font_search

DEJAVU = TTFont(font_search.bundled_folder() / "DejaVuSans.ttf")


def corners(profile):
    return profile.extrude(1).mesh().bounds[:, :2]


@pytest.mark.parametrize("character", "B8g@é")
def test_a_glyph_has_its_true_area(character):
    glyphs = DEJAVU.getGlyphSet()
    glyphs[DEJAVU.getBestCmap()[ord(character)]].draw(pen := AreaPen(glyphs))
    volume = bc.text(character, 2048).extrude(1).volume(1e-4)
    assert volume.lo <= abs(pen.value) <= volume.hi


def test_kerning_alignment_and_lines():
    kern, (a, _), (v, _) = DEJAVU["kern"].kernTables[0]["A", "V"], DEJAVU["hmtx"]["A"], DEJAVU["hmtx"]["V"]
    right, drop = a + kern + DEJAVU["glyf"]["V"].xMax, DEJAVU["hhea"].ascent - DEJAVU["hhea"].descent
    assert kern < -100 and corners(bc.text("AV", 2048))[1, 0] == pytest.approx(right, abs=0.01)
    lower, upper = corners(bc.text("AV\r\nI", 2048, align="center"))
    assert (upper[0], lower[1]) == pytest.approx((right - (a + kern + v) / 2, -drop), abs=0.01)


@pytest.mark.parametrize("flavor", [None, "woff"])
def test_overlapping_components_from_a_file(flavor, tmp_path):
    bar = TTGlyphPen(None)
    bar.moveTo((0, 0))
    for point in (0, 600), (200, 600), (200, 0):
        bar.lineTo(point)
    bar.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "bar": bar.glyph()}
    cross = TTGlyphPen(glyphs)
    cross.addComponent("bar", (1, 0, 0, 1, 200, 0))
    cross.addComponent("bar", (0, 1, -1, 0, 600, 200))
    glyphs["cross"] = cross.glyph()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord("+"): "cross"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (700, 0)))
    builder.setupHorizontalHeader()
    builder.font.flavor = flavor
    builder.save(tmp_path / "font")
    mesh = bc.text("++", 10, font=tmp_path / "font").extrude(1).mesh()
    assert mesh.volume == pytest.approx(40) and mesh.euler_number == 4


def test_families_and_styles_need_no_installed_fonts(monkeypatch):
    monkeypatch.setattr(font_search, "_installed", list)
    names = "DejaVu Serif:style=Bold Italic", "dejavu serif bold oblique", "serif:italic:bold"
    expected = corners(bc.text("f", font=font_search.bundled_folder() / "DejaVuSerif-BoldItalic.ttf"))
    assert all(np.array_equal(corners(bc.text("f", font=name)), expected) for name in names)
    assert not np.allclose(corners(bc.text("f", font="DejaVu Serif")), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"string": "a中"}, r"DejaVu Sans has no glyph for '中' \(U\+4E2D"),
        ({"font": "DejaVu Sams"}, "'DejaVu Sams' is not installed. The nearest names here are DejaVu Sans"),
        ({"font": "DejaVu Sans:style=Wavy"}, "Its styles here are Bold"),
        ({"font": "none.ttf"}, "none.ttf: No such file"),
        ({"font": __file__}, "not a TrueType"),
        ({"string": " "}, "draws nothing"),
        ({"string": 12}, "must be text"),
        ({"string": "a" * 10_001}, "limit is 10,000"),
        ({"align": "middle"}, "align must be one of"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(bc.Error, match=message):
        bc.text(**{"string": "a"} | arguments)
