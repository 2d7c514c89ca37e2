"""The rules that simplify an instruction, against NumPy; and shortened tapes, against the whole ones."""

import itertools

import numpy as np
import pytest

import berncsg as bc
from berncsg import x, y, z
from berncsg.polynomials.formulas.expression import call
from berncsg.primitives.formula.kind import Formula
from berncsg.primitives.formula.step_ranges import Outcome, outcome_of
from berncsg.primitives.formula.tape import Op
from berncsg.primitives.packing import answer, answers_by, pack
from berncsg.primitives.queries import Query

RANGES = [(0.0, 0.0), (1.0, 1.0), (-2.0, -1.0), (-1.0, 0.0), (-1.0, 1.0), (0.0, 1.0), (1.0, 3.0), (50.0, 60.0)]
OPERATIONS = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.HYPOT: np.hypot,
    Op.LOG_ADD: np.logaddexp,
    Op.ABS: lambda a, b: np.abs(a),
    Op.SQUARE: lambda a, b: a * a,
    Op.AND: lambda a, b: np.where(a == 0, a, b),
    Op.OR: lambda a, b: np.where(a == 0, b, a),
}


@pytest.mark.parametrize("opcode", OPERATIONS, ids=lambda opcode: opcode.name)
def test_a_simplified_instruction_has_the_same_values(opcode):
    simplified = 0
    for first, second in itertools.product(RANGES, repeat=2):
        a, b = np.meshgrid(np.linspace(*first, 5), np.linspace(*second, 5))
        results = {
            Outcome.ZERO: 0,
            Outcome.FIRST: a,
            Outcome.SECOND: b,
            Outcome.MINUS_FIRST: -a,
            Outcome.MINUS_SECOND: -b,
        }
        if (outcome := outcome_of(opcode, first, second, False)) != Outcome.AS_WRITTEN:
            assert np.allclose(OPERATIONS[opcode](a, b), results[outcome], rtol=0, atol=1e-17)
            simplified += 1
    assert simplified >= len(RANGES)


def blended_balls(random):
    field = z + 0.9
    for a, b, c in random.uniform(-1, 1, (12, 3)).round(2):
        ball = bc.sqrt((x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2) - 0.3
        field = bc.minimum(field, ball) - bc.maximum(0.2 - abs(field - ball), 0) ** 2 / 0.8
    return field


def masked_boxes(random):
    field = z + 0.9
    for a, b, c in random.uniform(-1, 1, (8, 3)).round(2):
        box = bc.sqrt(bc.maximum(abs(x - a) - 0.2, 0) ** 2 + (y - b) ** 2) * call("ceil", (z - c) / 4)
        field = bc.minimum(field, box + call("or", bc.maximum(y - c, 0), x))
    return field


@pytest.mark.parametrize("make", [blended_balls, masked_boxes])
def test_a_long_tape_gives_the_same_values_where_it_is_shortened(make):
    random = np.random.default_rng(2)
    formula, points = Formula(make(random)), random.uniform(-1.1, 1.1, (300, 3))
    cube = np.array([[-1.0] * 3, [1.0] * 3])
    packed = pack([formula], cube, quadratics=True)
    assert packed.work_size > pack([formula], cube).work_size + 2**17  # it has room for a tree of tapes
    one_by_one = [answers_by(Query.VALUES, packed, [point])[0, 0] for point in points]  # a batch runs the whole tape
    assert one_by_one == answer(Query.VALUES, formula, points)[:, 0].tolist()
