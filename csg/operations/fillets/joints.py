"""Chain the concave edges between a Boolean's operands into joints."""

from typing import NamedTuple

import numpy as np

from ....runtime.arrays import Ints
from .boundary import NONE, Boundary


class Joint(NamedTuple):
    """Half-edges end to end. Their own triangles are on its first side, and their twins' on its second."""

    edges: Ints
    is_closed: bool
    breaks: Ints  # the positions at which one of its faces gives way to another that is tangent to it


def joints_of(boundary: Boundary) -> list[Joint]:
    """Every joint once. A joint goes on for as long as the same two regions lie on its sides."""
    twins, edges = boundary.twins, np.flatnonzero(boundary.is_joint).tolist()
    successors = {}
    for edge in edges:
        successor = boundary.border_after(edge)
        if boundary.is_joint[successor] and boundary.border_before(twins[edge]) == twins[successor]:
            successors[edge] = successor
    heads = [edge for edge in edges if twins[edge] not in successors]
    joints, seen = [], set[int]()
    for edge in [*heads, *successors]:  # whatever is left after the open chains is a loop
        chain = []
        while edge != NONE and edge not in seen:
            seen.update((edge, int(twins[edge])))
            chain.append(edge)
            edge = successors.get(edge, NONE)
        if chain:
            joints.append(_joint(boundary, np.array(chain), is_closed=edge == chain[0]))
    return joints


def _joint(boundary: Boundary, edges: Ints, is_closed: bool) -> Joint:
    """The joint along a chain. A closed one starts at a break, if it has any."""
    faces = boundary.face_numbers[np.array([edges, boundary.twins[edges]]) // 3]
    breaks = np.flatnonzero((faces != np.roll(faces, 1, axis=1)).any(axis=0))
    if is_closed and len(breaks):
        return Joint(np.roll(edges, -breaks[0]), True, breaks[1:] - breaks[0])
    return Joint(edges, is_closed, breaks[breaks > 0])
