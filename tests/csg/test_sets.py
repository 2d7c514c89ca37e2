import pickle

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

import berncsg as bc
from berncsg.csg.scene import flatten

POINTS = np.random.default_rng(0).uniform(-2, 2, (4000, 3))
X, Y, Z = POINTS.T
BALL, SLAB = np.linalg.norm(POINTS, axis=1) < 1.5, np.abs(Z) < 0.5
CLOUD = np.random.default_rng(1).uniform(-2, 2, (12, 3))
ALONG = POINTS @ [0.6, 0, 0.8]
with np.errstate(invalid="ignore"):
    MEMBERS = {
        "union": (bc.sphere(1.5) | bc.box((9, 9, 1)), BALL | SLAB),
        "difference": (bc.sphere(1.5) - bc.box((9, 9, 1)), BALL & ~SLAB),
        "xor": (bc.sphere(1.5) ^ bc.box((9, 9, 1)), BALL ^ SLAB),
        "not xor": (~(bc.sphere(1.5) ^ bc.box((9, 9, 1)) ^ bc.halfspace((1, 0, 0))), ~(BALL ^ SLAB ^ (X < 0))),
        "nothing": (bc.union(), X > 9),
        "everything": (bc.intersection([]), X < 9),
        "torus": (bc.torus(1.2, 0.5), np.hypot(np.hypot(X, Y) - 1.2, Z) < 0.5),
        "round cyclide": (bc.cyclide(1.2, 0.5, 0), np.hypot(np.hypot(X, Y) - 1.2, Z) < 0.5),
        "cone": (bc.cone(2, 3), (np.hypot(X, Y) < 1 - Z / 1.5) & (Z > -1.5)),
        "funnel": (bc.cone(0.1, 2, 1.9), (np.hypot(X, Y) < 1 + 0.9 * Z) & (np.abs(Z) < 1)),
        "frustum": (bc.cone(1.5, 2, 0.5), (np.hypot(X, Y) < 1 - Z / 2) & (np.abs(Z) < 1)),
        "rod": (
            bc.cylinder(0.7, start=(0, 0, 0), end=(1.2, 0, 1.6)),
            ((POINTS**2).sum(axis=1) - ALONG**2 < 0.49) & (np.abs(ALONG - 1) < 1),
        ),
        "hull": (bc.hull(CLOUD), Delaunay(CLOUD).find_simplex(POINTS) >= 0),
        "field": (bc.solid(bc.z + bc.sin(bc.x) + bc.cos(bc.y)), Z + np.sin(X) + np.cos(Y) < 0),
        "octahedron": (bc.solid("abs(x)+abs(y)+abs(z) < 2"), np.abs(POINTS).sum(axis=1) < 2),
        "scaled crease": (bc.solid("1 - 2*max(x, min(y, -z))"), 1 - 2 * np.maximum(X, np.minimum(Y, -Z)) < 0),
        "undefined is air": (bc.solid("min(sqrt(x) - 1, y)"), np.minimum(np.sqrt(X) - 1, Y) < 0),
        "domains": (bc.solid("log(x) + asin(y) - z"), np.log(X) + np.arcsin(Y) - Z < 0),
    }


@pytest.mark.parametrize("name", MEMBERS)
def test_membership(name):
    shape, expected = MEMBERS[name]
    assert (shape.contains(POINTS) == expected).all()
    assert (pickle.loads(pickle.dumps(shape)).contains(POINTS) == expected).all()


@pytest.mark.parametrize("name", ["difference", "cone", "field", "round cyclide"])
def test_transforms_move_the_members(name):
    shape, expected = MEMBERS[name]
    moved = shape.rotate(50, (1, 2, 2)).scale((2, 1, 0.5)).mirror((0, 1, 0)).translate((1, 2, 3))
    images = Rotation.from_rotvec(np.radians(50) * np.array([1, 2, 2]) / 3).apply(POINTS) * (2, -1, 0.5) + (1, 2, 3)
    assert (moved.contains(images) == expected).all()


def test_a_cyclide_s_tube_has_the_stated_radii():
    ends = np.array([-2 - 0.8, -2 + 0.8, 2 - 0.4, 2 + 0.4])
    for step, expected in ((1e-9, [True, False, True, False]), (-1e-9, [False, True, False, True])):
        assert bc.cyclide(2, 0.6, 0.2).contains(np.outer(ends + step, (1, 0, 0))).tolist() == expected


def test_sets_are_closed_and_regular():
    left, right = bc.box(2, center=(-1, 0, 0)), bc.box(2, center=(1, 0, 0))
    assert left.rotate(90).contains([(1, 0, 1), (-1, -2, -1)]).all()
    assert (left | right).contains((0, 0, 0)).all()
    assert not (left & right).contains((0, 0, 0)).any() and not (left - left).contains((0, 0, 0)).any()


def test_equal_primitives_are_stored_once():
    shapes = [bc.box((1, 2, 3)), bc.cylinder(0.3, 3), bc.cone(1, 3), bc.solid("x^4+y^4+z^4-1")]
    twice = bc.union(shapes).translate((0.1, 0.2, 0)).rotate(10, (1, 2, 3)).rotate(20, (1, 2, 3))
    once = bc.union(shapes).translate((0.3 - 0.2, 0.2, 0)).rotate(30, (1, 2, 3))
    assert len(flatten(twice | once).primitives) == 9
    wave = bc.sin(bc.x) - bc.z
    pairs = [bc.torus(2, 1), bc.torus(2, 1).rotate(17), bc.solid(wave), bc.solid(-2 * wave), bc.sphere(2)]
    assert len(flatten(bc.union(pairs, bc.solid("sqrt(x^2+y^2+z^2) - 2"))).primitives) == 3
    assert bc.solid(wave).contains(POINTS).sum() == (bc.solid(wave) - bc.solid(wave / -3)).contains(POINTS).sum()
    assert len(flatten(bc.sphere(1, (1e5, 0, 0)) | bc.sphere(1 + 1e-7, (1e5, 0, 0))).primitives) == 2


def test_a_long_chain_prints_and_pickles():
    shape = bc.sphere(0.3)
    for k in range(1, 5000):
        shape = shape.translate((1, 0, 0)) | bc.sphere(0.3) if k % 1000 == 0 else shape | bc.sphere(0.3, (0, k, 0))
    again = pickle.loads(pickle.dumps(shape))
    assert repr(again) == "<Set: union of 5,000 primitives>"
    assert again.contains([(4, 7, 0), (0, 7, 0), (0, 4999, 0)]).tolist() == [True, False, True]


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: bc.sphere(0), "radius must be greater than 0"),
        (lambda: bc.sphere(1, (0, 0)), "center must be 3 numbers"),
        (lambda: bc.box((1, -1, 1)), "size must be greater than 0"),
        (lambda: bc.box(bounds=((0, 0, 0), (1, 0, 1))), "empty box"),
        (lambda: bc.cylinder(1), "height"),
        (lambda: bc.cylinder(1, start=(1, 1, 1), end=(1, 1, 1)), "end - start"),
        (lambda: bc.hull([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)]), "one plane"),
        (lambda: bc.halfspace((0, 0, 0)), "normal must not be zero"),
        (lambda: bc.box(1) + bc.box(2), r"\|"),
        (lambda: bc.box(1) or bc.box(2), r"\|"),
        (lambda: bc.box(1) | "x", "bc.solid"),
        (lambda: bc.box(1).transform(np.zeros((3, 3))), "singular"),
        (lambda: bc.box(1).color("blurple"), "blurple"),
        (lambda: bc.box(1).named("a\nb"), "printable"),
        (lambda: bc.box(1).contains([[0, 0]]), r"\(n, 3\)"),
        (lambda: bc.solid("x", form="fast"), "form must be one of"),
        (lambda: bc.solid("sin(x)", form="bernstein"), "not a polynomial"),
        (lambda: bc.solid("(x+y)^50", form="bernstein"), "degree 50"),
        (lambda: bc.x ^ 2, r"x\*\*2"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(bc.Error, match=words):
        call()


def test_a_pointed_cone_and_its_frustum_are_one_surface():
    model = bc.Model(bc.cone(1, 2) - bc.cone(1, 1, 0.5, (0, 0, -0.5)))
    assert len(model._scene.primitives) == 3
