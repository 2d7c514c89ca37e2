"""Paths, sweeps, screws, threads, draft and lofts, against closed forms and Shapely."""

import pickle
from math import hypot, pi, radians, sqrt, tan

import numpy as np
import pytest
import shapely
from mesh_checks import flaws
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import berncsg as bc

pytestmark = pytest.mark.filterwarnings("error::berncsg.UnresolvedWarning")
ELL = [(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2)]
CORNER = [(0, 0, 0), (20, 0, 0), (20, 20, 0)]
SQUARE = [(0, 0), (20, 0), (20, 20), (0, 20)]
SKEW = np.array([(0, 0, 0), (20, 0, 0), (20, 20, 5), (0, 15, -6)])
SKEW_LENGTH = np.linalg.norm(SKEW - np.roll(SKEW, 1, axis=0), axis=1).sum()
WAVE = np.array([(0, 0, 0), (10, 5, 2), (20, -5, 8)])
BAR, DISC = bc.rectangle((2, 1)), bc.circle


def frustum(base, top, height):
    """By the areas of its ends."""
    return height * (base + sqrt(base * top) + top) / 3


def thread_volume(radius, pitch, length):
    core = radius - 5 * sqrt(3) / 16 * pitch
    return length * (pi * radius**2 / 8 + pi * core**2 / 4 + frustum(pi * radius**2, pi * core**2, 5 / 8))


SHAPES = {  # with the volume and the Euler number
    "pentagon": (lambda: bc.regular_polygon(5, 2).extrude(1), 10 * np.sin(radians(72)), 2),
    "slot and ellipse": (lambda: (bc.slot(9, 5) - bc.ellipse((3, 1))).extrude(1), 20 + 3.25 * pi, 0),
    "chamfered box": (lambda: bc.box((4, 5, 6), chamfer=0.5), 120 - 60 / 8 + 6 / 8, 2),
    "double cone": (lambda: bc.cylinder(1, 2, chamfer=1), 2 * pi / 3, 2),
    "thread": (lambda: bc.thread(6, 1, 3.3, clearance=0.2, left=True), thread_volume(3.2, 1, 3.3), 2),
    "screw": (lambda: DISC(1, (4, 0)).revolve(-500, pitch=3), 8 * pi**2 * 500 / 360, 2),
    "screw on its axis": (lambda: bc.rectangle((2, 1), (1, 0)).revolve(720, pitch=1), 8 * pi, 2),
    "overlapping turns": (lambda: bc.rectangle((2, 3), (4, 0)).revolve(720, pitch=1), 16 * pi * 4, 0),
    "mitred loop": (lambda: BAR.sweep(bc.polyline(SQUARE, closed=True)), 160, 0),
    "skew loop": (lambda: BAR.sweep(bc.polyline(SKEW, closed=True)), 2 * SKEW_LENGTH, 0),
    "bend on its axis": (lambda: BAR.sweep(bc.polyline(CORNER, fillet=1)), 76 + pi, 2),
    "twisted mitre": (lambda: BAR.sweep(bc.polyline(CORNER), twist=100), 80, 2),
    "half-twisted ring": (lambda: BAR.sweep(bc.polyline(SQUARE, 10, closed=True), twist=180), 40 * pi, 0),
    "hollow bend": (lambda: DISC(2).shell(1).sweep(bc.polyline(CORNER, fillet=6)), 3 * pi * (28 + 3 * pi), 0),
    "crossing": (lambda: BAR.sweep(bc.polyline([(-5, 0), (10, 0), (10, 10), (0, 10), (0, -5)])), 96, 0),
    "flat coil": (lambda: BAR.sweep(bc.helix(5, 4, 0.75)), 1.5 * hypot(10 * pi, 4), 2),
    "pyramid": (lambda: bc.rectangle(4).extrude(3, draft=45), 32 / 3, 2),
    "flared": (lambda: (bc.rectangle(4) - DISC(1)).extrude(2, draft=-45), frustum(16, 64, 2) - pi / 3, 2),
    "lost corners": (lambda: bc.rectangle(6, fillet=1).extrude(2, draft=45), frustum(36, 4, 2) - (4 - pi) / 3, 2),
    "three rectangles": (lambda: bc.loft([BAR, BAR.scale(2), BAR], 2), 2 * frustum(2, 8, 1), 2),
    "falling levels": (lambda: bc.loft([DISC(1), DISC(2), DISC(2)], levels=[3, 1, 0]), 14 * pi / 3 + 4 * pi, 2),
    "ellipses": (lambda: bc.loft([bc.ellipse((2, 1)), bc.ellipse((4, 2))], 3), frustum(2 * pi, 8 * pi, 3), 2),
    # Halfway up, a square whose corners go straight to those of a turned copy is smaller by cos 15°.
    "turned square": (lambda: bc.loft([bc.rectangle(2), bc.rectangle(2).rotate(30)], 3), 8 + 4 * sqrt(0.75), 2),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_has_its_closed_form_volume(name):
    build, volume, euler = SHAPES[name]
    shape = build()
    mesh = shape.mesh()
    assert flaws(mesh) == [] and mesh.euler_number == euler
    assert abs(mesh.volume - volume) < mesh.area * mesh.metadata["tolerance"]
    proved = shape.volume(3e-3)
    assert proved.lo * (1 - 3e-4) <= volume <= proved.hi * (1 + 3e-4)


@pytest.mark.parametrize("draft", [-40, 15, 35])
def test_each_level_of_a_draft_is_a_mitred_offset(draft):
    hole = [(0.4, 0.4), (0.6, 0.4), (0.6, 0.6), (0.4, 0.6)]
    shape, region = bc.polygon(ELL, [hole]).extrude(1, bottom=2, draft=draft), shapely.Polygon(ELL, [hole])
    points, mesh = np.random.default_rng(0).uniform(-1, 4, (3000, 2)), shape.mesh()
    for z in (0.1, 0.4, 0.65):
        level = region.buffer(-z * tan(radians(draft)), join_style="mitre")
        assert (shape.contains(np.c_[points, np.full(3000, 2 + z)]) == shapely.contains_xy(level, points)).all()
    volume = quad(lambda z: region.buffer(-z * tan(radians(draft)), join_style="mitre").area, 0, 1, epsabs=1e-5)[0]
    assert flaws(mesh) == [] and mesh.volume == pytest.approx(volume, rel=1e-4)


@pytest.mark.parametrize("draft", [-20, 8, 30])
def test_drafted_letters_lie_between_their_round_and_mitred_offsets(draft):
    letters, inset = bc.text("Bg", 10), 0.6 * tan(radians(draft))
    mesh = letters.extrude(0.6, bottom=0, draft=draft).mesh(0.002)
    region = shapely.union_all(bc.Model(letters.extrude(1)).section().polygons)
    top = mesh.area_faces[mesh.face_normals[:, 2] * (mesh.triangles_center[:, 2] > 0.6 - 1e-9) > 0].sum()
    areas = [region.buffer(-inset, join_style=join, mitre_limit=8).area for join in ("round", "mitre")]
    assert flaws(mesh) == [] and min(areas) - 0.002 * region.length < top < max(areas) + 0.002 * region.length


def test_a_thread_has_the_basic_profile_and_its_hand():
    rod, depth = bc.thread(8, 2, 10), 5 * sqrt(3) / 8
    heights = np.array([0.1, 0.125 + 0.625 / 2, 0.8, 1.2, 1.9])
    radii = 4 - depth * np.array([0, 0.5, 1, 1, 0])
    for shape, quarter in (rod, 0.5), (bc.thread(8, 2, 10, left=True), -0.5):
        assert shape.contains(np.c_[0 * radii, radii - 1e-6, heights + quarter]).all()
        assert not shape.contains(np.c_[0 * radii, radii + 1e-6, heights + quarter]).any()


def test_a_nut_turns_on_its_bolt():
    bolt, nut = bc.thread(6, 1, 4), bc.regular_polygon(6, 5).extrude(2) - bc.thread(6, 1, 3, clearance=0.15)
    assert bc.interference(bolt.rotate(90).translate((0, 0, 0.25)), nut).state == bc.AIR
    assert bc.interference(bolt.rotate(90), nut).state == bc.SOLID


def test_paths_have_their_lengths_and_pass_through_their_points():
    assert bc.helix(3, 2, 2.3).length == pytest.approx(2.3 * hypot(6 * pi, 2), rel=1e-5)
    assert bc.polyline([(0, 0), (4, 0), (0, 3)], 0.5, closed=True).length == pytest.approx(6 + pi, rel=1e-7)
    times = np.r_[0, np.cumsum(np.linalg.norm(np.diff(WAVE, axis=0), axis=1))]
    points = CubicSpline(times, WAVE, bc_type="natural")(np.linspace(0.01, times[-1] - 0.01, 200))
    assert bc.tube(bc.spline(WAVE), 1e-6).contains(np.r_[WAVE, points]).all()
    assert DISC(4e-4).sweep(pickle.loads(pickle.dumps(bc.spline(WAVE)))).contains(points).all()
    turns = np.linspace(0, 2.3, 200)
    coil = np.c_[3 * np.cos(2 * pi * turns), 3 * np.sin(2 * pi * turns), 2 * turns]
    assert bc.tube(path=bc.helix(3, 2, 2.3), radius=3 * 5.1e-6).contains(coil).all()
    assert (
        bc.tube(bc.helix(3, 2, 2.3).mirror("y").translate((1, 0, 0)), 1e-4)
        .contains(coil * (1, -1, 1) + (1, 0, 0))
        .all()
    )


def test_a_profile_starts_upright_and_does_not_roll():
    flag = bc.rectangle(0.2, center=(1, 2))
    assert flag.sweep(bc.polyline([(0, 0, 0), (0, 0, 5)]), twist=90).contains([(1, 2, 0.01), (-2, 1, 4.99)]).all()
    stairs = flag.sweep(bc.polyline([(0, 0, 0), (9, 0, 0), (9, 9, 0), (9, 9, 9)]))
    assert stairs.contains([(3, 1, 2), (8, 5, 2), (8, 7, 6)]).all()
    # Along a helix, a frame that does not roll falls behind the normal by the torsion.
    length, end = hypot(10 * pi, 8), np.array([5, 0, 8])
    heading, normal = np.array([0, 10 * pi, 8]) / length, np.array([-1, 0, 0])
    side = (1 + 2j) * np.exp(-2j * pi * 8 / length)
    point = end + side.real * normal + side.imag * np.cross(heading, normal) - 0.01 * heading
    assert flag.sweep(bc.helix(5, 8, 1)).contains(point).all()


def test_a_loft_passes_through_each_profile():
    profiles = [bc.rectangle(8) - DISC(1), DISC(3) - bc.rectangle(2), bc.slot(8, 4) - bc.ellipse((2, 1))]
    shape, points = bc.loft(profiles=profiles, levels=[0, 4, 6]), np.random.default_rng(0).uniform(-4, 4, (2000, 2))
    for profile, z in zip(profiles, (1e-9, 4, 6 - 1e-9), strict=True):
        assert (shape.contains(np.c_[points, np.full(2000, z)]) != profile.contains(points)).sum() <= 2
    mesh = shape.mesh()
    assert flaws(mesh) == [] and mesh.euler_number == 0


def test_a_loft_mixes_distances_where_a_hole_opens():
    shape = bc.loft([DISC(4), DISC(4) - DISC(2)], levels=[0, 1])
    # At a radius r near the axis the two distances are r - 4 and 2 - r, so the hollow reaches z = (4 - r) / (6 - 2 r).
    assert shape.contains([(0, 0, 0.66), (1, 0, 0.74), (0, 0, 0.67), (1, 0, 0.76)]).tolist() == [
        True,
        True,
        False,
        False,
    ]


def test_the_first_forms_of_loft_and_tube_take_keywords():
    assert bc.loft(bottom=DISC(1), top=DISC(2), height=2).contains([(1.4, 0, 0), (1.6, 0, 0)]).tolist() == [True, False]
    assert bc.tube(curve=[(0, 0, 0), (2, 2, 0), (4, 0, 0)], radius=0.1).contains((2, 1, 0)).all()


def test_a_profile_has_bounds_and_a_picture():
    lens = DISC(5, (3, 0)) & DISC(5, (-3, 0))
    assert lens.bounds == pytest.approx(np.array([(-2, -4), (2, 4)]), abs=1e-3)
    assert bc.region("x^2 + 4y^2 <= 4").bounds == pytest.approx(np.array([(-2, -1), (2, 1)]), abs=1e-3)
    assert lens._repr_png_().startswith(b"\x89PNG") and (~lens)._repr_png_() is None
    assert BAR.extrude(3, twist=10, bottom=1).bounds[:, 2] == pytest.approx([1, 4])


REFUSALS = {
    r"folds over itself near \(19\.\d+, 0\.\d+, 0\)": lambda: BAR.sweep(bc.polyline(CORNER, fillet=0.9)),
    r"folds over itself near \(9, 0\.5, 0\)": lambda: BAR.sweep(bc.polyline([(0, 0), (9, 0), (9, 1), (0, 1)])),
    r"doubles back at \(5, 0, 0\)": lambda: BAR.sweep(bc.polyline([(0, 0), (5, 0), (2, 0)])),
    "breaks off at": lambda: BAR.sweep([bc.polyline(CORNER), bc.helix(5, 5, 1)]),
    "corner beside a curve": lambda: BAR.sweep([bc.polyline([(0, 0), (5, 0)]), bc.helix(5, 5, 1)]),
    r"bc\.polyline\(points\)": lambda: BAR.sweep(CORNER),
    "bounded to be swept": lambda: (~BAR).sweep(bc.polyline(CORNER)),
    "The most that fits is 20": lambda: bc.polyline(CORNER, fillet=21),
    "two or more distinct": lambda: bc.spline([(1, 1), (1, 1)]),
    "limit is 10,000": lambda: bc.polyline(np.zeros((10_001, 3))),
    "limit of 2,000": lambda: bc.helix(1, 1, 1e9),
    "leaves no core": lambda: bc.thread(1, 8, 10),
    "unless there is a pitch": lambda: BAR.revolve(720),
    "draft must be between": lambda: BAR.extrude(1, draft=90),
    "does not go with twist": lambda: BAR.extrude(1, twist=5, draft=5),
    "all rising or all falling": lambda: bc.loft([BAR, BAR, BAR], levels=[0, 2, 1]),
    r"Write bc\.loft\(\[a, b, c\], height\)": lambda: bc.loft(BAR, BAR, BAR),
    "at least its width": lambda: bc.slot(2, 4),
    "not both": lambda: bc.box(4, fillet=1, chamfer=1),
    r"Write bc\.rectangle\(\(10, 20\)\)": lambda: bc.rectangle(10, 20),
    r"Write bc\.circle\(radius=2\)": lambda: bc.circle(d=4),
    r"Write \.extrude\(3, bottom=0\)": lambda: BAR.extrude(3, center=False),
    "is empty": lambda: (BAR - DISC(5)).bounds,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_named(message):
    with pytest.raises(bc.Error, match=message):
        REFUSALS[message]()
