"""Primitives packed into one array for kernels, and the five queries for Python callers."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..runtime.arrays import Floats, Ints, at
from ..runtime.kernels import callback_addresses, kernel
from .base import Kernels, Primitive, QueryFunction
from .queries import (
    HEADER,
    SIGNATURE,
    Query,
    ask,
)

_OUTPUT_ROWS = {Query.VALUES: 1, Query.RANGES: 2, Query.GRADIENTS: 4, Query.GRADIENT_RANGES: 6, Query.CROSSINGS: 1}


class Packed(NamedTuple):
    """The records hold this process's addresses, so they must not be saved or sent to another."""

    records: Floats
    starts: Ints  # where each primitive's record begins
    work_size: int


@cache
def address_of(function: QueryFunction) -> int:
    return callback_addresses([function], SIGNATURE)[0]


@cache
def _addresses_of(kernels: Kernels, queries: frozenset[int]) -> list[int]:
    """0 for each query that is not wanted."""
    wanted = sorted(queries)
    addresses = dict(zip(wanted, callback_addresses([kernels[query] for query in wanted], SIGNATURE), strict=True))
    return [addresses.get(query, 0) for query in range(len(kernels))]


class Packer:
    """Collects records. `bounds` is where most queries will fall; others are still answered."""

    def __init__(self, bounds: Floats, extra_queries: Collection[int]) -> None:
        self.bounds = bounds
        self.wants_lattice = Query.LATTICE_VALUES in extra_queries
        self.wants_crossings = Query.CROSSINGS in extra_queries
        self.wants_quadratics = Query.QUADRATICS in extra_queries
        self._queries = frozenset({Query.VALUES, Query.RANGES, Query.GRADIENTS, Query.GRADIENT_RANGES, *extra_queries})
        self._blocks: list[Any] = []
        self._packed: dict[int, tuple[Primitive, int, int]] = {}  # by identity: its start, and where its scratch ends
        self._scratch_in_use = [0]  # by what has been linked to, for each payload in the making
        self._size = self._memo_size = 0

    def link(self, primitive: Primitive) -> int:
        """Pack a primitive, once, and say where it is."""
        if id(primitive) not in self._packed:
            self._scratch_in_use.append(0)
            numbers, scratch, memo = primitive.payload(self)
            scratch_start = self._scratch_in_use.pop()
            addresses = _addresses_of(primitive.kernels, self._queries)
            self._blocks += [[*addresses, self._size, scratch_start, self._memo_size], numbers]
            self._packed[id(primitive)] = primitive, self._size, scratch_start + scratch
            self._size += HEADER + len(numbers)
            self._memo_size += memo
        _, start, scratch_end = self._packed[id(primitive)]
        self._scratch_in_use[-1] = max(self._scratch_in_use[-1], scratch_end)
        return start

    def finish(self, starts: Sequence[int]) -> Packed:
        records = np.concatenate([np.empty(0), *self._blocks], dtype=float)
        scratch_size = self._scratch_in_use[0]
        records[[start + HEADER - 1 for _, start, _ in self._packed.values()]] += scratch_size  # memos follow scratch
        return Packed(records, np.array(starts, np.int64), scratch_size + self._memo_size + 1)


def pack(
    primitives: Sequence[Primitive],
    bounds: Floats,
    *,
    crossings: bool = False,
    lattice: bool = False,
    quadratics: bool = False,
) -> Packed:
    """The optional queries cost compile time, and may be asked only if they are requested here."""
    packer = Packer(
        bounds,
        [Query.CROSSINGS] * crossings
        + [Query.LATTICE_VALUES] * lattice
        + [Query.QUADRATICS] * (quadratics or crossings),
    )
    return packer.finish([packer.link(primitive) for primitive in primitives])


@kernel
def _answer(query: Query, packed: Packed, inputs: Floats, outputs: Floats) -> None:
    work = np.zeros(packed.work_size)
    ask(query, at(packed.records, packed.starts[0]), at(work, 0), at(inputs, 0), at(outputs, 0), inputs.shape[1])


def answer(query: Query, primitive: Primitive, items: Any, bounds: Floats | None = None) -> Floats:
    """One of the five queries, with a row of inputs for each item. Gives a row of outputs for each."""
    box = np.array([[-1.0] * 3, [1.0] * 3]) if bounds is None else bounds
    return answers_by(query, pack([primitive], box, crossings=query == Query.CROSSINGS), items)


def answers_by(query: Query, packed: Packed, items: Any) -> Floats:
    """As `answer`, by the first of some primitives that are packed already."""
    items = np.asarray(items, float)
    inputs = np.ascontiguousarray(items.reshape(len(items), np.prod(items.shape[1:], dtype=int)).T)
    outputs = np.empty((_OUTPUT_ROWS[query], len(items)))
    _answer(query, packed, inputs, outputs)
    return outputs.T
