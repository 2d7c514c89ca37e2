"""From a field to a set.

`min`, `max` and `abs` near the top of a field become Booleans, so that their creases are sharp edges and boxes can
drop their other branches. The edges of the domains of `sqrt`, `log`, `asin` and `acos` become surfaces too.
"""

from typing import Any

from ...intervals.arithmetic import TINY
from ...polynomials.formulas.expression import Field, call, constant, fold, nodes
from ...polynomials.formulas.power import written_degree
from ...primitives.choice import primitive_for
from ..sets import EMPTY, EVERYTHING, Set, inside
from .simple_quadrics import Quadratics

_CREASES = ("min", "max", "abs")
_MAX_SUM_PARTS = 100  # a sum is copied into each branch of its creases, so a large one is kept whole
_MAX_SUM_CREASES = 4  # |x| + |y| + |z| has three, and gives eight planes
_MAX_DOMAINS = 16
_MAX_GROWTH = 8  # a shared branch is repeated for each use; past this factor the field is kept whole

_Split = tuple[str, Field, Field]  # "min" or "max", of two fields
_DUAL = {"min": "max", "max": "min"}


def lifted(field: Field, form: str) -> Set:
    """Where the field is defined and not positive."""
    extended, conditions = _without_domains(field)
    if len(conditions) > _MAX_DOMAINS:
        return _leaf(field, form)
    if not conditions:
        return _as_booleans(field, form)
    return Set("intersection", tuple(_as_booleans(each, form) for each in (extended, *conditions)))


def _leaf(field: Field, form: str) -> Set:
    if field._op == "const":
        return EVERYTHING if field._detail <= 0 else EMPTY
    if form == "auto" and [field._op, *(each._op for each in field._operands)] == ["sub", "sqrt", "const"]:
        square, radius = field._operands[0]._operands[0], field._operands[1]
        if radius._detail > 0 and written_degree(square) == 2:  # a distance to a point or a line: it is a quadric
            field = square - radius**2
    return inside(primitive_for(field, form))


def _without_domains(field: Field) -> tuple[Field, list[Field]]:
    """The field extended past its functions' domains without a jump, and fields that are positive outside them."""
    conditions: dict[Field, None] = {}

    def extend(op: str, results: list[tuple[Field, bool]], detail: Any) -> tuple[Field, bool]:
        operands, signs = [each for each, _ in results], [is_never_negative for _, is_never_negative in results]
        if op in ("sqrt", "log") and not signs[0]:
            conditions[-operands[0]] = None
            operands = [call("max", operands[0], 0 if op == "sqrt" else TINY)]
        elif op in ("asin", "acos") and operands[0]._op not in ("sin", "cos"):
            conditions[abs(operands[0]) - 1] = None
            operands = [call("min", call("max", operands[0], -1), 1)]
        return Field(op, tuple(operands), detail), _is_never_negative(op, operands, signs, detail)

    return fold(field, extend)[0], list(conditions)


def _is_never_negative(op: str, operands: list[Field], signs: list[bool], detail: Any) -> bool:
    if op in ("const", "pow"):
        return bool(detail >= 0 if op == "const" else detail % 2 == 0 or signs[0])
    if op in ("add", "mul", "div", "min"):
        return all(signs) or (op == "mul" and operands[0] == operands[1])
    return op in ("pi", "sqrt", "exp", "abs", "acos") or (op == "max" and any(signs))


def _as_booleans(root: Field, form: str) -> Set:
    budget = _MAX_GROWTH * len(nodes(root)) + 2**_MAX_SUM_CREASES
    sets: dict[Field, Set] = {}
    splits: dict[Field, _Split | None] = {}
    pending, quadratics = [root], Quadratics()
    while pending:
        field = pending[-1]
        if field not in splits:
            splits[field] = _split(field)
        split = splits[field]
        if split and (missing := [branch for branch in split[1:] if branch not in sets]):
            pending += missing
        elif pending.pop() not in sets:
            op = "union" if split and split[0] == "min" else "intersection"
            if split:
                sets[field] = Set(op, (sets[split[1]], sets[split[2]]))
            else:
                simple = quadratics.solid(field) if form == "auto" else None
                sets[field] = _leaf(field, form) if simple is None else simple
            budget = budget if sets[field]._leaves <= budget else 0
        if len(splits) > 2 * budget:
            return _leaf(root, form)
    return sets[root]


def _split(field: Field, depth: int = 0) -> _Split | None:
    """The field as the least or greatest of two others, if its top is such a crease, shifted or scaled."""
    op, operands = field._op, field._operands
    if op in _CREASES:
        return ("max", operands[0], _negated(operands[0])) if op == "abs" else (op, operands[0], operands[1])
    if depth == 0 and (same_sign := _inside_of_distance(field)):
        return _split(same_sign)
    if depth > _MAX_SUM_PARTS:
        return None
    if op == "neg":
        inner = _split(operands[0], depth + 1)
        return inner and (_DUAL[inner[0]], _negated(inner[1]), _negated(inner[2]))
    if op not in ("add", "sub", "mul", "div"):
        return None
    for place in (0, 1) if op != "div" else (0,):
        other = operands[1 - place]
        if other._op != "const" and (op in ("mul", "div") or not _is_simple_sum(field)):
            continue
        if inner := _split(operands[place], depth + 1):
            is_reversed = (op == "sub" and place == 1) or (op in ("mul", "div") and other._detail < 0)
            first, second = (_joined(op, *((other, each) if place else (each, other))) for each in inner[1:])
            return _DUAL[inner[0]] if is_reversed else inner[0], first, second
    return None


def _inside_of_distance(field: Field) -> Field | None:
    """For `sqrt(max(a, 0)^2 + max(b, 0)^2 + ...) + min(max(a, b, ...), 0)`, the usual distance to a box or an
    extrusion: `max(a, b, ...)`, which has the same sign. As written, its whole surface is a crease."""
    terms = {term._op: term for term in field._operands} if field._op == "add" else {}
    if set(terms) != {"sqrt", "min"} or (inner := _beside_zero(terms["min"], "min")) is None:
        return None
    squares = _flattened(terms["sqrt"]._operands[0], "add")
    legs = {
        _beside_zero(each._operands[0], "max") if (each._op, each._detail) == ("pow", 2) else None for each in squares
    }
    return inner if legs == set(_flattened(inner, "max")) else None


def _beside_zero(field: Field, op: str) -> Field | None:
    others = [operand for operand in field._operands if operand != constant(0)]
    return others[0] if field._op == op and len(others) == 1 else None


def _flattened(field: Field, op: str) -> list[Field]:
    found, pending = list[Field](), [field]
    while pending and len(found) + len(pending) <= _MAX_SUM_PARTS:
        part = pending.pop()
        pending += part._operands if part._op == op else ()
        found += [part] if part._op != op else []
    return found + pending


def _negated(field: Field) -> Field:
    return field._operands[0] if field._op == "neg" else -field


def _joined(op: str, a: Field, b: Field) -> Field:
    return a + b if op == "add" else a - b if op == "sub" else a * b if op == "mul" else a / b


def _is_simple_sum(field: Field) -> bool:
    """Whether it is small, with few creases, all of which can be lifted.

    A crease left inside one term can make a branch zero over a whole region, as in a box's distance function.
    """
    creases = 0
    pending = [(field, True)]
    for _ in range(_MAX_SUM_PARTS):
        if not pending:
            return creases <= _MAX_SUM_CREASES
        part, is_exposed = pending.pop()
        if part._op in _CREASES and not is_exposed:
            return False
        creases += part._op in _CREASES
        is_scaling = part._op in ("mul", "div") and part._operands[1]._op == "const"
        is_scaling |= part._op == "mul" and part._operands[0]._op == "const"
        is_exposed &= is_scaling or part._op in ("add", "sub", "neg", *_CREASES)
        pending += [(operand, is_exposed) for operand in part._operands]
    return False
