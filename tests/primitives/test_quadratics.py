"""Taylor models of primitives on boxes, against their values at points and against mpmath."""

import operator

import mpmath
import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg._formats.fidget import parse
from berncsg.csg.shapes.from_formulas import spatial_function
from berncsg.intervals.taylor_models import TaylorModel
from berncsg.intervals.vectors import load
from berncsg.polynomials.formulas.expression import fold
from berncsg.primitives.bezier.graph import BezierGraph
from berncsg.primitives.bezier.tube import Tube
from berncsg.primitives.choice import primitive_for
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.mesh.kind import MeshSolid
from berncsg.primitives.packing import answer, pack
from berncsg.primitives.quadratics import enclose, method_for
from berncsg.primitives.queries import Query, Wanted
from berncsg.runtime.arrays import at
from berncsg.runtime.kernels import kernel

SMOOTH = [
    "x^5*y - 3x*y*z^2 + y^3 - z",
    "sin(3x + y)cos(2z*x) - exp(y - z)",
    "sqrt(x^2 + (y*z)^2) + log(5 + x*y) - sqrt(4 + z + x)",
    "atan(x*y)/(3 + z) + (x + sin(y))^5",
    "abs(x - y*z) + min(x^2, sin(y)) - max(z, y^3)",
    "tan(x/2) + atan2(y, z + 3)",
    "asin(x/2) - acos(y*z/3)",
    "-log(exp(-3sqrt(x^2 + y^2 + z^2)) + exp(4 - 9sqrt((x - 1)^2 + y^2)))",
]
BOX = "sqrt(max(abs(x) - 0.5, 0)^2 + max(abs(y) - 0.4, 0)^2) + min(max(abs(x) - 0.5, abs(y) - 0.4), 0)"
CREASED = [BOX, "sin(3atan2(y, x)) + z", "atan2(y, x*z)", "acos(cos(7x + z))", "min(x, y) - max(0.3 - abs(x - y), 0)^2"]
STEPPED = ["floor a", "ceil a", "round a", "not f", "mod a b", "compare a b", "and f b", "or f b"]


def stepped(step):
    lines = "x var-x;y var-y;z var-z;k const 3;c mul k x;a add c z;d square y;h const -0.7;b sub h d;f floor a"
    return Formula(parse(f"{lines};s {step};t mul s y;r add t z".replace(";", "\n")))


def written(text):
    return primitive_for(spatial_function(text), "auto")


def torus():
    mesh = trimesh.creation.torus(0.7, 0.3, 24, 12)
    return MeshSolid(np.array(mesh.vertices), np.array(mesh.faces))


GRAPH = BezierGraph(np.array([[-0.6, 0, 1], [-0.3, 0.25, 1.1], [0.2, -0.1, 0.9], [0.7, 0.1, 1]]))
CURVES = np.array(
    [[[-1, -1, 0, 1], [1, -1, 0.5, 1.5], [0, 0, 0, 1]], [[0, 0, 0, 1], [-1, 1, 0, 1], [0.5, 0.7, 0.2, 1]]]
)
CALLS = {"graph": lambda: GRAPH, "mesh": torus, "tube": lambda: Tube(CURVES, 0.3)}


@kernel
def enclose_all(method, packed, centers, halves, wanted, out):
    work, record = np.zeros(packed.work_size), at(packed.records, packed.starts[0])
    for i in range(len(centers)):
        box = load(at(centers, 0), 3 * i), load(at(halves, 0), 3 * i)
        enclose(method, record, at(work, 0), box, wanted, TaylorModel.row(out, i).numbers)


def enclosures(primitive, centers, halves, wanted=Wanted.VALUE):
    """The coefficients of each box's model, in the order of `terms_at`, and its error."""
    packed = pack([primitive], np.array([[-2.0] * 3, [2.0] * 3]), quadratics=True)
    rows = TaylorModel.packed(len(centers))
    enclose_all(method_for(primitive), packed, np.array(centers, float), np.array(halves, float), wanted, rows)
    models = TaylorModel.columns(rows)
    rows[~np.isfinite(models.error)] = TaylorModel.packed(error=np.inf)
    return np.c_[models.constant, models.linear, models.squares, models.mixed], models.error


def terms_at(u):
    return np.c_[np.ones(len(u)), u, u**2, u[:, [0, 0, 1]] * u[:, [1, 2, 2]]]


def samples(primitive, wanted, count=1500):
    """The value, the model's value and its error, at points of many boxes."""
    random = np.random.default_rng(0)
    centers = random.uniform(-1, 1, (count, 3))
    halves = 10 ** random.uniform(-2.5, 0, (count, 1)) * random.uniform(0.1, 1, (count, 3))
    coefficients, errors = enclosures(primitive, centers, halves, wanted)
    assert np.isfinite(errors).mean() > 0.7
    for _ in range(20):
        u = random.uniform(-2, 2, (count, 3)).clip(-1, 1)
        values = answer(Query.VALUES, primitive, centers + halves * u)[:, 0]
        yield values, (terms_at(u) * coefficients).sum(axis=1), errors


@pytest.mark.parametrize("name", [*SMOOTH, *CREASED, *STEPPED, *CALLS, "x^2 - 3x*z + 2y*z + y - 1", "x + 2y - z"])
def test_values_are_within_the_error(name):
    primitive = stepped(name) if name in STEPPED else CALLS[name]() if name in CALLS else written(name)
    for values, modelled, errors in samples(primitive, Wanted.VALUE):
        assert (np.abs(modelled - values) <= errors + 1e-13).all()


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("is_warped", [False, True])
def test_a_model_of_the_sign_never_has_the_wrong_one(name, is_warped):
    primitive = CALLS[name]()
    if is_warped:
        operands = tuple(map(spatial_function, ("x + sin(z)/3", "y - x*z/4", "z")))
        primitive = Formula(type(operands[0])("call", operands, primitive))
    for values, modelled, errors in samples(primitive, Wanted.SIGN, 6000):
        assert (values[modelled > errors] > 0).all() and (values[modelled < -errors] < 0).all()


@pytest.mark.parametrize(
    "primitive, center, order",
    [
        *((lambda text=text: written(text), (0.3, -0.7, 0.55), 3) for text in SMOOTH),
        (CALLS["graph"], (0.3, 0, 0), 3),
        (CALLS["tube"], (-0.3, 0.6, 0.3), 3),
        (lambda: written(CREASED[1]), (-0.5, 0, 0), 3),  # across the cut
        (lambda: written("min(sin(x), y) - max(0.3 - abs(sin(x) - y), 0)^2/1.2 - 0.1237"), (0.2, np.sin(0.2), 0), 3),
    ],
)
def test_the_error_shrinks_at_its_order(primitive, center, order):
    _, (large, small) = enclosures(primitive(), [center] * 2, [[1e-2] * 3, [1e-3] * 3], Wanted.SIGN)
    assert np.log10(large / small) > order - 0.15


def test_the_face_of_a_box_s_distance_is_a_plane():
    _, (error,) = enclosures(written(BOX), [(0.5, 0.1, 0)], [(0.1, 0.1, 0.1)])
    assert error < 1e-12


def test_the_models_of_a_shortened_tape_hold():
    random, field = np.random.default_rng(2), spatial_function("z + 0.9")
    for center in random.uniform(-1, 1, (12, 3)).round(2):
        ball = bc.sqrt(sum((axis - at) ** 2 for axis, at in zip((bc.x, bc.y, bc.z), center, strict=True))) - 0.3
        field = bc.minimum(field, ball) - bc.maximum(0.2 - abs(field - ball), 0) ** 2 / 0.8
    for values, modelled, errors in samples(Formula(field), Wanted.VALUE):
        assert (np.abs(modelled - values) <= errors + 1e-13).all()


def exactly(field, point):
    def step(op, operands, detail):
        if op in ("const", "var"):
            return point["xyz".index(detail)] if op == "var" else mpmath.mpf(detail.numerator) / detail.denominator
        if op == "pow":
            return operands[0] ** detail
        function = {"div": operator.truediv, "min": min, "max": max}.get(op)
        return (function or getattr(operator, op, None) or getattr(mpmath, op))(*operands)

    return fold(field, step)


@pytest.mark.parametrize(
    "text",
    ["1/x", "y/(x*z)", "sqrt(abs(x))*y", "log(abs(x))*y", "x^7*y", "atan(x)*y", "atan2(x, y)*z", "sqrt(x^2 + y^2)*z",
     "sin(x)/y", "exp(600sin(log(abs(x))))*y", "1/(1 + exp(log(abs(x)))^2)", "x*1e-320*y", "max(x*y, z)"],
)  # fmt: skip
def test_models_survive_overflow_and_underflow(text):
    field, random = spatial_function(text), np.random.default_rng(1)
    centers = 10 ** random.uniform(-300, 300, (150, 3)) * random.choice([-1, 1], (150, 3))
    halves = np.abs(centers) * 10 ** random.uniform(-8, 0.2, (150, 3))
    coefficients, errors = enclosures(Formula(field), centers, halves)
    is_finite = np.isfinite(errors)
    assert is_finite.sum() > 15
    with mpmath.workprec(300):
        for box in np.flatnonzero(is_finite):
            u = random.integers(-4, 5, (1, 3)) / 4
            point = [mpmath.mpf(c) + mpmath.mpf(h) * t for c, h, t in zip(centers[box], halves[box], u[0], strict=True)]
            assert abs(mpmath.fdot(terms_at(u)[0], coefficients[box]) - exactly(field, point)) <= errors[box]
