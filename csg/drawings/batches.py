"""Visit every number in many ranges with NumPy, in batches that fit in memory."""

from collections.abc import Iterator

import numpy as np

from ...runtime.arrays import Ints
from ..facets.vector_arrays import run_items

BATCH_SIZE = 1_000_000  # so that a batch's arrays take tens of megabytes


def batched_ranges(starts: Ints, ends: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Batches of two arrays: the index k of a range, and a number in `range(starts[k], ends[k])`."""
    counts = ends - starts
    for batch in np.array_split(np.arange(len(counts)), 1 + int(counts.sum()) // BATCH_SIZE):
        runs, ranks = run_items(counts[batch])
        yield batch[runs], starts[batch][runs] + ranks
