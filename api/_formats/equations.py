"""Text files of equations: one a line, or PHCpack's form, which counts them first and ends each with `;`."""

import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..polynomials.formulas.expression import substitute, variable, variables_of
from ..polynomials.formulas.parser import Relation, parse
from ..runtime.checks import shown
from ..runtime.errors import Error
from ..runtime.files import PathLike, decode_loosely, read_bytes
from ..solvers.problem import MAX_CONSTRAINTS
from ..solvers.system import System, simplified
from ..solvers.tape import enclosures

MAX_BYTES = 16 * 2**20

# PHCpack's first line: the count of equations, and that of the variables if it differs.
_COUNTS = re.compile(r"(\d{1,9})(?:\s+(\d{1,9}))?")
_LETTERS = "A-Za-zα-ορ-ω_"  # Greek too, but for π
_SUBSCRIPT = rf"(?:\[[{_LETTERS}0-9, ]+\]|\{{[{_LETTERS}0-9, ]+\}})"
_NAME = rf"[{_LETTERS}][{_LETTERS}0-9]*(?:{_SUBSCRIPT}[{_LETTERS}0-9]*)*"
# A number is matched so that its exponent is not taken for a name.
_WORD = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?P<name>{_NAME})(?P<call>\s*\()?")
_RANGE = re.compile(rf"({_NAME}|\w+)\s+(?:in|∈)\s*[\[(]([^,;]+),([^,;]+)[\])]\s*;?", re.IGNORECASE)
_OPERATORS = tuple("+-−–*·×/^=<>≤≥")


class EquationFile(NamedTuple):
    formulas: list[str | Relation]
    bounds: dict[str, tuple[Fraction, Fraction]]


def with_subscripts(text: str) -> str | Relation:
    """Parse the text if it has names such as `x[1]`, which the parser would take for products; else give it back."""
    has_any = any(re.search(r"[\[{][0-9, ]+[\]}]", word["name"] or "") for word in _WORD.finditer(text))
    return _with_whole_names(text, ("pi",)) if has_any else text


def _with_whole_names(text: str, constants: Collection[str]) -> Relation:
    """Parse a formula in which every name, but for functions and `constants`, is one variable: `xy` is no product."""
    names: dict[str, str] = {}

    def stand_in(word: re.Match[str]) -> str:
        name = (word["name"] or "").replace(" ", "")
        if not name or name.lower() in constants or (word["call"] and name.isalnum()):
            return word[0]
        placeholder = names.setdefault(name, f"_{len(names)}_")  # a name that the parser does not split
        return f" {placeholder} {word['call'] or ''}"

    try:
        field, symbol = parse(_WORD.sub(stand_in, text))
    except Error as error:  # its message quotes the placeholders, so only its last part is kept
        raise Error(f"In the formula {shown(text)}: {str(error).rpartition(': ')[2]}") from None
    return Relation(substitute(field, {key: variable(name) for name, key in names.items()}), symbol)


def read_range(lo: str, hi: str, name: str) -> tuple[Fraction, Fraction]:
    """The range between two formulas that have no variables. An end that is not rational is rounded outward."""
    ends = []
    for side, text in enumerate((lo, hi)):
        field, symbol = parse(text)
        value = field._detail if field._op == "const" else None
        if value is None and not variables_of(field):
            enclosure = enclosures(System((), (simplified(field),), ()), np.empty((2, 0)))[0]
            value = Fraction(enclosure[side]) if np.isfinite(enclosure).all() else None
        if symbol or value is None:
            raise Error(f"The bounds of {name} must be finite numbers, not {shown(text.strip())}.")
        ends.append(value)
    return ends[0], ends[1]


def read_equations(path: PathLike) -> EquationFile:
    """Read a file's formulas, and its ranges such as `x in [0, 1]`. `#` starts a comment."""
    numbered = enumerate(decode_loosely(read_bytes(path, MAX_BYTES), str(path)).split("\n"), 1)
    lines = [(number, text) for number, line in numbered if (text := line.partition("#")[0].strip())]
    counts = _COUNTS.fullmatch(lines[0][1]) if lines else None
    if counts and not any(";" in text for _, text in lines):
        raise Error(f"{path} begins with a count, as PHCpack's files do. End each equation with a semicolon.")
    contents = _Contents(promised=int(counts[1]) if counts else None)
    for line, text, is_terminated in _statements(lines[1:] if counts else lines):
        try:
            contents.add(text, is_terminated)
        except Error as error:
            raise Error(f"{path}, line {line}: {error}") from None
    formulas = contents.formulas
    if contents.promised not in (None, len(formulas)):
        raise Error(f"{path} promises {contents.promised} equations but has {len(formulas)}. Correct the count.")
    if not formulas:
        raise Error(f"{path} has no equations. Write one on each line.")
    if counts and len(contents.variables) < int(counts[2] or counts[1]):
        # PHCpack has no constants, so `pi` is a variable if the first line counts it as one.
        formulas = [_with_whole_names(text, ()) for text in contents.texts]
    return EquationFile(formulas, contents.bounds)


class _Contents:
    """What a file's statements have said so far. `promised` is the count of equations, if it is in PHCpack's form."""

    def __init__(self, promised: int | None) -> None:
        self.promised = promised
        self.formulas: list[str | Relation] = []
        self.texts: list[str] = []
        self.variables: set[str] = set()
        self.bounds: dict[str, tuple[Fraction, Fraction]] = {}
        self._is_in_notes = False

    def add(self, text: str, is_terminated: bool) -> None:
        if declared := _RANGE.fullmatch(text):
            name, lo, hi = declared.groups()
            if name in self.bounds:
                raise Error(f"{name} has a range already. Keep one of them.")
            self.bounds[name] = read_range(lo, hi, name)
        elif len(self.formulas) != self.promised:
            self._add_formula(text)
        elif not is_terminated or ":" in text:  # PHCpack's files go on with a title, references and solutions
            self._is_in_notes = True
        elif not self._is_in_notes:
            raise Error(f"The first line promises only {self.promised} equations. Correct the count.")

    def _add_formula(self, text: str) -> None:
        if len(self.formulas) == MAX_CONSTRAINTS:
            raise Error(f"This is past the limit of {MAX_CONSTRAINTS:,} formulas.")
        is_phcpack = self.promised is not None
        formula = _with_whole_names(text, ("pi",)) if is_phcpack else with_subscripts(text)
        used = variables_of((parse(formula) if isinstance(formula, str) else formula).field)
        if is_phcpack and {"i", "I"} & set(used):
            raise Error("PHCpack's i is the imaginary unit, and only real coefficients can be solved for.")
        self.formulas.append(formula)
        self.texts.append(text)
        self.variables.update(used)


def _statements(lines: list[tuple[int, str]]) -> Iterator[tuple[int, str, bool]]:
    """Each statement's line, its text, and whether a semicolon ends it.

    A line runs on if it ends in an operator; or, where semicolons end the formulas, if the next begins with one.
    """
    last_semicolon = max((index for index, (_, text) in enumerate(lines) if ";" in text), default=-1)
    start = 0
    parts: list[str] = []  # of the statement that began on the line `start`
    for index, (number, text) in enumerate(lines):
        if not parts:
            start = number
        *ended, rest = text.split(";")
        for piece in ended:
            if statement := " ".join([*parts, piece]).strip():
                yield start, statement, True
            start, parts = number, []
        if rest.strip():
            parts.append(rest)
            is_continued = index < last_semicolon and lines[index + 1][1].startswith((*_OPERATORS, ")", ";"))
            if index + 1 == len(lines) or not (rest.endswith((*_OPERATORS, "(", ",")) or is_continued):
                yield start, " ".join(parts).strip(), False
                parts = []
