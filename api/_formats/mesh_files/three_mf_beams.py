"""3MF's beam lattices, as struts and balls."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...csg.rewriting import any_of
from ...csg.scene import MAX_PRIMITIVES
from ...csg.sets import Set
from ...csg.shapes.standard import cone, halfspace, sphere
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..xml_trees import attribute
from .three_mf_xml import failure, option, table
from .triangles import check_indices

MAX_BEAMS = MAX_PRIMITIVES // 5  # a side, two ends and two balls each
_CAPS = ("sphere", "hemisphere", "butt")


def _length(element: Any, name: str, default: float = math.nan) -> float:
    try:
        value = default if (text := attribute(element, name)) is None else float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise failure(element, f"needs a positive number for {name}.")
    return value


def lattice(element: Any, points: Floats) -> Set:
    """The beams and balls of a <beamlattice>, before any clipping."""
    beams = element.findall("{*}beams/{*}beam")
    if len(beams) > MAX_BEAMS:
        raise Error(f"It has a lattice of {len(beams):,} beams; the limit is {MAX_BEAMS:,}. Export it as a mesh.")
    ends = table(beams, ("v1", "v2"), int)
    check_indices(ends, len(points), "A beam")
    usual_radius, shortest = _length(element, "radius"), _length(element, "minlength", 0.0)
    usual_cap = option(element, "cap", _CAPS, "sphere")
    parts: list[Set] = []
    ball_radii: dict[int, float] = defaultdict(float)  # each vertex has one ball, the largest that is asked for
    for beam, vertices in zip(beams, ends.tolist(), strict=True):
        start, end = points[vertices]
        first_radius = _length(beam, "r1", usual_radius)
        radii = first_radius, _length(beam, "r2", first_radius)
        length = math.dist(start, end)
        if length == 0 or length < shortest or not any(radii):
            continue
        parts.append(cone(radii[0], top_radius=radii[1], start=start, end=end))
        for side, outward in enumerate((start - end, end - start)):
            vertex, radius = vertices[side], radii[side]
            cap = option(beam, f"cap{side + 1}", _CAPS, usual_cap) if radius else "butt"
            # A whole ball serves for a hemisphere if the beam holds its other half: it is long, and does not narrow.
            if cap == "sphere" or (cap == "hemisphere" and radius <= min(radii[1 - side], length)):
                ball_radii[vertex] = max(ball_radii[vertex], radius)
            elif cap == "hemisphere":
                parts.append(sphere(radius, points[vertex]) & halfspace(-outward, points[vertex]))
    is_long = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1) >= shortest
    for vertex, radius in _balls(element, set(ends[is_long].ravel().tolist())).items():
        ball_radii[vertex] = max(ball_radii[vertex], radius)
    return any_of(*parts, *(sphere(radius, points[vertex]) for vertex, radius in ball_radii.items() if radius))


def _balls(element: Any, joints: set[int]) -> dict[int, float]:
    """The radius of the ball that the lattice itself puts at each of the vertices where beams end."""
    if (mode := option(element, "ballmode", ("none", "mixed", "all"), "none")) == "none":
        return {}
    radius, listed = _length(element, "ballradius"), element.findall("{*}balls/{*}ball")
    vertices = table(listed, ("vindex",), int).ravel().tolist()
    given = {vertex: _length(ball, "r", radius) for vertex, ball in zip(vertices, listed, strict=True)}
    return {vertex: given.get(vertex, radius) for vertex in sorted(joints) if mode == "all" or vertex in given}
