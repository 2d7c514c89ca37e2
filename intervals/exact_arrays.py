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


@dataclass(frozen=True)
class ExactArray(ABC):
    parts: Any
    denominator: int

    @classmethod
    @abstractmethod
    def coordinate(cls, lower: Any, upper: Any, denominator: int, axis: int) -> Self: ...

    @classmethod
    def constant(cls, number: Fraction) -> Self:
        ends = np.array([number.numerator], dtype=object)
        return cls.coordinate(ends, ends, number.denominator, 0)

    def __getitem__(self, indices: Any) -> Self:
        """A single item stands for all."""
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
    @classmethod
    def coordinate(cls, lower: Any, upper: Any, denominator: int, axis: int) -> Self:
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
    @classmethod
    def coordinate(cls, lower: Any, upper: Any, denominator: int, axis: int) -> Self:
        parts = np.zeros((5, len(lower)), dtype=object)
        parts[0], parts[1 + axis] = lower + upper, upper - lower
        return cls(parts, 2 * denominator)

    def __neg__(self) -> Self:
        return type(self)(np.concatenate([-self.parts[:4], self.parts[4:]]), self.denominator)

    def __mul__(self, other: Self) -> Self:
        a, b = self.parts, other.parts
        error = abs(a[0]) * b[4] + abs(b[0]) * a[4] + self._radius() * other._radius()
        parts = np.stack([a[0] * b[0], *(a[0] * b[1:4] + b[0] * a[1:4]), error])
        return type(self)(parts, self.denominator * other.denominator)

    def _radius(self) -> Any:
        return abs(self.parts[1:]).sum(axis=0)

    def ends(self) -> Any:
        radius = self._radius()
        return np.stack([self.parts[0] - radius, self.parts[0] + radius])
