"""Loose lines and curves, in any order and direction, joined end to end into contours."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...runtime.arrays import Floats, Ints
from .curves import Chain, backwards, check_coordinates, controls_of, pinned

WIDEST_GAP = 1e-4  # of the drawing's size: ends that were printed to three decimals miss by this much on a small part
_SAME = 1e-9  # of the same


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


def groups_of(count: int, links: Iterable[Sequence[int]]) -> list[list[int]]:
    """The numbers below `count`, gathered by the pairs that link them."""
    leaders = list(range(count))

    def leader(item: int) -> int:
        while leaders[item] != item:
            leaders[item] = item = leaders[leaders[item]]
        return item

    for first, second in links:
        leaders[leader(first)] = leader(second)
    groups = defaultdict(list)
    for item in range(count):
        groups[leader(item)].append(item)
    return list(groups.values())


def joined(strokes: Sequence[Stroke], gap: float = 0.0, counts_repeats: bool = False) -> Joined:
    """Ends meet if they are within `gap`, or `WIDEST_GAP` of the size.

    What is drawn twice counts once, or with `counts_repeats` twice; unless only the other way closes every contour.
    """
    strokes = [stroke for stroke in strokes if stroke.chain]
    if not strokes:
        return Joined([], [], [])
    check_coordinates(stroke.chain for stroke in strokes)
    points = controls_of(np.concatenate([curve for stroke in strokes for curve in stroke.chain]))
    size = max(float(np.ptp(points, axis=0).max()), 1e-50)
    distinct = list({_identity(stroke.chain, _SAME * size): stroke for stroke in strokes}.values())
    first, second = (strokes, distinct) if counts_repeats else (distinct, strokes)
    result = _joined(first, _SAME * size, max(gap, WIDEST_GAP * size))
    if result.loose_ends and len(distinct) < len(strokes):  # two contours may each have drawn a side that they share
        other = _joined(second, _SAME * size, max(gap, WIDEST_GAP * size))
        return result if other.loose_ends else other
    return result


def _identity(chain: Chain, pitch: float) -> frozenset[bytes]:
    """The same whichever way round it runs, and wherever a closed one starts."""
    rounded = (np.round(controls_of(curve) / pitch) + 0.0 for curve in chain)
    return frozenset(min(each.tobytes(), each[::-1].tobytes()) for each in rounded if (each != each[0]).any())


def _nodes(ends: Floats, pitch: float, gap: float) -> Ints:
    """A number for each end, shared by those that meet. Only those left over may bridge a gap, nearest first."""
    _, firsts, nodes = np.unique(np.round(ends / pitch) @ (1, 1j), return_index=True, return_inverse=True)
    odd = np.flatnonzero(np.bincount(nodes) % 2)
    names = np.arange(len(firsts))
    while len(odd) > 1:
        points = shapely.points(ends[firsts[odd]])
        pairs, distances = shapely.STRtree(points).query_nearest(points, gap, return_distance=True, exclusive=True)
        is_free = np.ones(len(odd), bool)
        for first, second in pairs.T[np.argsort(distances, kind="stable")].tolist():
            if is_free[first] and is_free[second]:
                names[odd[second]], is_free[first], is_free[second] = odd[first], False, False
        if is_free.all():
            break
        odd = odd[is_free]
    return names[nodes]


def _joined(strokes: Sequence[Stroke], pitch: float, gap: float) -> Joined:
    """By the even-odd rule, it makes no difference which way a walk goes where four ends meet."""
    ends = np.array([(stroke.chain[0][0, :2], stroke.chain[-1][-1, :2]) for stroke in strokes]).reshape(-1, 2)
    nodes = _nodes(ends, pitch, gap).tolist()
    meeting, degrees = defaultdict(list), Counter(nodes)
    for end, node in enumerate(nodes):
        meeting[node].append(end)
    loose = sorted((node for node, degree in degrees.items() if degree % 2), key=degrees.__getitem__)
    result = Joined([], [], [LooseEnd(ends[meeting[node][0]], strokes[meeting[node][0] // 2].source) for node in loose])
    is_used = [False] * len(strokes)

    def walk(node: int, stops: set[int]) -> tuple[Chain, int]:
        chain: Chain = []
        while meeting[node] and not (chain and node in stops):
            if not is_used[(end := meeting[node].pop()) // 2]:
                is_used[end // 2], node = True, nodes[end ^ 1]
                part = backwards(strokes[end // 2].chain) if end % 2 else strokes[end // 2].chain
                chain += [pinned(part[0], chain[-1][-1, :2], part[0][-1, :2]), *part[1:]] if chain else part
        return chain, node

    unmatched = set(loose)
    for node in loose:
        if node in unmatched:
            unmatched.remove(node)
            chain, last = walk(node, unmatched)
            unmatched.discard(last)
            result.open_chains.append(chain)
    for node in list(meeting):
        while chain := walk(node, {node})[0]:
            result.contours.append([*chain[:-1], pinned(chain[-1], chain[-1][0, :2], chain[0][0, :2])])
    return result
