"""What people write before they have read the docs."""

import math

import mpmath
import numpy as np
import pytest

import berncsg as bc
from berncsg import x, y, z


@pytest.mark.parametrize(
    ("attempt", "advice"),
    [
        ("bc.box(10, 20, 30)", "bc.box((10, 20, 30))"),
        ("bc.box(10, center=True)", "bc.box(10)"),
        ("bc.box([2, 4, 6], False)", "bc.box((2, 4, 6), center=(1, 2, 3))"),
        ("bc.sphere(r=2)", "bc.sphere(radius=2)"),
        ("bc.cylinder(d=5, h=8, center=False)", "bc.cylinder(radius=2.5, height=8, center=(0, 0, 4))"),
        ("bc.cylinder(h=3, r1=2, r2=1, segments=50)", "bc.cone(height=3, radius=2, top_radius=1)"),
        ("bc.rectangle(3, 4)", "bc.rectangle((3, 4))"),
        ("bc.circle(1).extrude(2, center=False)", ".extrude(2, bottom=0)"),
        ("bc.circle(1).translate(y=2)", ".translate((0, 2))"),
        ("bc.box(1).translate(1, 2, 3)", ".translate((1, 2, 3))"),
        ("bc.box(1).scale(z=2)", ".scale((1, 1, 2))"),
        ("bc.box(1).rotate([90, 0, 45])", '.rotate(90, "x").rotate(45, "z")'),
    ],
)
def test_the_error_shows_the_right_call(attempt, advice):
    with pytest.raises(bc.Error) as caught:
        eval(attempt)
    assert str(caught.value).endswith(f"Write {advice}.") and isinstance(caught.value, TypeError)


def test_named_axes_and_shorthands():
    block = bc.box(bounds=[(1, 2, 3), (2, 4, 6)])
    assert block.rotate(90, "-X").mirror("z").mesh().bounds.tolist() == [[1, 3, 2], [2, 6, 4]]
    assert bc.Model(block).raycast((1.5, 3, 9), "-z").distance[0] == pytest.approx(3)
    assert bc.Model(block).section("y", (0, 3, 0)).area == pytest.approx(3)
    assert block.bounds.ravel() == pytest.approx([1, 2, 3, 2, 4, 6], abs=0.05)
    assert block.voxelize(0.5).filled.sum() == 48 and block.render(size=8, view="-y").size == (8, 8)
    assert f"{block.volume():.1f}" == "6.0" and float(bc.Interval(1, 2)) == 1.5
    assert f"{bc.Interval(1, 2)}" == "Interval(1.0, 2.0)"
    with pytest.raises(bc.Error, match='an axis such as "x"'):
        block.rotate(90, "w")


@pytest.mark.parametrize("name", "sin arctan tanh sinh cosh log10 exp2 square radians hypot maximum power".split())
def test_numpy_functions_of_fields(name):
    function, points = getattr(np, name), np.random.default_rng(0).uniform(0.1, 2, (200, 3))
    field = function(*(x, y)[: function.nin]) - np.float64(2) * z + 0.5
    expected = function(*points.T[: function.nin]) - 2 * points[:, 2] + 0.5 <= 0
    assert (bc.solid(field).contains(points) == expected).all()


def test_what_fields_cannot_do():
    for attempt in (lambda: np.floor(x), lambda: math.sin(x), lambda: x < 1, lambda: np.ones(3) * x):
        with pytest.raises(bc.Error, match="[Ff]ield"):
            attempt()


def test_tanh():
    for lo, hi in [(-1000, -400), (-0.5, 0.25), (0, 1e-9), (3, 1e300)]:
        enclosure = bc.tanh(bc.Interval(lo, hi))
        assert 0 <= mpmath.tanh(lo) - enclosure.lo < 1e-14 and 0 <= enclosure.hi - mpmath.tanh(hi) < 1e-14
    # The step is so steep that its exponential overflows over most of the bounds.
    model = bc.Model(bc.solid("z - tanh(200x)"), [(-4, 0, -2), (6, 1, 2)])
    assert 22 in model.volume() and model.mesh().volume == pytest.approx(22, rel=2e-3)
    assert model.raycast((5, 0.5, 9), "-z").normal[0] == pytest.approx([0, 0, 1])
