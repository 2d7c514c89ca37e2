"""Expressions, which are compiled in the order that Python evaluates them."""

import ast
import builtins
import inspect
from collections import ChainMap
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ..records import Record
from . import library, memory, record_fields
from .arithmetic import binary, compared, unary
from .code import Block, Code
from .conversions import Variables, either, truth
from .marks import IS_INLINED
from .types import Array, Known, Overlay, Tuple, Unsupported
from .values import Value, literal, tuple_of

_signature_of = cache(inspect.signature)


def _record_class(value: Value) -> type[Record] | None:
    thing = value.type.thing if isinstance(value.type, Known) else None
    return thing if isinstance(thing, type) and issubclass(thing, Record) else None


class Expressions:
    """Writes the expressions of one function. `variables` has the value of each local at the present point."""

    def __init__(self, function: Callable[..., Any], code: Code, variables: Variables) -> None:
        self.code, self.variables = code, variables
        self._locals = function.__code__.co_varnames
        self._globals = ChainMap(function.__globals__, vars(builtins))

    def value(self, node: ast.expr) -> Value:
        code = self.code
        match node:
            case ast.Name(name):
                return self.variables.get(name) or self._global(name)
            case ast.Constant(constant):
                return self._from_python(constant)
            case ast.Call():
                return self._call(node)
            case ast.BinOp(left, operator, right):
                return binary(code, type(operator), self.value(left), self.value(right))
            case ast.Subscript(source, index):
                return memory.subscript(code, self.value(source), self.indices(index))
            case ast.Tuple(items):
                return tuple_of(self._values(items))
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.UnaryOp(operator, operand):
                return unary(code, type(operator), self.value(operand))
            case ast.Compare():
                return self._comparison(node)
            case ast.BoolOp():
                return self._first_decisive(node)
            case ast.IfExp(test, body, otherwise):
                paths = []
                for block, choice in zip(self.branches(test), (body, otherwise), strict=True):
                    code.block = block
                    value = self.value(choice)
                    paths.append((code.block, value))
                return either(code, paths)
        raise Unsupported(f"Kernels have no expression like {ast.unparse(node)}.")

    def indices(self, node: ast.expr) -> list[memory.Index]:
        """The indices and slices between the brackets of a subscript."""
        indices: list[memory.Index] = []
        for item in node.elts if isinstance(node, ast.Tuple) else [node]:
            if not isinstance(item, ast.Slice):
                value = self.value(item)
                indices += value.items if isinstance(value.type, Tuple) else [value]
            elif item.step:
                raise Unsupported("A slice in a kernel has no step.")
            else:
                indices.append(memory.Slice(*(self.value(end) if end else None for end in (item.lower, item.upper))))
        return indices

    def branches(self, test: ast.expr) -> tuple[Block, Block]:
        """Evaluate a test, and give two new blocks: for where it holds, and where it fails."""
        yes, no = self.code.new_block(), self.code.new_block()
        self._branch(test, yes, no)
        return yes, no

    def _branch(self, test: ast.expr, yes: Block, no: Block) -> None:
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                self._branch(operand, no, yes)
            case ast.BoolOp(operator, [*leading, last]):
                for operand in leading:
                    onward = self.code.new_block()
                    if isinstance(operator, ast.And):
                        self._branch(operand, onward, no)
                    else:
                        self._branch(operand, yes, onward)
                    self.code.block = onward
                self._branch(last, yes, no)
            case _:
                self.code.fork(truth(self.code, self.value(test)), yes, no)

    def _leave_if(self, is_true: bool, value: Value) -> tuple[Block, Value]:
        """Branch off a path that is taken if the value's truth is as given. The code goes on along the other."""
        leaving, onward = self.code.new_block(), self.code.new_block()
        if_true, if_false = (leaving, onward) if is_true else (onward, leaving)
        self.code.fork(truth(self.code, value), if_true, if_false)
        self.code.block = onward
        return leaving, value

    def _first_decisive(self, node: ast.BoolOp) -> Value:
        """The value of `and` or `or`: the first operand that decides it, or else the last."""
        paths = [self._leave_if(isinstance(node.op, ast.Or), self.value(operand)) for operand in node.values[:-1]]
        last = self.value(node.values[-1])
        return either(self.code, [*paths, (self.code.block, last)])

    def _comparison(self, node: ast.Compare) -> Value:
        paths, left = [], self.value(node.left)
        for operator, operand in zip(node.ops, node.comparators, strict=True):
            right = self.value(operand)
            holds = compared(self.code, type(operator), left, right)
            left = right
            is_last = operand is node.comparators[-1]
            paths.append((self.code.block, holds) if is_last else self._leave_if(False, holds))
        return either(self.code, paths)

    def _values(self, nodes: Sequence[ast.expr]) -> list[Value]:
        values = []
        for node in nodes:
            values += self.value(node.value).items if isinstance(node, ast.Starred) else [self.value(node)]
        return values

    def _global(self, name: str) -> Value:
        if name in self._locals:
            raise Unsupported(f"Not every path to here gives {name} a value of one type.")
        if name not in self._globals:
            raise Unsupported(f"{name} is not a global of this module.")
        return self._from_python(self._globals[name])

    def _from_python(self, thing: Any) -> Value:
        """A global or a literal, as a constant of the kernel."""
        if isinstance(thing, np.number | np.bool_):
            return memory.as_stored(self.code, thing.dtype, literal(thing.item()))
        if isinstance(thing, int | float):
            return literal(thing)
        if isinstance(thing, tuple):
            return tuple_of(map(self._from_python, thing), getattr(thing, "_fields", ()))
        if isinstance(thing, np.ndarray):
            return memory.constant_array(self.code, thing)
        if thing is None or callable(thing) or isinstance(thing, ModuleType | np.dtype):
            return Value(Known(thing))
        raise Unsupported(f"Kernels cannot use a {type(thing).__name__}.")

    def _attribute(self, owner: Value, name: str) -> Value:
        match owner.type, name:
            case Tuple(fields=names), _ if name in names:
                return owner.items[names.index(name)]
            case Overlay(), _:
                return record_fields.read(self.code, owner, name)
            case Known(), "width" if record := _record_class(owner):
                return literal(record.width)
            case Known(type() as choices), _ if issubclass(choices, IntEnum) and name in choices.__members__:
                return literal(choices[name])
            case Known(ModuleType() as module), _ if name in vars(module):
                return self._from_python(vars(module)[name])
            case Array(ndim=0), _:
                return memory.read(self.code, memory.field_of(self.code, owner, name))
            case Array(), "shape":
                return tuple_of(memory.shape_of(owner))
            case Array(), "size":
                return memory.size_of(self.code, owner)
            case Array(dtype=dtype), "dtype":
                return Value(Known(dtype))
        raise Unsupported(f"{owner.type} has no attribute {name}.")

    def _call(self, node: ast.Call) -> Value:
        if isinstance(node.func, ast.Attribute):
            owner, name = self.value(node.func.value), node.func.attr
            if name in library.METHODS and not isinstance(owner.type, Known):
                return library.METHODS[name](self.code, owner, *self._values(node.args))
            if name in record_fields.CONSTRUCTORS and (record := _record_class(owner)) and not node.keywords:
                return record_fields.CONSTRUCTORS[name](self.code, record, *self._values(node.args))
            callee = self._attribute(owner, name)
        else:
            callee = self.value(node.func)
        function = callee.type.thing if isinstance(callee.type, Known) else None
        arguments = self._values(node.args)
        keywords = {str(keyword.arg): self.value(keyword.value) for keyword in node.keywords}
        if function in library.FUNCTIONS:
            return library.FUNCTIONS[function](self.code, *arguments, **keywords)
        if function in IS_INLINED:
            return self.code.call(function, *self._bound(function, arguments, keywords))
        if names := getattr(function, "_fields", ()):
            return tuple_of(self._bound(function, arguments, keywords), names)
        raise Unsupported(f"Kernels cannot call {ast.unparse(node.func)}. Mark a function of your own with @inner.")

    def _bound(self, function: Any, arguments: list[Value], keywords: Variables) -> list[Value]:
        """A value for each parameter of a function or a named tuple, in order, with its defaults filled in."""
        signature = _signature_of(function)
        if len(arguments) == len(signature.parameters) and not keywords:
            return arguments
        bound = signature.bind(*arguments, **keywords)
        bound.apply_defaults()
        return [each if isinstance(each, Value) else self._from_python(each) for each in bound.arguments.values()]
