import math
import pickle

import numpy as np
import pytest
import shapely
from scipy.interpolate import BPoly

import berncsg as bc

POINTS = np.random.default_rng(0).uniform(-3, 3, (20_000, 3))
FLAT = POINTS[:, :2]
ELL = [(0, 0), (2.5, 0), (2.5, 1), (1, 1), (1, 2), (0, 2)]


def assert_same(profile, shape, margin=1e-9):
    differs = profile.contains(FLAT) != shapely.contains_xy(shape, *FLAT.T)
    assert (shapely.distance(shape.boundary, shapely.points(FLAT[differs])) <= margin).all()


def turned(points, degrees):
    result = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * np.radians(degrees))
    return np.column_stack([result.real, result.imag])


def tangled(seed):
    """The largest piece of a union of random bars or squares: full of pockets, holes and collinear edges."""
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        parts = shapely.buffer(shapely.linestrings(rng.uniform(-2.5, 2.5, (8, 2, 2))), 0.15, cap_style="flat")
    else:
        parts = [shapely.box(*cell, *(cell + 0.5)) for cell in rng.integers(-4, 4, (55, 2)) / 2]
    largest = max(shapely.get_parts(shapely.union_all(parts)), key=lambda part: part.area)
    return shapely.transform(largest, lambda points: turned(points, 31 * seed)) if seed % 3 == 2 else largest


def as_profile(shape):
    return bc.polygon(shape.exterior.coords, [ring.coords for ring in shape.interiors])


@pytest.mark.parametrize("seed", range(45))
def test_polygons_agree_with_shapely(seed):
    assert_same(as_profile(tangled(seed)), tangled(seed))


def test_a_spiral_polygon_uses_each_edge_once():
    angles = np.linspace(1, 25, 300)
    spiral = shapely.LineString(np.c_[angles * np.cos(angles), angles * np.sin(angles)] / 10).buffer(0.1, quad_segs=2)
    assert_same(as_profile(spiral), spiral)
    assert as_profile(spiral)._prism._leaves == len(spiral.exterior.coords) - 1


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize("distance", [0.3, -0.1])
def test_polygon_offsets_are_true_distances(seed, distance):
    shape = tangled(seed)
    depth = shapely.distance(shape.boundary, shapely.points(FLAT)) * (1 - 2 * shapely.contains_xy(shape, *FLAT.T))
    assert (as_profile(shape).offset(distance).contains(FLAT) == (depth <= distance)).all()


@pytest.mark.parametrize("distance", [0.2, 0.9, -0.15])
def test_offsets_of_arcs(distance):
    def disc(radius, center):
        return shapely.Point(center).buffer(radius, quad_segs=256)

    profile = (bc.circle(1.5) | bc.rectangle((4, 1), fillet=0.3)) - bc.circle(0.7, (0.5, 1)) - bc.circle(0.3, (-1, 0))
    bar = shapely.box(-1.7, -0.2, 1.7, 0.2).buffer(0.3, quad_segs=256)
    shape = (disc(1.5, (0, 0)) | bar) - disc(0.7, (0.5, 1)) - disc(0.3, (-1, 0))
    assert_same(profile, shape, 1e-4)
    assert_same(profile.offset(distance), shape.buffer(distance, quad_segs=256), 1e-3)


def traced(curves):
    steps = np.linspace(0, 1, 2000)
    return shapely.Polygon(np.concatenate([BPoly(np.array(each, float)[:, None], [0, 1])(steps) for each in curves]))


OUTLINES = {
    "heart": [[(0, -2), (-4, 1), (-1, 3), (0, 1)], [(0, 1), (1, 3), (4, 1), (0, -2)]],
    "drop": [[(0, -2), (5, 3), (-5, 3), (0, -2)]],
    "closed by a line": [[(-2, 0), (0, 4), (2, 0)]],
    "thin crescent": [[(-2, 0), (0, 4), (2, 0)], [(2, 0), (0, 3.8), (-2, 0)]],
    "repeated handles": [[(-2, -2), (-2, -2), (2, -2), (2, 0)], [(2, 0), (2, 2), (0, 2), (0, 2)], [(0, 2), (0, 0)]],
    "wave by a wall": [[(-2, 0), (-1, 3), (1, -3), (2, 0)], [(2, -0.9), (-2, -0.9)]],
    "lines only": [[(0, 0), (2, 0)], [(2, 1), (0, 2)]],
}


@pytest.mark.parametrize("name", OUTLINES)
def test_outlines_follow_their_curves(name):
    shape, profile = traced(OUTLINES[name]), bc.outline(OUTLINES[name])
    assert_same(profile, shape, 1e-5)
    for distance in (1e-4, -1e-4):
        near = shapely.get_coordinates(shape.buffer(distance))[::7]
        assert (profile.contains(near) == (distance < 0)).all()


def test_a_rational_outline_is_a_circle():
    corners = np.array([(1, 0), (1, 1), (0, 1)], float)
    arcs = [bc.BezierCurve(turned(corners, 90 * k), [1, math.sqrt(0.5), 1]) for k in range(4)]
    rim = FLAT / np.linalg.norm(FLAT, axis=1, keepdims=True)
    assert bc.outline(arcs).contains(rim * (1 - 1e-11)).all() and not bc.outline(arcs).contains(rim * (1 + 1e-11)).any()


def test_regions_transforms_and_arrays():
    ellipse = bc.region("x^2/4 + y^2 < 1")
    assert (ellipse.contains(FLAT) == bc.circle(1).scale((2, 1)).contains(FLAT)).all()
    assert (ellipse.rotate(90).translate((1, 0)).contains(FLAT) == ellipse.contains((FLAT - (1, 0))[:, ::-1])).all()
    ring = bc.circle(0.3, (2, 0)).polar_array(3, 180) | bc.circle(0.2).linear_array(2, (0, -1))
    assert ring.contains([(2, 0), (0, 2), (-2, 0), (0, -1), (0, -2)]).tolist() == [True] * 4 + [False]
    assert (pickle.loads(pickle.dumps(ring)).contains(FLAT) == ring.contains(FLAT)).all()


SHAPES = {
    "polygon": lambda: bc.polygon(ELL).translate((-0.5, -1)),
    "discs": lambda: bc.circle(1, (1, 0.3)) - bc.circle(0.5) | bc.circle(0.4, (-0.1, -1.5)),
    "slanted": lambda: bc.rectangle((2, 1), (1, 0)).rotate(25),
    "formula": lambda: bc.region("(x-1)^4 + y^4 - 1", [(-1, -2), (3, 2)]),
    "outline": lambda: bc.outline(OUTLINES["heart"]),
}


def assert_holds(solid, expected):
    assert expected.any() and (solid.contains(POINTS) == expected).all()
    lower, upper = solid._extent
    assert (POINTS[expected] >= lower).all() and (POINTS[expected] <= upper).all()


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("twist, taper", [(0, 1), (200, 1), (0, 0.4), (0, 0), (-70, (1.5, 0.5)), (0, (1, 0))])
def test_extrusions(name, twist, taper):
    profile, share = SHAPES[name](), POINTS[:, 2] / 4 + 0.5
    source = turned(FLAT / (1 + share[:, None] * (np.array(taper) - 1)), -twist * share)
    assert_holds(profile.extrude(4, twist, taper), profile.contains(source) & (abs(POINTS[:, 2]) <= 2))


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("degrees", [360, 100, 180, 250, -60])
def test_revolutions(name, degrees):
    profile, angles = SHAPES[name](), np.degrees(np.arctan2(POINTS[:, 1], POINTS[:, 0]))
    is_swept = angles * np.sign(degrees) % 360 <= abs(degrees)
    assert_holds(profile.revolve(degrees), profile.contains(np.c_[np.hypot(*FLAT.T), POINTS[:, 2]]) & is_swept)


def test_warped_formulas_keep_their_bounds():
    blob = bc.region("(x - 2)^4 + y^4 - 1")
    solids = blob.extrude(2, 200, 0.5), blob.revolve(), bc.loft(blob, bc.circle(1), 2), blob.extrude(2).twist(90)
    assert all(abs(bc.Model(solid).bounds).max() < 3.3 for solid in solids)


def test_twisting_a_solid_keeps_flush_faces_flush():
    left, right = bc.box(1, (-0.5, 0, 0)).twist(40), bc.box(1, (0.5, 0, 0)).twist(40)
    assert len(bc.Model(left | right)._scene.primitives) == 7
    source = np.c_[turned(FLAT, -40 * POINTS[:, 2]), POINTS[:, 2]]
    assert_holds(left | right, (abs(source) <= (1, 0.5, 0.5)).all(axis=1))


@pytest.mark.parametrize("radius, shift", [(1.2, 0), (-1.2, 0), (1, 2.5), (40, 0)])
def test_bending(radius, shift):
    bar = (bc.box((5, 0.8, 2)) - bc.sphere(0.7)).translate((shift, 0, 0))
    x, y, z = (POINTS * (1, np.sign(radius), 1)).T
    size = abs(radius)
    angle = (np.arctan2(x, size - y) - shift / size + math.pi) % math.tau + shift / size - math.pi
    assert_holds(bar.bend(radius), bar.contains(np.c_[size * angle, size - np.hypot(x, size - y), z]))


def test_lofts():
    share, within = POINTS[:, 2] / 4 + 0.5, abs(POINTS[:, 2]) <= 2
    frustum = bc.loft(bc.rectangle((4, 2)), bc.rectangle((1, 3)), 4)
    assert_holds(frustum, within & (abs(FLAT) <= np.c_[2 - 1.5 * share, 1 + share / 2]).all(axis=1))
    leaning = bc.loft(bc.circle(1), bc.circle(0.5, (2, 0)), 4)
    assert_holds(leaning, within & (np.hypot(FLAT[:, 0] - 2 * share, FLAT[:, 1]) <= 1 - share / 2))
    mixed = (1 - share) * (abs(FLAT).max(axis=1) - 2) + share * (np.hypot(*FLAT.T) - 1)
    assert_holds(bc.loft(bc.rectangle(4), bc.circle(1), 4), within & (mixed <= 0))


@pytest.mark.parametrize("seed", range(4))
def test_a_tube_is_within_its_radius_of_the_curves(seed):
    from scipy.spatial import KDTree

    rng = np.random.default_rng(seed)
    curves = [rng.uniform(-3, 3, (count, 3)) for count in (4, 2 + seed)]
    samples = np.concatenate([BPoly(curve[:, None], [0, 1])(np.linspace(0, 1, 4000)) for curve in curves])
    distances = KDTree(samples).query(POINTS, distance_upper_bound=1)[0]
    differs = bc.tube(curves, 0.6).contains(POINTS) != (distances <= 0.6)
    moved = bc.tube(curves, 0.4).offset(0.2).scale(2).translate((1, 0, 0))
    differs |= moved.contains(2 * POINTS + (1, 0, 0)) != (distances <= 0.6)
    assert (distances <= 0.6).sum() > 100 and (abs(distances[differs] - 0.6) < 1e-4).all()


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: bc.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"crosses or touches itself at \(0.5, 0.5\)"),
        (lambda: bc.polygon([(0, 0), (1, 1), (2, 2)]), "enclose an area"),
        (lambda: bc.polygon([]), "enclose an area"),
        (lambda: bc.polygon([(0, 0, 0)] * 3), r"\(n, 2\)"),
        (lambda: bc.outline([[(0, 0), (3, 2), (-2, 2), (1, 0)]]), "crosses or touches itself"),
        (lambda: bc.outline([[(0, 0), (1, 0)]]), "enclose an area"),
        (lambda: bc.outline([]), "at least one curve"),
        (lambda: bc.region("x + z"), "x and y only"),
        (lambda: bc.circle(1) | bc.sphere(1), "extrude"),
        (lambda: bc.Model(bc.circle(1)), "extrude"),
        (lambda: bc.circle(1).extrude(0), "height"),
        (lambda: bc.circle(1).extrude(1, taper=-1), "taper"),
        (lambda: bc.circle(1, (-2, 0)).revolve(), "x <= 0"),
        (lambda: bc.circle(1).revolve(400), "degrees"),
        (lambda: bc.box(2).bend(0.5), "overlap itself"),
        (lambda: bc.box(2, fillet=1.1), "fillet must be from 0 to 1"),
        (lambda: bc.box(2).linear_array(0, (1, 0, 0)), "count"),
        (lambda: bc.tube([(0, 0, 0)], 1), "control points"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(bc.Error, match=message):
        build()
