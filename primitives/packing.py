"""Primitives packed into one array for kernels, and their queries for Python callers."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arrays import Floats, Ints, at
from ..runtime.kernels import callback_addresses, kernel
from .base import Kernels, Primitive, QueryFunction
from .queries import SIGNATURE, Header, Query, ask

_ALWAYS_PACKED = frozenset({Query.VALUES, Query.RANGES, Query.GRADIENTS, Query.GRADIENT_RANGES})
_OUTPUT_ROWS = {Query.VALUES: 1, Query.RANGES: 2, Query.GRADIENTS: 4, Query.GRADIENT_RANGES: 6, Query.CROSSINGS: 1}


class Packed(NamedTuple):
    """Primitives' records, end to end. They hold this process's addresses, so they must not be saved or sent away."""

    records: Floats
    starts: Ints  # where each primitive's record begins
    work_size: int  # how many floats each task needs for scratch and memos


@cache
def address_of(function: QueryFunction) -> int:
    """The address of a function that is compiled with the signature of a query."""
    return callback_addresses([function], SIGNATURE)[0]


@cache
def _addresses_of(kernels: Kernels, queries: frozenset[Query]) -> list[int]:
    """The address of each query of a kind, or 0 for one that is not wanted."""
    wanted = sorted(queries)
    addresses = dict(zip(wanted, callback_addresses([kernels[query] for query in wanted], SIGNATURE), strict=True))
    return [addresses.get(query, 0) for query in Query]


class _Entry(NamedTuple):
    primitive: Primitive  # kept alive, so that its `id` is not used again
    start: int
    scratch_end: int


class Packer:
    """Collects primitives' records. `bounds` is where most queries will fall; others are still answered.

    Primitives share one stretch of scratch, except that each starts after those that it links to. The memos follow.
    """

    def __init__(self, bounds: Floats, extra_queries: Collection[Query]) -> None:
        self.bounds = bounds
        self.wants_lattice = Query.LATTICE_VALUES in extra_queries
        self.wants_crossings = Query.CROSSINGS in extra_queries
        self.wants_quadratics = Query.QUADRATICS in extra_queries
        self._queries = _ALWAYS_PACKED.union(extra_queries)
        self._blocks: list[Sequence[float] | Floats] = []
        self._entries: dict[int, _Entry] = {}  # by the primitive's `id`
        self._scratch_in_use = [0]  # by what has been linked to, for each payload in the making
        self._size = self._memo_size = 0

    def link(self, primitive: Primitive) -> int:
        """Pack a primitive, unless it is packed already, and return where its record starts."""
        if id(primitive) not in self._entries:
            self._entries[id(primitive)] = self._append(primitive)
        entry = self._entries[id(primitive)]
        self._scratch_in_use[-1] = max(self._scratch_in_use[-1], entry.scratch_end)
        return entry.start

    def _append(self, primitive: Primitive) -> _Entry:
        self._scratch_in_use.append(0)
        payload = primitive.payload(self)  # this packs whatever it links to first
        start, scratch_start = self._size, self._scratch_in_use.pop()
        header = [*_addresses_of(primitive.kernels, self._queries), start, scratch_start, self._memo_size]
        self._blocks += [header, payload.numbers]
        self._size += Header.width + len(payload.numbers)
        self._memo_size += payload.memo
        return _Entry(primitive, start, scratch_start + payload.scratch)

    def finish(self, starts: Sequence[int]) -> Packed:
        """Join the records. `starts` are the links of the primitives that the result lists."""
        records = np.concatenate([np.empty(0), *self._blocks], dtype=float)
        scratch_size, memo_field = self._scratch_in_use[0], Header.fields["memo"].start
        records[[entry.start + memo_field for entry in self._entries.values()]] += scratch_size
        return Packed(records, np.array(starts, np.int64), scratch_size + self._memo_size + 1)


def pack(
    primitives: Sequence[Primitive],
    bounds: Floats,
    *,
    crossings: bool = False,
    lattice: bool = False,
    quadratics: bool = False,
) -> Packed:
    """Pack primitives. The optional queries cost compile time, and may be asked only if they are requested here."""
    is_wanted = {
        Query.CROSSINGS: crossings,
        Query.LATTICE_VALUES: lattice,
        Query.QUADRATICS: quadratics or crossings,  # a ray through a formula may fall back on Taylor models
    }
    packer = Packer(bounds, [query for query in is_wanted if is_wanted[query]])
    return packer.finish([packer.link(primitive) for primitive in primitives])


@kernel
def _answer(query: Query, packed: Packed, inputs: Floats, outputs: Floats) -> None:
    work = np.zeros(packed.work_size)
    ask(query, at(packed.records, packed.starts[0]), at(work, 0), at(inputs, 0), at(outputs, 0), inputs.shape[1])


def answer(query: Query, primitive: Primitive, items: ArrayLike, bounds: Floats | None = None) -> Floats:
    """Ask a primitive one of the five main queries. Takes a row of inputs for each item, and gives a row of outputs."""
    box = np.array([[-1.0] * 3, [1.0] * 3]) if bounds is None else bounds
    return answers_by(query, pack([primitive], box, crossings=query == Query.CROSSINGS), items)


def answers_by(query: Query, packed: Packed, items: ArrayLike) -> Floats:
    """Ask the first of some packed primitives a query, with a row of inputs and of outputs for each item."""
    rows = np.asarray(items, float)
    inputs = np.ascontiguousarray(rows.reshape(len(rows), np.prod(rows.shape[1:], dtype=int)).T)
    outputs = np.empty((_OUTPUT_ROWS[query], len(rows)))
    _answer(query, packed, inputs, outputs)
    return outputs.T
