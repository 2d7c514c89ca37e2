"""Many ways to draw one slot: 10 long between the centres of its ends, of radius 2, from the origin along x."""

from math import pi, sqrt

import ezdxf
import pytest

import berncsg as bc

AREA = 40 + 4 * pi
CORNERS = [(0, -2, 0), (10, -2, 1), (10, 2, 0), (0, 2, 1)]


def loose(space):
    space.add_arc((10, 0), 2, -90, 90)
    space.add_line((0, 2), (10, 2))
    space.add_line((10, 2), (0, 2))
    space.add_line((0, -2), (10 - 1e-5, -2))
    space.add_arc((0, 0), 2, -90, 90, dxfattribs={"extrusion": (0, 0, -1)})


def conics(space):
    space.add_ellipse((10, 0), (0, -2), 1, 0, pi)
    points, weights = [(0, 2), (-2, 2), (-2, 0), (-2, -2), (0, -2)], [3, 3 / sqrt(2), 3, 3 / sqrt(2), 3]
    space.add_rational_spline(points, weights, 2, [0, 0, 0, 1, 1, 2, 2, 2])
    space.add_polyline3d([(0, 2, 1), (4, 2, 5), (10, 2, 0)])
    space.add_lwpolyline([(0, -2), (10, -2)])


def blocks(space):
    space.doc.blocks.new("inner", base_point=(0, 5)).add_lwpolyline(CORNERS, "xyb", close=True)
    space.doc.blocks.new("outer").add_blockref("inner", (0, 0), {"rotation": 90, "xscale": 2, "yscale": -2})
    space.add_blockref("outer", (0, 5), {"rotation": -90, "xscale": -0.5, "yscale": 0.5}).dxf.insert = (0, 5)


def hatch(space):
    path = space.add_hatch().paths.add_edge_path()
    path.add_line((0, -2), (10, -2))
    path.add_arc((10, 0), 2, -90, 90)
    path.add_line((10, 2), (0, 2))
    path.add_ellipse((0, 0), (0, 2), 1, 0, 180)


def hidden(space):
    space.add_polyline2d(CORNERS, "xyb", close=True)
    space.doc.layers.add("notes").freeze()
    space.add_line((0, 0), (5, 5), {"layer": "notes"})
    space.doc.layout().add_circle((0, 0), 50)


def saved(tmp_path, draw, units=4, form="asc"):
    draw((drawing := ezdxf.new(units=units)).modelspace())
    drawing.saveas(tmp_path / "a.DXF", fmt=form)
    return tmp_path / "a.DXF"


@pytest.mark.parametrize("draw", [loose, conics, blocks, hatch, hidden])
def test_ways_to_draw(draw, tmp_path):
    profile = bc.read_profile(saved(tmp_path, draw))
    assert profile.contains([(11.4142, 1.4142), (11.4143, 1.4143), (-1.9999, 0)]).tolist() == [True, False, True]
    assert float(profile.extrude(1).volume(1e-5)) == pytest.approx(AREA, rel=1e-5)


def test_inches_in_a_binary_file(tmp_path):
    mesh = bc.read_profile(saved(tmp_path, loose, 1, "bin")).extrude(1).mesh(0.01)
    assert mesh.volume == pytest.approx(AREA * 25.4**2, rel=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_bare_file(encoding, tmp_path):
    tags = "0 SECTION 2 ENTITIES 0 LWPOLYLINE 8 Küche 70 1 10 0 20 0 10 2,5 20 0 10 0 20 4 0 ENDSEC"
    (tmp_path / "a.dxf").write_bytes(tags.replace(" ", "\r\n").encode(encoding))
    assert bc.read_profile(tmp_path / "a.dxf", layer="küche").extrude(1).mesh().volume == pytest.approx(5)


def test_layers_arrays_and_open_contours(tmp_path):
    def draw(space):
        space.add_lwpolyline([(0, 0), (9, 0), (9, 6), (0, 6)], close=True, dxfattribs={"layer": "edge"})
        space.doc.blocks.new("hole").add_solid([(0, 0), (1, 0), (0, 1), (1, 1)])
        space.doc.blocks["hole"].add_lwpolyline([(0, 0), (1, 0), (1, 1), (0, 1)], close=True)
        space.add_blockref("hole", (1, 1), {"layer": "holes"}).grid((2, 3), (3, 3))
        space.add_line((20, 1), (30, 1), {"layer": "stray"})

    with pytest.raises(bc.Error, match=r"open: the LINE on layer 'stray' has a loose end at \(20, 1\)"):
        bc.read_profile(path := saved(tmp_path, draw))
    assert bc.read_profile(path, layer=["edge", "holes"]).extrude(1).mesh().volume == pytest.approx(48)


def crowd(space):
    space.doc.blocks.new("a").add_circle((0, 0), 1)
    space.add_blockref("a", (0, 0)).grid((30_000, 30_000), (3, 3))


def cycle(space):
    space.doc.blocks.new("a").add_blockref("a", (0, 0))
    space.add_blockref("a", (0, 0))


def missing(space):
    loose(space)
    space.add_blockref("gone", (0, 0))


@pytest.mark.parametrize(("draw", "message"), [(crowd, "limit of 200,000"), (cycle, "itself"), (missing, "INSERT")])
def test_bad_drawings(draw, message, tmp_path):
    with pytest.raises(bc.Error, match=message):
        bc.read_profile(saved(tmp_path, draw))


@pytest.mark.parametrize(("text", "message"), [("0\nSECTION\n2\nENTITIES\n", "whole"), ("0\nLINE\n10\nten", "line 3")])
def test_bad_files(text, message, tmp_path):
    (tmp_path / "a.dxf").write_text(text)
    with pytest.raises(bc.Error, match=message):
        bc.read_profile(tmp_path / "a.dxf")
