"""Whole functions, each translated once for each list of argument types."""

import ast
import itertools
import linecache
from collections.abc import Callable
from functools import cache
from types import CodeType
from typing import Any

from ..errors import Error
from .code import Code, Compiled, returned_as
from .conversions import either
from .marks import IS_INLINED
from .memory import HAS_FAILED, LAST_ALLOCATION
from .statements import LoopTypes, LoopTypesChanged, Statements
from .types import NONE, Type, Unsupported
from .values import Value

_serials = itertools.count()
_under_way: set[tuple[Callable[..., Any], tuple[Type, ...]]] = set()  # for refusing recursion


class _Located(Unsupported):
    """A refusal whose message already has its file and line."""


@cache
def _definitions_in(filename: str, source: str) -> dict[CodeType, ast.FunctionDef]:
    """The syntax of a module's functions, by the bytecode that Python makes of it."""
    tree = ast.parse(source, filename)
    nodes = {
        (node.name, node.decorator_list[0].lineno if node.decorator_list else node.lineno): node
        for node in tree.body
        if isinstance(node, ast.FunctionDef)
    }
    codes = [each for each in compile(tree, filename, "exec", dont_inherit=True).co_consts if type(each) is CodeType]
    return {code: nodes[key] for code in codes if (key := (code.co_name, code.co_firstlineno)) in nodes}


def _syntax_of(function: Callable[..., Any]) -> ast.FunctionDef:
    """The function's syntax tree. The cache knows a kernel by its bytecode, so the source must compile to that."""
    filename = function.__code__.co_filename
    if function.__qualname__ != function.__name__:
        raise Unsupported(f"{function.__qualname__} must be at the top level of its module.")
    linecache.checkcache(filename)
    definitions = _definitions_in(filename, "".join(linecache.getlines(filename, function.__globals__)))
    if function.__code__ not in definitions:
        raise Error(f"{filename} is missing, or has changed since it was imported. Start Python again.")
    return definitions[function.__code__]


@cache
def translated(function: Callable[..., Any], types: tuple[Type, ...], may_allocate: bool = False) -> Compiled:
    if (function, types) in _under_way:
        raise Unsupported(f"{function.__name__} calls itself. Use a loop and a stack.")
    _under_way.add((function, types))
    try:
        return _translate(function, types, may_allocate)
    finally:
        _under_way.remove((function, types))


def _translate(function: Callable[..., Any], types: tuple[Type, ...], may_allocate: bool) -> Compiled:
    """Write the function's body, again and again until the types of its loops' variables settle."""
    node, loop_types = _syntax_of(function), LoopTypes()
    while True:
        code = Code(translated, may_allocate)
        arguments = [Value(kind, tuple(code.new_name() for _ in kind.parts)) for kind in types]
        names = [argument.arg for argument in node.args.posonlyargs + node.args.args + node.args.kwonlyargs]
        if len(names) != len(types):
            raise Unsupported(f"{function.__name__} takes {len(names)} arguments, not {len(types)}.")
        writer = Statements(function, code, dict(zip(names, arguments, strict=True)), loop_types)
        try:
            ends = [(block, Value(NONE)) for block, _ in writer.run(node.body)]
            result = either(code, writer.returns + ends)
        except LoopTypesChanged:
            continue
        except TypeError as error:
            place = f"{function.__code__.co_filename}, line {writer.line}"
            raise _Located(f"{error}\n  {'called from' if isinstance(error, _Located) else 'in'} {place}") from None
        break
    _return(code, result)
    parameters = [f"ptr {LAST_ALLOCATION}", f"ptr {HAS_FAILED}"] if may_allocate else []
    parameters += [part for argument in arguments for part in argument.typed]
    symbol = f'@"{function.__name__}.{next(_serials)}"'
    attributes = "nounwind alwaysinline" if IS_INLINED.get(function, True) else "nounwind"
    heading = f"internal {returned_as(result.type)} {symbol}({', '.join(parameters)}) {attributes}"
    return Compiled(symbol, result.type, code.finish(heading))


def _return(code: Code, result: Value) -> None:
    returned = returned_as(result.type)
    whole = "zeroinitializer" if result.parts else ""
    for block in code.failures:
        block.lines.append(f"ret {returned} {whole}")
    for index, part in enumerate(result.typed):
        whole = code.get(f"insertvalue {returned} {whole}, {part}, {index}")
    code.do(f"ret {returned} {whole}")
