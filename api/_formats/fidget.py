"""Read Fidget's `.vm` text: one `name opcode arguments` a line, the last of which is the result."""

import math

from ..csg.sets import Set
from ..csg.shapes.lifting import lifted
from ..polynomials.formulas.expression import Field, X, Y, Z, constant
from ..runtime.checks import shown
from ..runtime.errors import Error

MAX_STEPS = 500_000
_VARIABLES = {"var-x": X, "var-y": Y, "var-z": Z}
_ARGUMENT_COUNTS = {
    **dict.fromkeys(_VARIABLES, 0),
    **dict.fromkeys("const neg abs square sqrt floor ceil round sin cos tan asin acos atan exp ln not".split(), 1),
    **dict.fromkeys("add sub mul div min max atan2 compare mod and or".split(), 2),
}


def read(text: str) -> Set:
    return lifted(parse(text), "auto")


def parse(text: str) -> Field:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in ("", "#")]
    if not 0 < len(lines) <= MAX_STEPS:
        raise Error(f"It has {len(lines):,} steps; a Fidget expression needs 1 to {MAX_STEPS:,}.")
    fields: dict[str, Field] = {}
    for number, line in lines:
        name, *words = line.partition("#")[0].split()
        try:
            fields[name] = _step(words, fields)
        except Error as error:
            raise Error(f"line {number}: {error}") from None
    return fields[name]


def _step(words: list[str], fields: dict[str, Field]) -> Field:
    """The field that an opcode and its arguments give. `fields` has those of the earlier steps, by name."""
    if not words:
        raise Error("A step must be a name, an opcode and its arguments.")
    opcode, arguments = words[0].lower(), words[1:]
    if opcode not in _ARGUMENT_COUNTS:
        raise Error(f"The opcode {shown(words[0])} is not supported. These are: {', '.join(_ARGUMENT_COUNTS)}.")
    if len(arguments) != _ARGUMENT_COUNTS[opcode]:
        raise Error(f"{opcode} takes {_ARGUMENT_COUNTS[opcode]} argument(s), not {len(arguments)}.")
    if opcode == "const":
        return constant(_number(arguments[0]))
    if unknown := [argument for argument in arguments if argument not in fields]:
        raise Error(f"{shown(unknown[0])} is not the name of an earlier step.")
    operands = tuple(fields[argument] for argument in arguments)
    if opcode == "square":
        return operands[0] ** 2
    if opcode == "neg":
        return -operands[0]
    if opcode in _VARIABLES:
        return _VARIABLES[opcode]
    return Field("log" if opcode == "ln" else opcode, operands)


def _number(word: str) -> float:
    try:
        number = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Error(f"const needs a finite number with a decimal point, such as -1.5; not {shown(word)}.")
    return number
