import numpy as np
import pytest

from berncsg.csg.shapes.solids import spatial_function
from berncsg.intervals.vectors import load
from berncsg.primitives.choice import primitive_for
from berncsg.primitives.packing import answer, pack
from berncsg.primitives.quadratics import enclose, method_for
from berncsg.primitives.queries import VALUES
from berncsg.runtime.arrays import at
from berncsg.runtime.kernels import kernel

# Each with the power of the box's size that its error goes as.
FUNCTIONS = {
    "x^5*y - 3x*y*z^2 + y^3 - z": 3,
    "sin(3x + y)cos(2z*x) - exp(y - z)": 3,
    "sqrt(x^2 + (y*z)^2) + log(5 + x*y) - sqrt(4 + z + x)": 3,
    "atan(x*y)/(3 + z) + (x + sin(y))^5": 3,
    "abs(x - y*z) + min(x^2, sin(y)) - max(z, y^3)": 3,
    "tan(x/2) + atan2(y, z + 3)": 2,
}


@kernel
def enclose_all(method, packed, boxes, out):
    work = np.zeros(packed.work_size)
    for i in range(len(boxes)):
        box = at(boxes, 6 * i)
        enclose(method, at(packed.records, packed.starts[0]), at(work, 0), load(box, 0), load(box, 3), at(out, 11 * i))


def enclosures(primitive, centers, halves):
    out, packed = np.empty((len(centers), 11)), pack([primitive], np.array([[-2.0] * 3, [2.0] * 3]))
    enclose_all(method_for(primitive), packed, np.c_[centers, halves], out)
    return out


@pytest.mark.parametrize("text", [*FUNCTIONS, "x^2 - 3x*z + 2y*z + y - 1", "x + 2y - z"])
def test_values_are_within_the_error(text):
    primitive, random = primitive_for(spatial_function(text), "auto"), np.random.default_rng(0)
    centers, halves = random.uniform(-1, 1, (500, 3)), 10 ** random.uniform(-3, -0.3, (500, 3))
    models = enclosures(primitive, centers, halves)
    for _ in range(20):
        u = random.uniform(-2, 2, (500, 3)).clip(-1, 1)
        terms = np.c_[np.ones(500), u, u**2, u[:, [0, 0, 1]] * u[:, [1, 2, 2]]]
        values = answer(VALUES, primitive, centers + halves * u)[:, 0]
        assert (np.abs((terms * models[:, :10]).sum(axis=1) - values) <= models[:, 10] + 1e-14).all()


@pytest.mark.parametrize("text", FUNCTIONS)
def test_the_error_shrinks_at_its_order(text):
    primitive, center = primitive_for(spatial_function(text), "auto"), [0.3, -0.7, 0.55]
    large, small = enclosures(primitive, [center] * 2, [[1e-2] * 3, [1e-3] * 3])[:, 10]
    assert np.log10(large / small) == pytest.approx(FUNCTIONS[text], abs=0.1)
