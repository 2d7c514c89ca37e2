"""Statements. Each variable stands for the registers that hold it now, so the code is in SSA form as it is written."""

import ast
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from . import memory, record_fields
from .arithmetic import binary, compared
from .code import Block, Code
from .conversions import Variables, converted, joined, phi, selected
from .expressions import Expressions
from .library import length_of
from .types import FLOAT, INT, NONE, Array, Known, Overlay, Type, Unsupported, common
from .values import Value, literal, tuple_of

Path = tuple[Block, Variables]
# The types that variables have at the top of a loop, where those differ from what they came in with. None is no type.
LoopTypes = dict[tuple[ast.stmt, str], Type | None]


class LoopTypesChanged(Exception):
    """A loop gives a variable a wider type than it entered with, so the function must be written again."""


class _Loop(NamedTuple):
    breaks: list[Path]
    continues: list[Path]


class _Range(NamedTuple):
    start: Value
    stop: Value
    step: Value
    item_at: Callable[[Value], Value]


class Statements(Expressions):
    """Writes the statements of one function."""

    def __init__(self, function: Callable[..., Any], code: Code, variables: Variables, loop_types: LoopTypes) -> None:
        super().__init__(function, code, variables)
        self.returns: list[tuple[Block, Value]] = []
        self.line = 0
        self._loop_types = loop_types
        self._loops: list[_Loop] = []

    def run(self, body: Sequence[ast.stmt]) -> list[Path]:
        """Write a list of statements. Returns the path that comes out at the end, or none if no path does."""
        for node in body:
            self.line = node.lineno
            if not self._statement(node):
                return []
        return [(self.code.block, self.variables)]

    def _statement(self, node: ast.stmt) -> bool:
        """Write one statement. Returns whether the next can be reached."""
        match node:
            case ast.Assign(targets, source):
                value = self.value(source)
                for target in targets:
                    self._assign(target, value)
            case ast.AnnAssign(target=target, value=source):
                if source:
                    self._assign(target, self.value(source))
            case ast.AugAssign(ast.Name() as target, operator, source):
                self._assign(target, binary(self.code, type(operator), self.value(target), self.value(source)))
            case ast.AugAssign(target, operator, source):
                read, write = self._access(target)
                write(binary(self.code, type(operator), read(), self.value(source)))
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(source):
                self.value(source)
            case ast.If(test, body, otherwise):
                paths, before = [], self.variables
                for block, branch in zip(self.branches(test), (body, otherwise), strict=True):
                    self.code.block, self.variables = block, dict(before)
                    paths += self.run(branch)
                return self._go_on(paths)
            case ast.While() | ast.For():
                return self._loop(node)
            case ast.Return(source):
                value = self.value(source) if source else Value(NONE)
                self.returns.append((self.code.block, value))
                return False
            case ast.Break() | ast.Continue():
                loop = self._loops[-1]
                paths = loop.breaks if isinstance(node, ast.Break) else loop.continues
                paths.append((self.code.block, self.variables))
                return False
            case _:
                raise Unsupported(f"Kernels have no {type(node).__name__} statement.")
        return True

    def _go_on(self, paths: list[Path]) -> bool:
        """Carry on from where the paths meet. Returns whether there are any."""
        if paths:
            self.variables = joined(self.code, paths)
        return bool(paths)

    def _access(self, target: ast.expr) -> tuple[Callable[[], Value], Callable[[Value], None]]:
        """Functions that read and write an element or a field, whose place is worked out only once."""
        code = self.code
        match target:
            case ast.Subscript(source, index):
                place = memory.place_of(code, self.value(source), self.indices(index))
            case ast.Attribute(source, name):
                owner = self.value(source)
                if isinstance(owner.type, Overlay):
                    field = code, owner, name
                    return partial(record_fields.read, *field), partial(record_fields.write, *field)
                place = memory.field_of(code, owner, name)
            case _:
                raise Unsupported(f"Kernels cannot assign to {ast.unparse(target)}.")
        return partial(memory.read, code, place), partial(memory.write, code, place)

    def _assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = value
        elif isinstance(target, ast.Tuple):
            count = len(target.elts)
            if isinstance(value.type, Array):
                items = [memory.subscript(self.code, value, [literal(k)]) for k in range(count)]
            else:
                items = value.items
            if len(items) != count:
                raise Unsupported(f"{len(items)} values cannot be unpacked into {count}.")
            for part, item in zip(target.elts, items, strict=True):
                self._assign(part, item)
        else:
            _, write = self._access(target)
            write(value)

    def _range(self, node: ast.expr) -> _Range:
        """Whatever a `for` goes through, as a range of integers."""
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            function = self.value(node.func).type
            if function == Known(range):
                return self._integers([self.value(argument) for argument in node.args])
            if function == Known(enumerate) and len(node.args) == 1:
                return self._enumerated(self._range(node.args[0]))
        source = self.value(node)
        count = length_of(self.code, source)
        return _Range(literal(0), count, literal(1), lambda index: memory.subscript(self.code, source, [index]))

    def _integers(self, arguments: list[Value]) -> _Range:
        if not 1 <= len(arguments) <= 3 or FLOAT in (value.number for value in arguments):
            raise Unsupported("A range takes integers, from one to three of them.")
        numbers = [converted(self.code, value, INT) for value in arguments]
        start, stop = (literal(0), numbers[0]) if len(numbers) == 1 else numbers[:2]
        step = numbers[2] if len(numbers) == 3 else literal(1)
        return _Range(start, stop, step, lambda index: index)

    def _enumerated(self, items: _Range) -> _Range:
        def pair_at(index: Value) -> Value:
            count = binary(self.code, ast.FloorDiv, binary(self.code, ast.Sub, index, items.start), items.step)
            return tuple_of([count, items.item_at(index)])

        return items._replace(item_at=pair_at)

    def _next_item(self, target: ast.expr, span: _Range, counter: str) -> tuple[Block, Path]:
        """Write a `for` loop's test. Gives the block that takes the next item, and the path for when none is left."""
        code, index, before = self.code, self.variables[counter], dict(self.variables)
        is_rising = compared(code, ast.Gt, span.step, literal(0))
        is_short, is_over = (compared(code, order, index, span.stop) for order in (ast.Lt, ast.Gt))
        is_falling_on = binary(code, ast.BitAnd, is_over, compared(code, ast.Lt, span.step, literal(0)))
        has_more = selected(code, is_rising.text, is_short, is_falling_on)
        body, done = code.new_block(), code.new_block()
        code.fork(has_more.text, body, done)
        code.block = body
        self.variables[counter] = binary(code, ast.Add, index, span.step)
        self._assign(target, span.item_at(index))
        return code.block, (done, before)

    def _loop(self, node: ast.While | ast.For) -> bool:
        """Write a loop, whose top has a phi node for each variable it changes. Returns whether it can be left."""
        code = self.code
        counter = f"counter {len(self._loops)}"  # a hidden variable; the space keeps it from any of Python's names
        assigned = {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and type(each.ctx) is ast.Store}
        if isinstance(node, ast.For):
            span = self._range(node.iter)
            self.variables[counter] = span.start
            assigned.add(counter)
        entering = self._entering(node, assigned)
        before, top = code.block, code.new_block()
        code.jump(top)
        carried = {
            name: Value(each.type, tuple(code.new_name() for _ in each.parts)) for name, each in entering.items()
        }
        code.block, self.variables = top, self.variables | carried
        done: Path | None = None
        if isinstance(node, ast.For):
            code.block, done = self._next_item(node.target, span, counter)
        elif not (isinstance(node.test, ast.Constant) and node.test.value):
            code.block, finished = self.branches(node.test)
            done = finished, dict(self.variables)
        self._loops.append(_Loop([], []))
        ends = self.run(node.body)
        breaks, continues = self._loops.pop()
        arrivals = [(before, entering)]
        if self._go_on(ends + continues):
            repeating = self._repeating(node, carried)
            arrivals.append((code.block, repeating))
            code.repeat(top)
        _write_phis(top, carried, arrivals)
        if done:
            code.block, self.variables = done
            breaks += self.run(node.orelse)
        return self._go_on(breaks)

    def _entering(self, loop: ast.stmt, assigned: set[str]) -> Variables:
        """The variables that the loop changes, in the types that they will have throughout it."""
        entering = {}
        for name in sorted(assigned & self.variables.keys()):
            value = self.variables.pop(name)
            kept = self._loop_types.get((loop, name), value.type)
            if wanted := kept and common(kept, value.type):
                entering[name] = converted(self.code, value, wanted)
        return entering

    def _repeating(self, loop: ast.stmt, carried: Variables) -> Variables:
        """The variables that the loop changes, as they go round again. Raises if a type has widened."""
        found = {
            name: common(value.type, self.variables[name].type) if name in self.variables else None
            for name, value in carried.items()
        }
        if changed := {(loop, name): kind for name, kind in found.items() if kind != carried[name].type}:
            self._loop_types.update(changed)
            raise LoopTypesChanged
        return {name: converted(self.code, self.variables[name], value.type) for name, value in carried.items()}


def _write_phis(top: Block, carried: Variables, arrivals: list[Path]) -> None:
    """Define the carried variables at the top of a loop, now that all the paths that lead there are known."""
    blocks = [block for block, _ in arrivals]
    for name, value in carried.items():
        for k, (part, register) in enumerate(zip(value.parts, value.type.parts, strict=True)):
            sources = [variables[name].parts[k] for _, variables in arrivals]
            top.lines.insert(0, f"{part} = {phi(register, sources, blocks)}")
