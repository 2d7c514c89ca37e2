"""Run a tape on a box in Taylor models of the second degree. A register is a quadratic on [-1, 1]^3 and its error."""

import math

from ...intervals.arithmetic import EPSILON, TINY
from ...intervals.vectors import Vector
from ...runtime.arrays import Pointer, at, stack_floats
from ...runtime.kernels import inlined, inner
from . import tape as op
from .tape import FIRST, NEAREST, OPCODE, RESULT, SECOND, WIDTH

# After the constant: the terms in x, y, z; in xx, yy, zz; in xy, xz, yz; and a bound on what they leave out.
LINEAR, SQUARES, MIXED, ERROR, SIZE = 1, 4, 7, 10, 11

_SQUARABLE = 2.0**-500
_ROUNDING = 32 * EPSILON  # of one operation and its bound, relative to its terms; it covers the C library's error too


@inlined
def spreads(a: Pointer) -> tuple[float, float]:
    """Bounds on the linear terms, and on all that is higher."""
    higher = (abs(a[4]) + abs(a[5])) + (abs(a[6]) + abs(a[7])) + (abs(a[8]) + abs(a[9])) + a[ERROR]
    return abs(a[1]) + abs(a[2]) + abs(a[3]), higher


@inlined
def _spread(a: Pointer) -> float:
    linear, higher = spreads(a)
    return (linear + higher) * (1 + _ROUNDING)


@inlined
def combine(a: Pointer, by_a: float, b: Pointer, by_b: float, constant: float, out: Pointer) -> None:
    """`by_a a + by_b b + constant`."""
    for k in range(ERROR):
        out[k] = by_a * a[k] + by_b * b[k]
    out[0] += constant
    size = abs(by_a) * (abs(a[0]) + _spread(a)) + abs(by_b) * (abs(b[0]) + _spread(b)) + abs(constant)
    out[ERROR] = abs(by_a) * a[ERROR] + abs(by_b) * b[ERROR] + _ROUNDING * size + TINY


@inlined
def _scale(a: Pointer, factor: float, constant: float, out: Pointer) -> None:
    for k in range(ERROR):
        out[k] = factor * a[k]
    out[0] += constant
    out[ERROR] = abs(factor) * (a[ERROR] + _ROUNDING * (abs(a[0]) + _spread(a))) + _ROUNDING * abs(constant) + TINY


@inlined
def _add_linear_product(a: Pointer, b: Pointer, factor: float, out: Pointer) -> None:
    for i in range(3):
        out[SQUARES + i] += factor * a[LINEAR + i] * b[LINEAR + i]
        for j in range(i):
            out[MIXED + i + j - 1] += factor * (a[LINEAR + i] * b[LINEAR + j] + a[LINEAR + j] * b[LINEAR + i])


@inner
def _multiply(a: Pointer, b: Pointer, out: Pointer) -> None:
    (linear_a, higher_a), (linear_b, higher_b) = spreads(a), spreads(b)
    for k in range(LINEAR, ERROR):
        out[k] = b[0] * a[k] + a[0] * b[k]
    out[0] = a[0] * b[0]
    _add_linear_product(a, b, 1.0, out)
    dropped = linear_a * higher_b + higher_a * (linear_b + higher_b)
    size = (abs(a[0]) + linear_a + higher_a) * (abs(b[0]) + linear_b + higher_b)
    out[ERROR] = abs(b[0]) * a[ERROR] + abs(a[0]) * b[ERROR] + dropped + _ROUNDING * size + TINY


@inlined
def _series(opcode: int, x: float, spread: float, number: float) -> tuple[float, float, float, float]:
    """The first three Taylor coefficients at x, and a bound on the fourth within `spread` of it."""
    if opcode == op.SIN or opcode == op.COS:
        sine, cosine = math.sin(x), math.cos(x)
        value, slope = (sine, cosine) if opcode == op.SIN else (cosine, -sine)
        return value, slope, -0.5 * value, min(abs(slope) + spread, 1.0) / 6
    least = (abs(x) - spread) * (1 - _ROUNDING)
    if opcode == op.SQRT and x > spread:
        root = math.sqrt(x)
        return root, 0.5 / root, -0.125 / (x * root), 0.0625 / (least * least * math.sqrt(least))
    if opcode == op.DIV and least > 0.0:
        return 1 / x, -1 / (x * x), 1 / (x * x * x), 1 / ((least * least) * (least * least))
    if opcode == op.LOG and x > spread:
        return math.log(x), 1 / x, -0.5 / (x * x), 1 / (3 * least * least * least)
    if opcode == op.EXP:
        value = math.exp(x)
        return value, value, 0.5 * value, value * math.exp(spread) / 6
    if opcode == op.ATAN:
        slope = 1 / (1 + x * x)
        return math.atan(x), slope, -x * slope * slope, 1 / 3
    if opcode == op.POW and number >= 3:
        lower, pairs = math.pow(x, number - 2), 0.5 * number * (number - 1)
        fourth = pairs * (number - 2) / 3 * math.pow((abs(x) + spread) * (1 + EPSILON), number - 3)
        return lower * x * x, number * lower * x, pairs * lower, fourth
    return 0.0, 0.0, 0.0, math.inf


@inner
def _apply(opcode: int, a: Pointer, number: float, out: Pointer) -> None:
    """A smooth function of one operand. DIV stands for the reciprocal."""
    (linear, higher), spread = spreads(a), _spread(a)
    value, slope, bend, rest = _series(opcode, a[0], spread, number)
    for k in range(LINEAR, ERROR):
        out[k] = slope * a[k]
    out[0] = value
    _add_linear_product(a, a, bend, out)
    dropped = abs(bend) * higher * (2 * linear + higher) + rest * spread * spread * spread
    size = abs(value) + (abs(slope) + abs(bend) * spread) * spread + dropped
    out[ERROR] = abs(slope) * a[ERROR] + dropped + _ROUNDING * size + TINY


@inner
def _hypot(a: Pointer, b: Pointer, out: Pointer) -> None:
    """Turned so that the centre lies on the first axis, it is `s + t^2 / (s + hypot(s, t))`, where t is small."""
    radius, across = math.sqrt(a[0] * a[0] + b[0] * b[0]), stack_floats(SIZE)
    combine(a, a[0] / radius, b, b[0] / radius, 0.0, out)
    combine(a, b[0] / radius, b, -a[0] / radius, 0.0, across)
    (linear, higher), change = spreads(across), _spread(out) + _ROUNDING * radius
    higher, least = higher + abs(across[0]), radius - change
    _add_linear_product(across, across, 0.5 / radius, out)
    squared = (linear + higher) * (linear + higher)
    dropped = 0.5 * (higher * (2 * linear + higher) + squared * change / least) / radius
    dropped += 0.125 * squared / least * (squared / least) / least
    error = (out[ERROR] + dropped) * (1 + _ROUNDING) + _ROUNDING * (radius + squared / radius)
    out[ERROR] = error if least > 0.0 and radius > _SQUARABLE else math.inf


@inner
def run_quadratic(code: Pointer, steps: int, registers: Pointer, center: Vector, half: Vector, result: Pointer) -> bool:
    """False if the box may hold a crease, a jump or the edge of a domain, or if an operation has no model."""
    out, first, last = registers, stack_floats(SIZE), at(code, (steps - 1) * WIDTH)
    for k in range(3 * SIZE):
        registers[k] = 0.0
    for axis in range(3):
        registers[SIZE * axis], registers[SIZE * axis + LINEAR + axis] = center[axis], half[axis]
    for step in range(steps):
        instruction = at(code, step * WIDTH)
        opcode, number = int(instruction[OPCODE]), instruction[NEAREST]
        out = at(registers, SIZE * int(instruction[RESULT]))
        a, b = at(registers, SIZE * int(instruction[FIRST])), at(registers, SIZE * int(instruction[SECOND]))
        if opcode == op.MUL or opcode == op.SQUARE:
            _multiply(a, b if opcode == op.MUL else a, out)
        elif opcode == op.ADD or opcode == op.SUB:
            combine(a, 1.0, b, 1.0 if opcode == op.ADD else -1.0, 0.0, out)
        elif opcode == op.MUL_CONST or opcode == op.NEG:
            _scale(a, number if opcode == op.MUL_CONST else -1.0, 0.0, out)
        elif opcode == op.ADD_CONST or opcode == op.COPY or opcode == op.CONST:
            _scale(a, 0.0 if opcode == op.CONST else 1.0, number, out)
        elif opcode == op.HYPOT and step == steps - 2 and last[OPCODE] == op.ADD_CONST and last[NEAREST] < 0.0:
            # A distance less a radius, as for a torus or a fillet, has the same sign squared, which is far tighter.
            _multiply(a, a, first)
            _multiply(b, b, out)
            combine(first, 1.0, out, 1.0, -last[NEAREST] * last[NEAREST], result)
            return math.isfinite(result[ERROR])
        elif opcode == op.HYPOT:
            _hypot(a, b, out)
        elif opcode == op.DIV:
            _apply(op.DIV, b, 0.0, first)
            _multiply(a, first, out)
        elif opcode == op.ABS or opcode == op.MIN or opcode == op.MAX:
            other, sign = (a, -1.0) if opcode == op.ABS else (b, 1.0)
            combine(a, 1.0, other, -sign, 0.0, first)
            if not abs(first[0]) > _spread(first):
                return False
            takes_first = (first[0] < 0.0) == (opcode == op.MIN)
            combine(a, 1.0 if takes_first else 0.0, other, 0.0 if takes_first else sign, 0.0, out)
        else:
            _apply(opcode, a, number, out)
        if not out[ERROR] < math.inf:
            return False
    for k in range(SIZE):
        result[k] = out[k]
    return True
