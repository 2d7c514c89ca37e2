from itertools import product

import numpy as np
import pytest

import berncsg as bc

ROOT = 0.5**0.5
TANGLE_REACH = ((5 + (25 + 4 * (12.5 - 11.8)) ** 0.5) / 2) ** 0.5
HALF_SIDES = {
    "turned box": (bc.box((2, 2, 1)).rotate(45), (2 * ROOT, 2 * ROOT, 0.5)),
    "tilted torus": (bc.torus(2, 0.5).rotate(30, (1, 0, 0)), (2.5, 3**0.5 + 0.5, 1.5)),
    "lens": (bc.sphere(5, (4, 0, 0)) & bc.sphere(5, (-4, 0, 0)), (1, 3, 3)),
    "half-spaces": (bc.intersection(bc.halfspace(n, (70 * n[0], 0, 0)) for n in product((-1, 1), repeat=3)), (70,) * 3),
    "tangle": (bc.solid("x^4-5x^2+y^4-5y^2+z^4-5z^2+11.8"), (TANGLE_REACH,) * 3),
    "semidefinite": (bc.solid("x^4 + y^2 + z^2 - 16"), (2, 4, 4)),
    "cylinder and slab": (bc.solid("x^2+y^2-1") & bc.solid("abs(z) - 30"), (1, 1, 30)),
    "speck": (bc.solid("x^2+y^2+z^2-1e-12"), (1e-6,) * 3),
    "planet": (bc.solid("x^2+y^2+z^2-1e14"), (1e7,) * 3),
    "transcendental": (bc.solid("exp(x^2+y^2+z^2) - exp(4)"), (2, 2, 2)),
    "complement": (~bc.solid("1 - x^2 - y^2 - z^2") - bc.sphere(0.5), (1, 1, 1)),
}


@pytest.mark.parametrize("name", HALF_SIDES)
def test_bounds_hold_the_set_and_are_tight(name):
    shape, half = HALF_SIDES[name]
    ratios = bc.Model(shape).bounds * [[-1], [1]] / half
    assert (ratios >= 1 - 1e-14).all() and (ratios <= 1.03).all()


def test_a_distant_polynomial():
    bounds = bc.Model(bc.solid("(x-500)^4 + (y+300)^4 + z^4 - 1")).bounds - (500, -300, 0)
    assert (np.abs(bounds) >= 1).all() and (np.abs(bounds) <= 1.03).all()


@pytest.mark.parametrize(
    "shape, words",
    [
        (bc.solid("x^2+y^2-z"), r"along \+z"),
        (~bc.sphere(1), "unbounded"),
        (bc.solid("x^2+y^2-1") | bc.box(1), "bounds="),
    ],
)
def test_an_unbounded_set_asks_for_bounds(shape, words):
    with pytest.raises(bc.Error, match=words):
        _ = bc.Model(shape).bounds
