"""Names for the array types, and raw pointers for kernels.

A pointer indexes like an array, but has no length, no negative indices and no reference count.
"""

from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Pointer: TypeAlias = Any


def _at(typing_context: Any, source: Any, offset: Any) -> Any:
    """`at(source, offset)`: a pointer to that element of a contiguous array or of another pointer."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(source, types.Array):
            start = context.make_array(source)(context, builder, start).data
        return builder.gep(start, [context.cast(builder, arguments[1], signature.args[1], types.intp)])

    if isinstance(source, types.Array) and source.layout != "C":
        return None
    return types.CPointer(source.dtype)(source, offset), emit


def _on_stack(element: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(element), size=count.literal_value)

    return (types.CPointer(element)(count), emit) if isinstance(count, types.IntegerLiteral) else None


def _stack_floats(typing_context: Any, count: Any) -> Any:
    """`stack_floats(CONSTANT)`: uninitialized floats that last until the calling function returns."""
    return _on_stack(types.float64, count)


def _stack_ints(typing_context: Any, count: Any) -> Any:
    """`stack_ints(CONSTANT)`: the same, of 64-bit integers."""
    return _on_stack(types.int64, count)


def _copy_word(typing_context: Any, source: Any, target: Any) -> Any:
    """`copy_word(source, target)`: eight bytes at once, however they are aligned."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cgutils.raw_memcpy(builder, arguments[1], arguments[0], context.get_constant(types.intp, 8), 1)

    return types.void(source, target), emit


at: Any = intrinsic(_at)
copy_word: Any = intrinsic(_copy_word)
stack_floats: Any = intrinsic(prefer_literal=True)(_stack_floats)
stack_ints: Any = intrinsic(prefer_literal=True)(_stack_ints)
