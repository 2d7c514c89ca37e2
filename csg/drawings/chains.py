"""Loose lines and curves, in any order and direction, joined end to end into contours."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...runtime.arrays import Floats, Ints
from ..facets.chords import control_points
from .curves import Chain, backwards, check_coordinates, with_ends

WIDEST_GAP = 1e-4  # of the drawing's size: ends that were printed to three decimals miss by this much on a small part
_SAME_POINT = 1e-9  # of the drawing's size: ends this close differ only by the rounding of transforms
_LEAST_SIZE = 1e-50  # stands in for the size of a drawing that is all one point


class Stroke(NamedTuple):
    chain: Chain
    source: str  # for messages, such as "the LINE on layer 0"


class LooseEnd(NamedTuple):
    place: Floats
    source: str

    def __str__(self) -> str:
        return f"A contour is open: {self.source} has a loose end at ({self.place[0] + 0:g}, {self.place[1] + 0:g})."


class Joined(NamedTuple):
    contours: list[Chain]
    open_chains: list[Chain]
    loose_ends: list[LooseEnd]


def joined(strokes: Sequence[Stroke], gap: float = 0.0, counts_repeats: bool = False) -> Joined:
    """Join strokes whose ends are within the distance `gap`, or within `WIDEST_GAP` of the drawing's size.

    A stroke that is drawn twice counts once, or with `counts_repeats` twice. If that leaves a contour open and the
    other way of counting does not, the other is used: two contours may each have drawn a side that they share.
    """
    strokes = [stroke for stroke in strokes if stroke.chain]
    if not strokes:
        return Joined([], [], [])
    check_coordinates(stroke.chain for stroke in strokes)
    points = control_points(np.concatenate([curve for stroke in strokes for curve in stroke.chain]))
    size = max(float(np.ptp(points, axis=0).max()), _LEAST_SIZE)
    pitch = _SAME_POINT * size
    gap = max(gap, WIDEST_GAP * size)
    distinct = list({_identity(stroke.chain, pitch): stroke for stroke in strokes}.values())
    preferred, other = (strokes, distinct) if counts_repeats else (distinct, strokes)
    result = _joined(preferred, pitch, gap)
    if result.loose_ends and len(distinct) < len(strokes):
        alternative = _joined(other, pitch, gap)
        if not alternative.loose_ends:
            return alternative
    return result


def _identity(chain: Chain, pitch: float) -> frozenset[bytes]:
    """A key that equal chains share, whichever way round they run and wherever a closed one starts."""
    rounded = (np.round(control_points(curve) / pitch) + 0.0 for curve in chain)
    return frozenset(min(each.tobytes(), each[::-1].tobytes()) for each in rounded if (each != each[0]).any())


def _nodes(ends: Floats, pitch: float, gap: float) -> Ints:
    """A number for each end, shared by those that meet. Only unpaired ends may bridge a gap, the nearest first."""
    _, firsts, nodes = np.unique(np.round(ends / pitch) @ (1, 1j), return_index=True, return_inverse=True)
    odd = np.flatnonzero(np.bincount(nodes) % 2)
    merged = np.arange(len(firsts))
    while len(odd) > 1:
        points = shapely.points(ends[firsts[odd]])
        pairs, distances = shapely.STRtree(points).query_nearest(points, gap, return_distance=True, exclusive=True)
        is_free = np.ones(len(odd), bool)
        for first, second in pairs.T[np.argsort(distances, kind="stable")].tolist():
            if is_free[first] and is_free[second]:
                merged[odd[second]] = odd[first]
                is_free[first] = is_free[second] = False
        if is_free.all():
            break
        odd = odd[is_free]
    return merged[nodes]


def _joined(strokes: Sequence[Stroke], pitch: float, gap: float) -> Joined:
    """Walk from each loose end to another, and then round the closed contours that are left."""
    ends = np.array([(stroke.chain[0][0, :2], stroke.chain[-1][-1, :2]) for stroke in strokes]).reshape(-1, 2)
    graph = _Graph([stroke.chain for stroke in strokes], _nodes(ends, pitch, gap).tolist())
    loose = [node for node, own in graph.ends_at.items() if len(own) % 2]
    loose.sort(key=lambda node: len(graph.ends_at[node]))  # a dead end makes a clearer message than a junction
    firsts = [graph.ends_at[node][0] for node in loose]
    loose_ends = [LooseEnd(ends[end], strokes[end // 2].source) for end in firsts]

    open_chains = []
    unmatched = set(loose)
    for node in loose:
        if node in unmatched:
            unmatched.remove(node)
            chain, last = graph.walk(node, unmatched)
            unmatched.discard(last)
            open_chains.append(chain)
    contours = []
    for node in graph.ends_at:
        while chain := graph.walk(node, {node})[0]:
            contours.append([*chain[:-1], with_ends(chain[-1], end=chain[0][0, :2])])
    return Joined(contours, open_chains, loose_ends)


class _Graph:
    """Chains as edges between nodes. Chain k has the ends 2 k and 2 k + 1, and `nodes` has the node of each end."""

    def __init__(self, chains: list[Chain], nodes: list[int]) -> None:
        self._chains, self._nodes = chains, nodes
        self._is_used = [False] * len(chains)
        self.ends_at: dict[int, list[int]] = defaultdict(list)
        for end, node in enumerate(nodes):
            self.ends_at[node].append(end)

    def walk(self, node: int, stops: set[int]) -> tuple[Chain, int]:
        """Use up chains from a node until one of `stops` is reached. Gives them as one chain, and its last node.

        Where four ends meet, any way on will do: it makes no difference to the even-odd rule.
        """
        path: Chain = []
        while self.ends_at[node] and not (path and node in stops):
            end = self.ends_at[node].pop()
            number, is_reversed = divmod(end, 2)
            if self._is_used[number]:
                continue
            self._is_used[number] = True
            node = self._nodes[end ^ 1]
            first, *rest = backwards(self._chains[number]) if is_reversed else self._chains[number]
            path += [with_ends(first, start=path[-1][-1, :2]) if path else first, *rest]
        return path, node
