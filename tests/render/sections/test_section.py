"""Plane slices and their drawings, against shapes whose sections are known."""

from math import pi, sqrt
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from PIL import Image

import berncsg as bc

SVG = "{http://www.w3.org/2000/svg}"
SQUARE = [(-2, -2, -1), (2, 2, 1)]


def test_a_tilted_slice_of_a_ball_is_within_tolerance():
    center, normal = np.array([5, -3, 2]), np.array([1, 2, 2]) / 3
    section = bc.Model(bc.sphere(1, center)).section(normal, center + 0.6 * normal, tolerance=1e-3)
    (disc,) = section.polygons
    ring = shapely.get_coordinates(disc.exterior.segmentize(1e-3))
    points = (np.c_[ring, np.zeros(len(ring)), np.ones(len(ring))] @ section.to_3d.T)[:, :3]
    assert np.linalg.norm(points - center - 0.6 * normal, axis=1) == pytest.approx(0.8, abs=1e-3)
    assert (points - center) @ normal == pytest.approx(0.6)
    assert disc.exterior.is_ccw and section.curves == []


def test_corners_are_sharp_and_flush_faces_vanish():
    shape = (bc.box(2) | bc.box(2, center=(2, 0, 0))) - bc.box(1, center=(0, 0.5, 0)) - bc.box(1, center=(2, 0, 0))
    (polygon,) = bc.Model(shape.rotate(20)).section().polygons
    assert polygon.area == pytest.approx(6, abs=1e-12)
    assert [len(ring.coords) - 1 for ring in shapely.get_rings(polygon)] == [8, 4]


@pytest.mark.parametrize(("level", "area"), [(-1, 4), (0, 4), (1, 1), (1.001, 0)])
def test_a_face_in_the_plane_belongs(level, area):
    steps = bc.box((2, 2, 1), center=(0, 0, -0.5)) | bc.box(1, center=(0, 0, 0.5))
    assert bc.Model(steps).section(point=(0, 0, level)).area == pytest.approx(area)
    assert bc.Model(steps.rotate(45, (1, 0, 0))).section(
        (0, -1, 1), np.array([0, -1, 1]) * level / sqrt(2)
    ).area == pytest.approx(area)


def test_what_is_thinner_than_the_tolerance_survives():
    (ring,) = bc.Model(bc.sphere(1 + 1e-7) - bc.sphere(1)).section().polygons
    assert len(ring.interiors) == 1 and ring.area == pytest.approx(2e-7 * pi, rel=0.01)
    assert len(bc.Model([bc.sphere(1), bc.sphere(1, center=(1e5, 0, 0))]).section().polygons) == 2


def test_a_slice_agrees_with_membership():
    shape = bc.solid("abs(sin(4x)cos(4y) + sin(4y)cos(4z) + sin(4z)cos(4x)) - 0.3") - bc.torus(1, 0.3)
    region = shapely.MultiPolygon(bc.Model(shape, SQUARE).section(point=(0, 0, 0.1)).polygons)
    points = np.c_[np.random.default_rng(0).uniform(-2, 2, (5000, 2)), np.full(5000, 0.1)]
    differs = shapely.contains_xy(region, *points[:, :2].T) != shape.contains(points)
    assert region.is_valid and (region.boundary.distance(shapely.points(points[differs, :2])) < 4e-4).all()


def test_implicit_curves():
    (circle,) = bc.Model(bc.sheet("x^2 + y^2 = 1"), SQUARE).section().curves
    assert np.hypot(*circle.T) == pytest.approx(1, abs=4e-4) and (circle[0] == circle[-1]).all()
    section = bc.Model(bc.sheet("y = x") - bc.sphere(1), SQUARE).section()
    assert [shapely.LineString(curve).length for curve in section.curves] == pytest.approx([sqrt(8) - 1] * 2, abs=1e-3)
    assert section.polygons == []


def test_a_curve_of_singular_points_warns():
    with pytest.warns(bc.UnresolvedWarning, match="singular along a curve"):
        section = bc.Model(bc.solid("(x^2 + y^2 - 1)^3"), SQUARE).section(tolerance=0.01)
    assert section.area == pytest.approx(pi, rel=0.01)


def test_drawings_keep_colours_and_names_stay_text(tmp_path):
    name = '</title><script>"é" & $x^$'
    parts = bc.box(2).color("red").named(name) | bc.box(2, center=(1, 1, 0)).color("blue")
    section = bc.Model((parts - bc.cylinder(0.2, 9).color("lime")).translate((0, 5, 0))).section()
    section.save(tmp_path / "cut.svg")
    root = ElementTree.parse(tmp_path / "cut.svg").getroot()
    assert {element.tag for element in root.iter()} == {SVG + tag for tag in ("svg", "g", "title", "path")}
    assert [title.text for title in root.iter(SVG + "title")] == [name]
    blue, red = root.iter(SVG + "path")
    assert (blue.get("fill"), red.get("fill")) == ("#0000ff", "#ff0000") and "2 -7" in blue.get("d")
    section.save(tmp_path / "cut.PNG")
    pixels = np.asarray(Image.open(tmp_path / "cut.PNG").convert("RGB"))
    reds, blues = ((pixels == color).all(axis=2).sum() for color in ((255, 0, 0), (0, 0, 255)))
    assert reds / blues == pytest.approx((4 - 0.04 * pi) / 3, rel=0.03)


def test_bad_input(tmp_path):
    model = bc.Model(bc.sphere(1))
    with pytest.raises(bc.Error, match="normal must not be zero"):
        model.section((0, 0, 0))
    with pytest.raises(bc.Error, match="tolerance must be"):
        model.section(tolerance=0)
    with pytest.raises(bc.Error, match=".svg or .png"):
        model.section().save(tmp_path / "cut.stl")


@pytest.mark.parametrize("units, symbol, scale", [("mm", "mm", 1), ("inch", "in", 1), ("m", "mm", 1000)])
def test_a_drawing_with_units_has_its_true_size(units, symbol, scale, tmp_path):
    bc.Model(bc.box((3, 2, 1))).section().save(tmp_path / "a.svg", units=units)
    root = ElementTree.parse(tmp_path / "a.svg").getroot()
    size = [float(root.get(name).removesuffix(symbol)) for name in ("width", "height")]
    assert size == pytest.approx([scale * float(side) for side in root.get("viewBox").split()[2:]], rel=1e-9)
