"""A system's formulas as polynomials in more variables.

Each part that is not a polynomial, or that would expand to too much, becomes a further variable: an atom.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..polynomials.formulas.expression import Field, fold, variable
from ..polynomials.formulas.power import Polynomial
from ..polynomials.formulas.sparse import Sparse, sparse_terms
from .system import RING_OPERATIONS, Size, operation_size


class _Lifted(NamedTuple):
    original: Field
    polynomial: Field
    size: Size  # of the polynomial


class Lifting:
    """Rewrites fields as polynomials in the unknowns, which are the first axes, and in `atoms`, which follow."""

    def __init__(self, variables: Iterable[str], is_too_large: Callable[[Size], bool] = lambda size: False) -> None:
        self.axes = {name: axis for axis, name in enumerate(variables)}
        self.atoms: list[Field] = []
        self.definitions: list[Field] = []  # each atom's operation on polynomials, or the polynomial that it is
        self.functions: set[Field] = set()  # the atoms that are an operation, such as sin or a high power
        self._is_too_large = is_too_large

    def polynomial(self, field: Field) -> Field:
        """The field with a variable standing in for each atom. New atoms are recorded."""
        return fold(field, self._lifted).polynomial

    def terms(self, polynomial: Field) -> Sparse:
        return sparse_terms(Polynomial(polynomial), self.axes)

    def stand_in(self, atom: Field) -> Field:
        """The variable for an atom. Its name cannot be one of the user's."""
        return variable(f"#{atom._digest.hex()}")

    def _lifted(self, op: str, operands: list[_Lifted], detail: Any) -> _Lifted:
        original = Field(op, tuple(each.original for each in operands), detail)
        is_product = op == "pow" or (op == "mul" and all(each.size.degrees for each in operands))
        if is_product and self._is_too_large(operation_size(op, [each.size for each in operands], detail)):
            operands = [self._as_leaf(each) for each in operands]
        lifted = Field(op, tuple(each.polynomial for each in operands), detail)
        size = operation_size(op, [each.size for each in operands], detail)
        if op not in RING_OPERATIONS or (op == "pow" and self._is_too_large(size)):
            self.functions.add(original)
            return self._atom(original, lifted)
        return _Lifted(original, lifted, size)

    def _as_leaf(self, part: _Lifted) -> _Lifted:
        return part if part.polynomial._op in ("var", "const") else self._atom(part.original, part.polynomial)

    def _atom(self, original: Field, definition: Field) -> _Lifted:
        stand_in = self.stand_in(original)
        if stand_in._detail not in self.axes:
            self.axes[stand_in._detail] = len(self.axes)
            self.atoms.append(original)
            self.definitions.append(definition)
        return _Lifted(original, stand_in, operation_size("var", (), stand_in._detail))
