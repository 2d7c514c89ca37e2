"""Rewrite a field so that its parts are no steeper than it is. Bounds on each step then stay tight.

The result has the same values, but rounds differently, and may hold the operation "log_add": log(exp(a) + exp(b)).
"""

from functools import reduce
from typing import Any

from ...polynomials.formulas.expression import PI, Field, call, fold

_MAX_TERMS = 1000  # visited in one sum; a sum that shares its parts can have exponentially many


def smoothed(field: Field) -> Field:
    return fold(field, _rewritten)


def _rewritten(op: str, operands: list[Field], detail: Any) -> Field:
    if op in ("asin", "acos") and operands[0]._op in ("sin", "cos"):
        # A triangle wave, whose slope as written is zero times infinity at each crest.
        angle = operands[0]._operands[0]
        arc = abs(call("mod", angle + (PI if operands[0]._op == "cos" else PI / 2), 2 * PI) - PI)
        return arc if op == "acos" else PI / 2 - arc
    if op == "log" and (exponents := _exponents(operands[0])):
        return reduce(lambda total, exponent: Field("log_add", (total, exponent)), exponents)
    return Field(op, tuple(operands), detail)


def _exponents(total: Field) -> list[Field]:
    """The logarithms of a sum's terms, or nothing unless every term has one."""
    exponents, pending = list[Field](), [total]
    for _ in range(_MAX_TERMS):
        if not pending:
            return exponents
        term = pending.pop()
        if term._op == "add":
            pending += term._operands
        elif term._op == "const" and term._detail == 0:  # Python's `sum` starts with it
            continue
        elif (exponent := _logarithm(term)) is not None:
            exponents.append(exponent)
        else:
            break
    return []


def _logarithm(term: Field) -> Field | None:
    """The logarithm of an exponential, a positive number, or such a number times either; else None."""
    if term._op == "exp":
        return term._operands[0]
    weight, power = sorted(term._operands, key=lambda each: each._op != "const") if term._op == "mul" else (term, term)
    if not (weight._op == "const" and weight._detail > 0):
        return None
    if power._op == "exp":
        return power._operands[0] + call("log", weight)
    return call("log", term) if power._op == "const" else None
