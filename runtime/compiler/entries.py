"""Whole modules for LLVM: a function with all that it calls, behind an entry point that C can call."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .code import Code
from .conversions import converted
from .functions import translated
from .memory import HAS_FAILED, LAST_ALLOCATION
from .types import BOOL, INT, NONE, Array, Number, Tuple, Type, Unsupported
from .values import Value, tuple_of

# NumPy's C interface fixes the words that follow an array's object header: data, ndim, dimensions and strides.
_START, _SHAPE, _STRIDES = (object.__basicsize__ + k * np.dtype(np.intp).itemsize for k in (0, 2, 3))


def callback_module(function: Callable[..., Any], types: tuple[Type, ...], symbol: str) -> str:
    """A module whose entry point takes the arguments in registers, and returns nothing."""
    code = Code(translated)
    arguments = tuple_of(Value(kind, tuple(code.new_name() for _ in kind.parts)) for kind in types)
    code.call(function, *arguments.items)
    code.do("ret void")
    return "\n".join(code.finish(f'void @"{symbol}"({", ".join(arguments.typed)}) nounwind'))


def kernel_module(function: Callable[..., Any], types: tuple[Type, ...], symbol: str) -> tuple[str, str]:
    """A module that Python can call, and the `struct` layout of its results.

    Its entry takes a row of words: one for each number, and the address of each array's Python object. It writes the
    results to a second row, and returns whether it ran out of memory.
    """
    code, kernel = Code(translated), translated(function, types, True)
    code.do(f"{LAST_ALLOCATION} = alloca ptr")
    code.do(f"{HAS_FAILED} = alloca i1")
    code.do(f"store ptr null, ptr {LAST_ALLOCATION}")
    code.do(f"store i1 false, ptr {HAS_FAILED}")
    arguments = _argument(code, Tuple(types), _words(code, "%arguments")).typed
    result = code.call_compiled(kernel, [f"ptr {LAST_ALLOCATION}", f"ptr {HAS_FAILED}", *arguments])
    numbers = _returned_items(result)
    if not all(isinstance(number.type, Number) for number in numbers):
        raise Unsupported(f"The kernel {function.__name__} can return only a number, or a tuple of numbers.")
    for number, word in zip(numbers, _words(code, "%results"), strict=False):
        code.do(f"store {number.typed[0] if number.type != BOOL else _as_byte(code, number)}, ptr {word}")
    _free_allocations(code)
    has_failed = code.get(f"load i1, ptr {HAS_FAILED}")
    code.do(f"ret i32 {code.get(f'zext i1 {has_failed} to i32')}")
    layout = "".join("?7x" if number.type == BOOL else number.number.code for number in numbers)
    module = "\n".join(code.finish(f'i32 @"{symbol}"(ptr %arguments, ptr %results) nounwind'))
    return module, f"({layout})" if isinstance(result.type, Tuple) else layout


def _returned_items(result: Value) -> list[Value]:
    if isinstance(result.type, Tuple):
        return result.items
    return [] if result.type == NONE else [result]


def _as_byte(code: Code, flag: Value) -> str:
    return f"i8 {code.get(f'zext i1 {flag.text} to i8')}"


def _words(code: Code, row: str) -> Iterator[str]:
    """Pointers to the successive 64-bit words of a row."""
    return (code.get(f"getelementptr i64, ptr {row}, i64 {index}") for index in itertools.count())


def _argument(code: Code, kind: Type, words: Iterator[str]) -> Value:
    """Load a value of this type from the next words."""
    if isinstance(kind, Tuple):
        return tuple_of([_argument(code, item, words) for item in kind.items], kind.fields)
    if isinstance(kind, Number):
        stored = INT if kind == BOOL else kind
        return converted(code, code.make(stored, f"load {stored.register}, ptr {next(words)}"), kind)
    assert isinstance(kind, Array)
    array = code.get(f"load ptr, ptr {next(words)}")

    def field(offset: int) -> str:
        return code.get(f"load ptr, ptr {code.get(f'getelementptr i8, ptr {array}, i64 {offset}')}")

    parts = [field(_START)]
    for row in [_SHAPE] if kind.is_contiguous else [_SHAPE, _STRIDES]:
        parts += [code.get(f"load i64, ptr {word}") for word in itertools.islice(_words(code, field(row)), kind.ndim)]
    return Value(kind, tuple(parts))


def _free_allocations(code: Code) -> None:
    """Walk the chain of blocks that `memory.allocated` made, and free each."""
    test, free, done = code.new_block(), code.new_block(), code.new_block()
    code.jump(test)
    code.block = test
    block = code.get(f"load ptr, ptr {LAST_ALLOCATION}")
    code.fork(code.get(f"icmp ne ptr {block}, null"), free, done)
    code.block = free
    code.do(f"store ptr {code.get(f'load ptr, ptr {block}')}, ptr {LAST_ALLOCATION}")
    code.external("void", "free", f"ptr {block}")
    code.jump(test)
    code.block = done
