"""Each of Fidget's opcodes, against NumPy: its values, their ranges, and their gradients."""

import math

import numpy as np
import pytest

from berncsg._formats import fidget
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.packing import answer
from berncsg.primitives.queries import Query

POINTS = np.random.default_rng(5).uniform(-3, 3, (8000, 3))
OPCODES = {
    **{"neg": np.negative, "abs": abs, "square": np.square, "sqrt": np.sqrt, "floor": np.floor, "ceil": np.ceil},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
    **{
        "exp": np.exp,
        "ln": np.log,
        "not": lambda a: 1.0 * (a == 0),
        "round": lambda a: np.trunc(a + np.copysign(0.5, a)),
    },
}
BINARY_OPCODES = {
    **{"add": np.add, "sub": np.subtract, "mul": np.multiply, "min": np.minimum, "max": np.maximum},
    **{"div": lambda a, b: a / np.where(b == 0, math.nan, b), "atan2": np.arctan2},
    **{"compare": lambda a, b: np.sign(a - b), "mod": lambda a, b: a - abs(b) * np.floor(a / abs(b))},
    **{"and": lambda a, b: np.where(a == 0, a, b), "or": lambda a, b: np.where(a != 0, a, b)},
}


@pytest.mark.parametrize("opcode", [*OPCODES, *BINARY_OPCODES])
def test_fidget_opcodes(opcode):
    operands = "x y" if opcode in BINARY_OPCODES else "x"
    primitive = Formula(fidget.parse(f"x var-x\ny var-y\nr {opcode} {operands}"))
    rng = np.random.default_rng(6)
    points = np.r_[POINTS[:500], rng.integers(-6, 7, (500, 3)) / 2]
    with np.errstate(all="ignore"):
        expected = OPCODES[opcode](points[:, 0]) if opcode in OPCODES else BINARY_OPCODES[opcode](*points.T[:2])
    values = answer(Query.VALUES, primitive, points)[:, 0]
    assert values == pytest.approx(np.where(np.isnan(expected), math.inf, expected), abs=1e-12)
    boxes = np.stack([points + sign * rng.choice([0, 0.01, 0.5, 1], points.shape) for sign in (-1, 1)], axis=1)
    lo, hi = answer(Query.RANGES, primitive, boxes).T
    assert ((lo <= values) & (values <= hi))[np.isfinite(values)].all() and np.isinf(hi[values == math.inf]).all()
    # Slopes bound the change across each box, which a missed jump would break.
    slopes = answer(Query.GRADIENT_RANGES, primitive, boxes).reshape(-1, 3, 2)
    is_smooth = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(values)
    slopes, boxes = slopes[is_smooth], boxes[is_smooth]
    change = answer(Query.VALUES, primitive, boxes[:, 1])[:, 0] - answer(Query.VALUES, primitive, boxes[:, 0])[:, 0]
    least, most = (slopes * (boxes[:, 1] - boxes[:, 0])[..., None]).sum(axis=1).T
    assert len(change) > 50 and (least - 1e-9 <= change).all() and (change <= most + 1e-9).all()
    gradients = answer(Query.GRADIENTS, primitive, points[is_smooth])[:, 1:]
    assert (slopes[..., 0] - 1e-9 <= gradients).all() and (gradients <= slopes[..., 1] + 1e-9).all()
