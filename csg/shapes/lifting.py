"""From a field to a set, with as much of it as possible lifted into Booleans.

`min`, `max` and `abs` near the top of a field become Booleans, so that their creases are sharp edges and boxes can
drop their other branches. The edges of the domains of `sqrt`, `log`, `asin` and `acos` become surfaces too.
"""

import operator
from typing import Any, NamedTuple

from ...intervals.arithmetic import TINY
from ...polynomials.formulas.expression import Field, call, constant, fold, nodes
from ...polynomials.formulas.power import written_degree
from ...primitives.choice import primitive_for
from ..sets import EMPTY, EVERYTHING, Set, inside
from .simple_quadrics import Quadratics

_CREASES = ("min", "max", "abs")
_MAX_SUM_PARTS = 100  # a sum is copied into each branch of its creases, so a large one is kept whole
_MAX_SUM_CREASES = 4  # |x| + |y| + |z| has three, and gives eight planes
_MAX_DOMAINS = 16  # each adds a primitive to test everywhere, so a field with more is kept whole
_MAX_GROWTH = 8  # a shared branch is repeated for each use; past this factor the field is kept whole

_DUAL = {"min": "max", "max": "min"}
_BOOLEANS = {"min": "union", "max": "intersection"}
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


class _Split(NamedTuple):
    """A field as the least or the greatest of two others."""

    op: str  # "min" or "max"
    first: Field
    second: Field


def lifted(field: Field, form: str) -> Set:
    """The set where the field is defined and not positive."""
    extended, conditions = _without_domains(field)
    if len(conditions) > _MAX_DOMAINS:
        return _leaf(field, form)
    if not conditions:
        return _as_booleans(field, form)
    return Set("intersection", tuple(_as_booleans(each, form) for each in (extended, *conditions)))


def _leaf(field: Field, form: str) -> Set:
    """The field's set as a single primitive."""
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
        operands = [field for field, _ in results]
        are_nonnegative = [is_nonnegative for _, is_nonnegative in results]
        if op in ("sqrt", "log") and not are_nonnegative[0]:
            conditions[-operands[0]] = None
            operands = [call("max", operands[0], 0 if op == "sqrt" else TINY)]
        elif op in ("asin", "acos") and operands[0]._op not in ("sin", "cos"):
            conditions[abs(operands[0]) - 1] = None
            operands = [call("min", call("max", operands[0], -1), 1)]
        return Field(op, tuple(operands), detail), _is_nonnegative(op, operands, are_nonnegative, detail)

    extended, _ = fold(field, extend)
    return extended, list(conditions)


def _is_nonnegative(op: str, operands: list[Field], are_nonnegative: list[bool], detail: Any) -> bool:
    """Whether an operation's form alone shows that it is never negative, given which of its operands never are."""
    match op:
        case "const":
            return bool(detail >= 0)
        case "pow":
            return detail % 2 == 0 or are_nonnegative[0]
        case "mul":
            return all(are_nonnegative) or operands[0] == operands[1]
        case "add" | "div" | "min":
            return all(are_nonnegative)
        case "max":
            return any(are_nonnegative)
    return op in ("pi", "sqrt", "exp", "abs", "acos")


def _as_booleans(root: Field, form: str) -> Set:
    """Split the field at its creases, again and again, without recursion. It stays whole if that grows too large."""
    budget = _MAX_GROWTH * len(nodes(root)) + 2**_MAX_SUM_CREASES
    sets: dict[Field, Set] = {}
    splits: dict[Field, _Split | None] = {}
    pending = [root]
    quadratics = Quadratics()
    while pending:
        field = pending[-1]
        if field not in splits:
            splits[field] = _split(field)
            if len(splits) > 2 * budget:  # a tree has fewer than twice as many nodes as leaves
                return _leaf(root, form)
        split = splits[field]
        if split and (missing := [branch for branch in (split.first, split.second) if branch not in sets]):
            pending += missing
            continue
        pending.pop()
        if field in sets:
            continue
        if split:
            sets[field] = Set(_BOOLEANS[split.op], (sets[split.first], sets[split.second]))
        else:
            simple = quadratics.solid(field) if form == "auto" else None
            sets[field] = _leaf(field, form) if simple is None else simple
        if sets[field]._leaves > budget:
            return _leaf(root, form)
    return sets[root]


def _split(field: Field, depth: int = 0) -> _Split | None:
    """The field as the least or greatest of two others, if its top is such a crease, shifted or scaled."""
    op, operands = field._op, field._operands
    if op == "abs":
        return _Split("max", operands[0], _negated(operands[0]))
    if op in _DUAL:
        return _Split(op, operands[0], operands[1])
    if depth == 0 and (same_sign := _inside_of_distance(field)):
        return _split(same_sign)
    if depth > _MAX_SUM_PARTS:
        return None
    if op == "neg":
        inner = _split(operands[0], depth + 1)
        return inner and _Split(_DUAL[inner.op], _negated(inner.first), _negated(inner.second))
    if op == "div":
        return _split_operand(field, 0, depth)
    if op in _ARITHMETIC:
        return _split_operand(field, 0, depth) or _split_operand(field, 1, depth)
    return None


def _split_operand(field: Field, position: int, depth: int) -> _Split | None:
    """Carry arithmetic into the branches of one of its operands: `min(a, b) + c` is `min(a + c, b + c)`."""
    op = field._op
    other = field._operands[1 - position]
    is_scaling = op in ("mul", "div")
    if other._op != "const" and (is_scaling or not _is_simple_sum(field)):
        return None
    if (inner := _split(field._operands[position], depth + 1)) is None:
        return None

    def applied(branch: Field) -> Field:
        result: Field = _ARITHMETIC[op](branch, other) if position == 0 else _ARITHMETIC[op](other, branch)
        return result

    is_decreasing = other._detail < 0 if is_scaling else op == "sub" and position == 1
    return _Split(_DUAL[inner.op] if is_decreasing else inner.op, applied(inner.first), applied(inner.second))


def _inside_of_distance(field: Field) -> Field | None:
    """A simpler field with the same sign, if this is the usual distance to a box or an extrusion.

    That is `sqrt(max(a, 0)^2 + max(b, 0)^2 + ...) + min(max(a, b, ...), 0)`, and it has the sign of `max(a, b, ...)`.
    As it is written, its whole surface is a crease.
    """
    terms = {term._op: term for term in field._operands} if field._op == "add" else {}
    if set(terms) != {"sqrt", "min"} or (inner := _beside_zero(terms["min"], "min")) is None:
        return None
    squares = _flattened(terms["sqrt"]._operands[0], "add")
    legs = {
        _beside_zero(each._operands[0], "max") if (each._op, each._detail) == ("pow", 2) else None for each in squares
    }
    return inner if legs == set(_flattened(inner, "max")) else None


def _beside_zero(field: Field, op: str) -> Field | None:
    """The `a` of a field that is `op(a, 0)` or `op(0, a)`."""
    others = [operand for operand in field._operands if operand != constant(0)]
    return others[0] if field._op == op and len(others) == 1 else None


def _flattened(field: Field, op: str) -> list[Field]:
    """The operands of nested uses of one operation, as far as `_MAX_SUM_PARTS` allows."""
    found: list[Field] = []
    pending = [field]
    while pending and len(found) + len(pending) <= _MAX_SUM_PARTS:
        part = pending.pop()
        if part._op == op:
            pending += part._operands
        else:
            found.append(part)
    return found + pending


def _negated(field: Field) -> Field:
    return field._operands[0] if field._op == "neg" else -field


def _is_simple_sum(field: Field) -> bool:
    """Whether a sum is small, with few creases, all of which can be lifted.

    A crease left inside one term can make a branch zero over a whole region, as in a box's distance function.
    """
    creases = 0
    pending = [(field, True)]
    for _ in range(_MAX_SUM_PARTS):
        if not pending:
            return creases <= _MAX_SUM_CREASES
        part, is_exposed = pending.pop()
        if part._op in _CREASES:
            if not is_exposed:
                return False
            creases += 1
        exposes_operands = is_exposed and (part._op in ("add", "sub", "neg", *_CREASES) or _is_scaling(part))
        pending += [(operand, exposes_operands) for operand in part._operands]
    return False


def _is_scaling(field: Field) -> bool:
    if field._op == "mul":
        return any(operand._op == "const" for operand in field._operands)
    return field._op == "div" and field._operands[1]._op == "const"
