"""From one type to another, and the values that hold where paths meet."""

from collections.abc import Sequence
from functools import reduce

from .code import Block, Code
from .types import BOOL, FLOAT, UINT, Array, Number, Tuple, Type, Unsupported, common
from .values import Value, literal, tuple_of

Variables = dict[str, Value]


def truth(code: Code, value: Value) -> str:
    if value.number == BOOL:
        return value.text
    return code.get(f"fcmp une double {value.text}, 0.0" if value.type == FLOAT else f"icmp ne i64 {value.text}, 0")


def strides_of(code: Code, array: Value) -> tuple[str, ...]:
    """In bytes."""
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
        return Value(
            wanted, (str(value.constant % 2**64 - (0 if wanted == UINT else 2**64 * (value.constant >= 2**63))),)
        )
    return Value(wanted, value.parts)


def common_type(values: Sequence[Value]) -> Type | None:
    first: Type | None = values[0].type
    return reduce(lambda found, value: found and common(found, value.type), values[1:], first)


def alike(code: Code, values: Sequence[Value]) -> list[Value]:
    """The values in one type."""
    wanted = common_type(values)
    if wanted is None:
        raise Unsupported(f"These have no type in common: {', '.join(str(value.type) for value in values)}.")
    return [converted(code, value, wanted) for value in values]


def selected(code: Code, condition: str, yes: Value, no: Value) -> Value:
    yes, no = alike(code, [yes, no])
    parts = (
        part if one == other else code.get(f"select i1 {condition}, {one}, {other}")
        for part, one, other in zip(yes.parts, yes.typed, no.typed, strict=True)
    )
    return Value(yes.type, tuple(parts))


def joined(code: Code, paths: Sequence[tuple[Block, Variables]]) -> Variables:
    """Lead unfinished blocks to a new one. A variable lives on only if every path gives it, in types that agree."""
    if len(paths) == 1:
        code.block = paths[0][0]
        return dict(paths[0][1])
    meeting, variables = code.new_block(), {}
    for name, first in paths[0][1].items():
        values = [each[name] for _, each in paths if name in each]
        if len(values) < len(paths):
            continue
        if all(value is first for value in values):
            variables[name] = first
        elif wanted := common_type(values):
            arriving = []
            for (code.block, _), value in zip(paths, values, strict=True):
                arriving.append(converted(code, value, wanted).parts)
            code.block, parts = meeting, []
            for register, *sources in zip(wanted.parts, *arriving, strict=True):
                choices = ", ".join(f"[{part}, {block.label}]" for part, (block, _) in zip(sources, paths, strict=True))
                parts.append(sources[0] if len(set(sources)) == 1 else code.get(f"phi {register} {choices}"))
            variables[name] = Value(wanted, tuple(parts))
    for code.block, _ in paths:
        code.jump(meeting)
    code.block = meeting
    return variables


def either(code: Code, paths: Sequence[tuple[Block, Value]]) -> Value:
    """Like `joined`, for one value."""
    variables = joined(code, [(block, {"": value}) for block, value in paths])
    if not variables:
        raise Unsupported(f"These have no type in common: {', '.join(str(value.type) for _, value in paths)}.")
    return variables[""]
