"""Intervals and affine forms in exact arithmetic, many at once.

Each holds one row of Python integers for each of its parts, over one positive denominator. The operations are those of
`arithmetic.py` and `affine_forms.py`, with nothing added for rounding.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ..runtime.arrays import Objects


@dataclass(frozen=True)
class ExactArray(ABC):
    parts: Objects  # (parts, items)
    denominator: int

    @classmethod
    @abstractmethod
    def coordinate(cls, lower: Objects, upper: Objects, denominator: int, axis: int) -> Self:
        """The variable of one axis, on cells with these numerators for their ends."""

    @classmethod
    def constant(cls, number: Fraction) -> Self:
        ends = np.array([number.numerator], dtype=object)
        return cls.coordinate(ends, ends, number.denominator, 0)

    def __getitem__(self, indices: Any) -> Self:
        """The items at these indices. An array of one item stands for that item at every index."""
        return self if self.parts.shape[1] == 1 else type(self)(self.parts[:, indices], self.denominator)

    def __add__(self, other: Self) -> Self:
        common = math.lcm(self.denominator, other.denominator)
        return type(self)(self._parts_over(common) + other._parts_over(common), common)

    def _parts_over(self, denominator: int) -> Any:
        return self.parts if denominator == self.denominator else self.parts * (denominator // self.denominator)

    @abstractmethod
    def __neg__(self) -> Self: ...

    @abstractmethod
    def __mul__(self, other: Self) -> Self: ...

    @abstractmethod
    def ends(self) -> Any:
        """The numerators of the lower ends, and of the upper."""


class ExactIntervals(ExactArray):
    """Intervals, whose two parts are their lower and upper ends."""

    @classmethod
    def coordinate(cls, lower: Objects, upper: Objects, denominator: int, axis: int) -> Self:
        return cls(np.stack([lower, upper]), denominator)

    def __neg__(self) -> Self:
        return type(self)(-self.parts[::-1], self.denominator)

    def __mul__(self, other: Self) -> Self:
        products = (self.parts[:, None] * other.parts).reshape(4, -1)
        return type(self)(np.stack([products.min(axis=0), products.max(axis=0)]), self.denominator * other.denominator)

    def __pow__(self, exponent: int) -> Self:
        lo, hi = self.parts
        if exponent % 2 == 0:
            lo, hi = np.maximum(np.maximum(lo, -hi), 0), np.maximum(-lo, hi)
        return type(self)(np.stack([lo, hi]) ** exponent, self.denominator**exponent)

    def ends(self) -> Any:
        return self.parts


class ExactAffineForms(ExactArray):
    """Affine forms, whose five parts are those of `affine_forms.AffineForm`."""

    @classmethod
    def coordinate(cls, lower: Objects, upper: Objects, denominator: int, axis: int) -> Self:
        centre = lower + upper
        slopes = np.zeros((3, len(lower)), dtype=object)
        slopes[axis] = upper - lower
        return cls(np.stack([centre, *slopes, np.zeros_like(centre)]), 2 * denominator)

    def __neg__(self) -> Self:
        centre, slopes, error = self._split()
        return type(self)(np.stack([-centre, *-slopes, error]), self.denominator)

    def __mul__(self, other: Self) -> Self:
        a, a_slopes, a_error = self._split()
        b, b_slopes, b_error = other._split()
        error = abs(a) * b_error + abs(b) * a_error + self._radius() * other._radius()
        parts = np.stack([a * b, *(a * b_slopes + b * a_slopes), error])
        return type(self)(parts, self.denominator * other.denominator)

    def _split(self) -> tuple[Objects, Objects, Objects]:
        """The centres, the three rows of slopes, and the errors."""
        return self.parts[0], self.parts[1:-1], self.parts[-1]

    def _radius(self) -> Any:
        return abs(self.parts[1:]).sum(axis=0)

    def ends(self) -> Any:
        radius = self._radius()
        return np.stack([self.parts[0] - radius, self.parts[0] + radius])
