"""Loops over rows of floats for kernels, written as vector instructions. Every count is a positive multiple of `LANES`.

LLVM will not reorder a sum, and the loops that it does vectorize are slow to compile and slow to start on rows this
short. Sums here are taken in one fixed order, whatever the processor, and each operation rounds as IEEE 754 says.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..runtime.arrays import Floats

LANES = 8
_PLACES = 2**16

_FLOATS, _WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_ROW = types.CPointer(types.float64)


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    """An array that begins on a cache line, so that no vector of a padded row straddles two."""
    count = math.prod(shape)
    room = np.zeros(count + LANES)
    start = -(room.__array_interface__["data"][0] // 8) % LANES
    return room[start : start + count].reshape(shape)


class _Loop:
    """Emits one pass over some rows."""

    def __init__(self, builder: Any, count: Any) -> None:
        self.builder, self._count = builder, count
        self.place: Any = None

    def run(self, body: Callable[[Any], Any], start: Any = None) -> Any:
        """`body` maps what has been gathered so far to what is gathered next."""
        builder, before, block = self.builder, self.builder.block, self.builder.append_basic_block()
        start = _FLOATS([0.0] * LANES) if start is None else start
        builder.branch(block)
        builder.position_at_end(block)
        self.place, gathered = builder.phi(self._count.type), builder.phi(start.type)
        result, following = body(gathered) or gathered, builder.add(self.place, self._count.type(LANES))
        for node, first, later in ((self.place, self._count.type(0), following), (gathered, start, result)):
            node.add_incoming(first, before)
            node.add_incoming(later, block)
        after = builder.append_basic_block()
        branch = builder.cbranch(builder.icmp_signed("<", following, self._count), block, after)
        branch.set_metadata("llvm.loop", _not_unrolled(builder.module))
        builder.position_at_end(after)
        return result

    def load(self, row: Any) -> Any:
        return self.builder.load(self._address(row), align=8, typ=_FLOATS)

    def store(self, row: Any, value: Any) -> None:
        self.builder.store(value, self._address(row), align=8)

    def _address(self, row: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(row, [self.place]), _FLOATS.as_pointer())

    def spread(self, value: Any) -> Any:
        single = self.builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
        return self._shuffled(single, [0] * LANES)

    def absolute(self, value: Any) -> Any:
        fabs = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.fabs.v{LANES}f64"
        )
        return self.builder.call(fabs, [value])

    def folded(self, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
        for step in (4, 2, 1):
            value = combine(value, self._shuffled(value, [lane ^ step for lane in range(LANES)]))
        return self.builder.extract_element(value, ir.IntType(32)(0))

    def _shuffled(self, value: Any, lanes: Sequence[int]) -> Any:
        return self.builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), LANES)(list(lanes)))


def _not_unrolled(module: Any) -> Any:
    """A loop's metadata must begin with itself."""
    node = ir.values.MDValue(module, [], name=str(len(module.metadata)))
    node.operands = (node, module.add_metadata(["llvm.loop.unroll.disable"]))
    return node


def _operation(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic of `emit(loop, *arguments)`. Kernels pass the count as one more argument."""

    def register(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(_Loop(builder, values[-1]), *values[:-1]) or context.get_dummy_value()

        typed = result(*arguments, types.intp), generate
        typers = {
            1: lambda context, a, count: typed,
            2: lambda context, a, b, count: typed,
            3: lambda context, a, b, c, count: typed,
        }
        return intrinsic(typers[len(arguments)])

    return register


@_operation(types.void, _ROW, types.float64)
def fill(loop: _Loop, target: Any, value: Any) -> None:
    """`fill(target, value, count)`."""
    loop.run(lambda _: loop.store(target, loop.spread(value)))


@_operation(types.void, _ROW, types.float64, _ROW)
def set_multiple(loop: _Loop, target: Any, factor: Any, source: Any) -> None:
    """`set_multiple(target, factor, source, count)`. The two rows may be the same."""
    loop.run(lambda _: loop.store(target, loop.builder.fmul(loop.spread(factor), loop.load(source))))


@_operation(types.void, _ROW, types.float64, _ROW)
def add_multiple(loop: _Loop, target: Any, factor: Any, source: Any) -> None:
    """`add_multiple(target, factor, source, count)`."""
    build = loop.builder
    loop.run(
        lambda _: loop.store(target, build.fadd(loop.load(target), build.fmul(loop.spread(factor), loop.load(source))))
    )


@_operation(types.void, _ROW, types.float64, _ROW)
def add_magnitudes(loop: _Loop, target: Any, factor: Any, source: Any) -> None:
    """`add_magnitudes(target, factor, source, count)`: like `add_multiple`, of the source's absolute values."""
    build = loop.builder

    def body(_: Any) -> None:
        term = build.fmul(loop.spread(factor), loop.absolute(loop.load(source)))
        loop.store(target, build.fadd(loop.load(target), term))

    loop.run(body)


@_operation(types.float64, _ROW, _ROW)
def dot(loop: _Loop, first: Any, second: Any) -> Any:
    """`dot(first, second, count)`."""
    build = loop.builder
    sums = loop.run(lambda total: build.fadd(total, build.fmul(loop.load(first), loop.load(second))))
    return loop.folded(sums, build.fadd)


@_operation(types.float64, _ROW, _ROW)
def weighed(loop: _Loop, row: Any, weights: Any) -> Any:
    """`weighed(row, weights, count)`: the dot product of the row's absolute values with the weights."""
    build = loop.builder
    sums = loop.run(lambda total: build.fadd(total, build.fmul(loop.absolute(loop.load(row)), loop.load(weights))))
    return loop.folded(sums, build.fadd)


@_operation(types.float64, _ROW)
def least(loop: _Loop, row: Any) -> Any:
    """`least(row, count)`, of a row without NaN."""
    build = loop.builder

    def lesser(first: Any, second: Any) -> Any:
        return build.select(build.fcmp_ordered("<", first, second), first, second)

    return loop.folded(loop.run(lambda best: lesser(best, loop.load(row)), _FLOATS([math.inf] * LANES)), lesser)


@_operation(types.intp, _ROW, _ROW)
def greatest_product(loop: _Loop, first: Any, second: Any) -> Any:
    """`greatest_product(first, second, count)`: the place of about the greatest product, if any is positive.

    Positive floats are ordered as their bits are, and each product's last 16 bits are replaced by its place.
    """
    build = loop.builder

    def greater(first: Any, second: Any) -> Any:
        return build.select(build.icmp_signed(">", first, second), first, second)

    def body(best: Any) -> Any:
        product = build.bitcast(build.fmul(loop.load(first), loop.load(second)), _WORDS)
        places = build.or_(loop.spread(loop.place), _WORDS(list(range(LANES))))
        return greater(best, build.or_(build.and_(product, _WORDS([-_PLACES] * LANES)), places))

    best = loop.folded(loop.run(body, _WORDS([0] * LANES)), greater)
    return build.and_(best, best.type(_PLACES - 1))
