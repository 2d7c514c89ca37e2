"""`Code`: the LLVM instructions of one function, gathered in basic blocks as they are written."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .types import Type
from .values import Value


class Block(NamedTuple):
    label: str
    lines: list[str]


class Compiled(NamedTuple):
    """A function that has been translated for one list of argument types."""

    symbol: str
    result: Type
    definitions: dict[str, None]  # its own text and that of all it needs, each once


Compile = Callable[[Callable[..., Any], tuple[Type, ...]], Compiled]


def returned_as(result: Type) -> str:
    """LLVM's type for a function's result: a structure of its registers."""
    return "{" + ", ".join(result.parts) + "}" if result.parts else "void"


class Code:
    """A function under construction. Instructions are added to `block`."""

    def __init__(self, compile_callee: Compile, may_allocate: bool = False) -> None:
        self.may_allocate = may_allocate
        self.definitions: dict[str, None] = {}
        self.failures: list[Block] = []  # where an allocation failed; each gets its `ret` once the type is known
        self.has_lanes = False
        self._compile_callee = compile_callee
        self._names = 0
        self._slots: list[str] = []
        self._blocks: list[Block] = []
        self.block = self.new_block()

    def new_name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def new_block(self) -> Block:
        self._blocks.append(Block(self.new_name(), []))
        return self._blocks[-1]

    def do(self, instruction: str) -> None:
        """Add an instruction that has no result."""
        self.block.lines.append(instruction)

    def get(self, instruction: str) -> str:
        """Add an instruction, and give the name of its result."""
        name = self.new_name()
        self.block.lines.append(f"{name} = {instruction}")
        return name

    def make(self, kind: Type, instruction: str) -> Value:
        """Add an instruction, and give its result as a value of this type."""
        return Value(kind, (self.get(instruction),))

    def on_stack(self, register: str, count: int) -> str:
        """Reserve memory that lasts until the function returns. A loop gets the same memory each time round."""
        name = self.new_name()
        self._slots.append(f"{name} = alloca [{count} x {register}]")
        return name

    def jump(self, target: Block) -> None:
        self.do(f"br label {target.label}")

    def repeat(self, top: Block) -> None:
        """Jump back to the top of a loop. One over lanes is short, so unrolling it would only slow its start."""
        if self.has_lanes:
            self.definitions['!0 = distinct !{!0, !{!"llvm.loop.unroll.disable"}}'] = None
            self.do(f"br label {top.label}, !llvm.loop !0")
        else:
            self.jump(top)

    def fork(self, condition: str, yes: Block, no: Block) -> None:
        self.do(f"br i1 {condition}, label {yes.label}, label {no.label}")

    def external(self, result: str, name: str, *arguments: str, attributes: str = "") -> str:
        """Call a function of LLVM's or of the C library's. Each argument begins with its register's type."""
        registers = ", ".join(argument.rpartition(" ")[0] for argument in arguments)
        self.definitions[f"declare {result} @{name}({registers}) {attributes}"] = None
        call = f"call {result} @{name}({', '.join(arguments)})"
        if result != "void":
            return self.get(call)
        self.do(call)
        return ""

    def call(self, function: Callable[..., Any], *arguments: Value) -> Value:
        callee = self._compile_callee(function, tuple(argument.type for argument in arguments))
        return self.call_compiled(callee, [part for argument in arguments for part in argument.typed])

    def call_compiled(self, callee: Compiled, arguments: Sequence[str]) -> Value:
        self.definitions |= callee.definitions
        returned = returned_as(callee.result)
        call = f"call {returned} {callee.symbol}({', '.join(arguments)})"
        if not callee.result.parts:
            self.do(call)
            return Value(callee.result)
        whole, count = self.get(call), len(callee.result.parts)
        return Value(callee.result, tuple(self.get(f"extractvalue {returned} {whole}, {k}") for k in range(count)))

    def finish(self, heading: str) -> dict[str, None]:
        """The definitions of all that the function needs, and then its own."""
        self._blocks[0].lines[:0] = self._slots
        body = "".join(f"{block.label[1:]}:\n  " + "\n  ".join(block.lines) + "\n" for block in self._blocks)
        return self.definitions | {f"define {heading} {{\n{body}}}": None}
