"""Conversions between types, and the merging of variables where paths of control meet."""

from collections.abc import Sequence
from functools import reduce

from .code import Block, Code
from .types import BOOL, FLOAT, UINT, Array, Number, Tuple, Type, Unsupported, common
from .values import Value, literal, tuple_of

Variables = dict[str, Value]


def truth(code: Code, value: Value) -> str:
    """The register that says whether a number is not zero."""
    if value.number == BOOL:
        return value.text
    return code.get(f"fcmp une double {value.text}, 0.0" if value.type == FLOAT else f"icmp ne i64 {value.text}, 0")


def strides_of(code: Code, array: Value) -> tuple[str, ...]:
    """An array's strides in bytes, as registers or literals."""
    assert isinstance(array.type, Array)
    if not array.type.is_contiguous:
        return array.parts[1 + array.type.ndim :]
    strides = [str(array.type.dtype.itemsize)]
    for size in reversed(array.parts[2:]):
        strides.append(code.get(f"mul nsw i64 {strides[-1]}, {size}"))
    return tuple(reversed(strides))


def converted(code: Code, value: Value, wanted: Type) -> Value:
    if value.type is wanted or value.type == wanted:
        return value
    if isinstance(wanted, Tuple):
        items = [converted(code, *pair) for pair in zip(value.items, wanted.items, strict=True)]
        return tuple_of(items, wanted.fields)
    if isinstance(wanted, Array):
        return Value(wanted, value.parts + strides_of(code, value))
    assert isinstance(wanted, Number)
    given = value.number
    if wanted == BOOL:
        return Value(BOOL, (truth(code, value),))
    if wanted == FLOAT:
        if value.constant is not None:
            return literal(float(value.constant))
        return code.make(FLOAT, f"{'uitofp' if given in (BOOL, UINT) else 'sitofp'} {value.typed[0]} to double")
    if given == FLOAT:
        # A float that is out of range gives some integer. Unfrozen, it would let LLVM assume anything.
        whole = code.get(f"{'fptoui' if wanted == UINT else 'fptosi'} double {value.text} to i64")
        return code.make(wanted, f"freeze i64 {whole}")
    if given == BOOL:
        return code.make(wanted, f"zext i1 {value.text} to i64")
    if value.constant is not None:
        bits = value.constant % 2**64
        return Value(wanted, (str(bits - 2**64 if wanted != UINT and bits >= 2**63 else bits),))
    return Value(wanted, value.parts)


def common_type(values: Sequence[Value]) -> Type | None:
    first: Type | None = values[0].type
    return reduce(lambda found, value: found and common(found, value.type), values[1:], first)


def alike(code: Code, values: Sequence[Value]) -> list[Value]:
    """Convert the values to the one type that can hold them all."""
    wanted = common_type(values)
    if wanted is None:
        raise Unsupported(f"These have no type in common: {', '.join(str(value.type) for value in values)}.")
    return [converted(code, value, wanted) for value in values]


def selected(code: Code, condition: str, yes: Value, no: Value) -> Value:
    """Choose between two values by a condition's register, without a branch."""
    yes, no = alike(code, [yes, no])
    parts = (
        part if one == other else code.get(f"select i1 {condition}, {one}, {other}")
        for part, one, other in zip(yes.parts, yes.typed, no.typed, strict=True)
    )
    return Value(yes.type, tuple(parts))


def joined(code: Code, paths: Sequence[tuple[Block, Variables]]) -> Variables:
    """Lead unfinished blocks to a new one. A variable lives on only if every path gives it, in types that agree."""
    first_block, first_variables = paths[0]
    if len(paths) == 1:
        code.block = first_block
        return dict(first_variables)
    blocks, meeting = [block for block, _ in paths], code.new_block()
    variables = {}
    for name, first in first_variables.items():
        values = [each[name] for _, each in paths if name in each]
        if len(values) < len(paths):
            continue
        if all(value is first for value in values):
            variables[name] = first
        elif wanted := common_type(values):
            variables[name] = _merged(code, blocks, values, wanted, meeting)
    for block in blocks:
        code.block = block
        code.jump(meeting)
    code.block = meeting
    return variables


def _merged(code: Code, blocks: Sequence[Block], values: Sequence[Value], wanted: Type, meeting: Block) -> Value:
    """Convert each value at the end of its block, and choose among them with phi nodes where the blocks meet."""
    arriving = []
    for block, value in zip(blocks, values, strict=True):
        code.block = block
        arriving.append(converted(code, value, wanted).parts)
    code.block = meeting
    parts = []
    for register, *sources in zip(wanted.parts, *arriving, strict=True):
        parts.append(sources[0] if len(set(sources)) == 1 else code.get(phi(register, sources, blocks)))
    return Value(wanted, tuple(parts))


def phi(register: str, sources: Sequence[str], blocks: Sequence[Block]) -> str:
    """The instruction that takes the source of whichever block control came from."""
    choices = ", ".join(f"[{source}, {block.label}]" for source, block in zip(sources, blocks, strict=True))
    return f"phi {register} {choices}"


def either(code: Code, paths: Sequence[tuple[Block, Value]]) -> Value:
    """Lead unfinished blocks to a new one, and give the value that arrives by whichever path is taken."""
    variables = joined(code, [(block, {"": value}) for block, value in paths])
    if not variables:
        raise Unsupported(f"These have no type in common: {', '.join(str(value.type) for _, value in paths)}.")
    return variables[""]
