"""3MF's beam lattices, as struts and balls."""

import math
from typing import Any

import numpy as np

from ...csg.rewriting import any_of
from ...csg.scene import MAX_PRIMITIVES
from ...csg.sets import Set
from ...csg.shapes.standard import cone, halfspace, sphere
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from .numbers import check_indices
from .three_mf_xml import failure, table

MAX_BEAMS = MAX_PRIMITIVES // 5  # a side, two ends and two balls each


def option(element: Any, name: str, choices: tuple[str, ...], default: str) -> str:
    if (value := _attribute(element, name) or default) not in choices:
        raise failure(element, f"has {name}={value[:40]!r}; it must be one of {', '.join(choices)}.")
    return value


def _attribute(element: Any, name: str) -> str | None:
    """Those about balls are in a namespace of their own, or in older files in none."""
    return next((str(value) for key, value in element.items() if key.rpartition("}")[2] == name), None)


def _length(element: Any, name: str, default: float = math.nan) -> float:
    try:
        value = default if (text := _attribute(element, name)) is None else float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise failure(element, f"needs a positive number for {name}.")
    return value


def lattice(element: Any, points: Floats) -> Set:
    """Before any clipping. A vertex has one ball, the largest that its beams' caps or the lattice ask for."""
    beams, caps = element.findall("{*}beams/{*}beam"), ("sphere", "hemisphere", "butt")
    if len(beams) > MAX_BEAMS:
        raise Error(f"It has a lattice of {len(beams):,} beams; the limit is {MAX_BEAMS:,}.")
    ends = table(beams, ("v1", "v2"), int)
    check_indices(ends, len(points), "A beam")
    radius, shortest = _length(element, "radius"), _length(element, "minlength", 0.0)
    usual_cap, parts, balls = option(element, "cap", caps, "sphere"), [], dict[int, float]()
    for beam, pair in zip(beams, ends.tolist(), strict=True):
        start, end = points[pair]
        radii = (first := _length(beam, "r1", radius)), _length(beam, "r2", first)
        if not (length := math.dist(start, end)) or length < shortest or not any(radii):
            continue
        parts.append(cone(radii[0], top_radius=radii[1], start=start, end=end))
        for name, vertex, own, other, outward in zip(
            ("cap1", "cap2"), pair, radii, radii[::-1], (start - end, end - start), strict=True
        ):
            cap = option(beam, name, caps, usual_cap) if own else "butt"
            # The other half of the ball is within a beam that is long enough and does not narrow.
            if cap == "sphere" or (cap == "hemisphere" and own <= min(other, length)):
                balls[vertex] = max(balls.get(vertex, 0.0), own)
            elif cap == "hemisphere":
                parts.append(sphere(own, points[vertex]) & halfspace(-outward, points[vertex]))
    is_long = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1) >= shortest
    for vertex, own in _balls(element, set(ends[is_long].ravel().tolist())).items():
        balls[vertex] = max(balls.get(vertex, 0.0), own)
    return any_of(*parts, *(sphere(own, points[vertex]) for vertex, own in balls.items() if own))


def _balls(element: Any, joints: set[int]) -> dict[int, float]:
    if (mode := option(element, "ballmode", ("none", "mixed", "all"), "none")) == "none":
        return {}
    radius, listed = _length(element, "ballradius"), element.findall("{*}balls/{*}ball")
    vertices = table(listed, ("vindex",), int).ravel().tolist()
    given = {vertex: _length(ball, "r", radius) for vertex, ball in zip(vertices, listed, strict=True)}
    return {vertex: given.get(vertex, radius) for vertex in sorted(joints) if mode == "all" or vertex in given}
