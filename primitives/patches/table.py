"""Patches packed for kernels.

A net is a patch's control points, row by row, each as (x w, y w, z w, w). A patch of degrees m and n has m + 1 rows of
n + 1, and u runs down the rows.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from ...intervals.arithmetic import EPSILON
from ...runtime.arrays import Floats, Ints, Pointer, at, call_address
from ...runtime.kernels import inlined
from ...runtime.records import Record, Rest
from ..bezier import nets
from ..box_trees import Box


class Patch(Box):
    """One patch, with the box round its control points. Its arrays' starts are counted from the table's first patch."""

    m: int
    n: int
    normal_m: int  # the degrees of the polynomial that has the direction of its normals
    normal_n: int
    net_start: int
    normals_start: int
    binomials_start: int  # those of its own degrees, and then the reciprocals of those of its square
    kinks: Annotated[Pointer, 9]  # its table from `kinks.py`


class Searches(Record):
    """The addresses of compiled searches. Calling by address has each compiled once, and not within every caller."""

    fill_cell: int
    nearest: int
    first_hit: int
    survey: int


class Table(Record):
    searches: Searches
    count: int
    rounding: float  # a bound on the error of any point that is computed on a patch
    size: float  # the longest side of the box round all the patches
    net_size: int  # the floats in the largest net
    patches: Rest  # a `Patch` for each, and then their arrays


def table_of(batches: Sequence[tuple[Floats, Floats]], kinks: Floats) -> Floats:
    """A batch is a stack of patches of one shape, as points followed by weights, and the stack of their normal nets."""
    rows, arrays, start = [], [], Patch.width * len(kinks)
    for patches, normals in batches:
        count, m, n = len(patches), patches.shape[1] - 1, patches.shape[2] - 1
        points, weights = patches[..., :3], patches[..., 3:] / patches[..., 3:].max(axis=(1, 2), keepdims=True)
        own, doubled = (np.outer(nets.binomials(k * m), nets.binomials(k * n)) for k in (1, 2))
        rows.append(
            Patch.packed(
                count,
                lower=points.min(axis=(1, 2)),
                upper=points.max(axis=(1, 2)),
                m=m,
                n=n,
                normal_m=normals.shape[1] - 1,
                normal_n=normals.shape[2] - 1,
                net_start=start + patches[0].size * np.arange(count),
                normals_start=start + patches.size + normals[0].size * np.arange(count),
                binomials_start=start + patches.size + normals.size,
            )
        )
        parts = [np.concatenate([points * weights, weights], axis=3), normals, own, 1 / doubled]
        arrays += parts
        start += sum(part.size for part in parts)
    table = np.concatenate(rows)
    columns = Patch.columns(table)
    columns.kinks = kinks.reshape(-1, 9)
    corners = np.concatenate([columns.lower, columns.upper])
    # An EPSILON is two roundings. Cropping takes two passes of de Casteljau's algorithm, of four roundings for each
    # degree, in both a point and its weight. The constant covers a change to a cell's frame and back.
    epsilons = 64 + 8 * (columns.m + columns.n).max()
    header = Table.packed(
        count=len(table),
        rounding=EPSILON * np.abs(corners).max() * epsilons,
        size=np.ptp(corners, axis=0).max(),
        net_size=max(patches[0].size for patches, _ in batches),
    )
    return np.concatenate([header, table, *arrays], axis=None)


def sorted_by_place(table: Floats) -> Floats:
    """The table with each half of any run of its patches lying together, as the tree of cells takes them."""
    table = table.copy()
    header = Table.columns(table)
    rows = header.patches[: Patch.width * int(header.count)].reshape(-1, Patch.width)
    rows[:] = rows[_median_order(Patch.columns(rows).lower + Patch.columns(rows).upper)]
    return table


def _median_order(centers: Floats) -> Ints:
    """Sort each run along its longest side, and halve it, until the runs are single items."""
    count = len(centers)
    order, starts = np.arange(count), np.array([0])
    while len(starts) < count:
        sizes, places = np.diff(starts, append=count), centers[order]
        axes = (np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)).argmax(axis=1)
        runs = np.repeat(np.arange(len(starts)), sizes)
        order = order[np.lexsort((places[np.arange(count), axes[runs]], runs))]
        starts = np.union1d(starts, starts + sizes // 2)
    return order


@inlined
def patch_of(table: Table, index: int) -> Patch:
    return Patch.row(table.patches, index)


@inlined
def net_of(table: Table, patch: Patch) -> Pointer:
    return at(table.patches, patch.net_start)


@inlined
def run_search(address: int, table: Table, tree: Record, job: Record) -> None:
    """Call one of a table's `searches`. Each takes a query's five arguments, but reads and writes only its job."""
    call_address(address, table, tree, job, job, 1)
