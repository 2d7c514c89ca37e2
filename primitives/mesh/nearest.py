"""The triangle nearest to a point, and how much the distance and its gradient can change around that point.

Both bounds rest on one fact: the distance to a single triangle is convex, and so lies above its own tangent planes.
"""

import math

from ...intervals.arithmetic import Pair
from ...intervals.vectors import Vector, absolute, along, dot, length, minus, plus, scaled, times
from ...runtime.arrays import stack_ints
from ...runtime.kernels import inner
from ..box_trees import Search, new_search, next_near
from .distances import step_from_triangle
from .tree import Tree, Triangle, triangle_of

ANY_TURN = 2.0  # the greatest distance between two unit vectors
# Radians. A step is right to a few dozen roundings of the coordinates, and the radius that its length exceeds already
# holds the tree's rounding, so this is needed only for the arcsine and the unit vectors.
_TURN_ROUNDING = 1e-9


@inner
def _step_from(triangle: Triangle, point: Vector, squared_limit: float) -> tuple[float, Vector]:
    """The squared distance to a triangle, and the step from it; or +inf, if its plane is already past the limit."""
    a = minus(triangle.a, point)
    height = dot(a, triangle.normal)
    if height * height >= squared_limit:
        return math.inf, triangle.normal
    return step_from_triangle(a, minus(triangle.b, point), minus(triangle.c, point), triangle.normal)


@inner
def nearest(tree: Tree, point: Vector, guess: int) -> tuple[int, Vector]:
    """The nearest triangle, and the step from its nearest point. A good guess spares most of the search."""
    search, found = new_search(stack_ints(Search.width)), guess
    best, best_step = _step_from(triangle_of(tree, guess), point, math.inf)
    while True:
        index = next_near(tree.nodes, search, point, best)
        if index < 0:
            return found, best_step
        squared, step = _step_from(triangle_of(tree, index), point, best)
        if squared < best:
            found, best, best_step = index, squared, step


@inner
def turn_within(tree: Tree, center: Vector, radius: float, away: Vector, distance: float) -> float:
    """How far the unit step from the nearest point can get from `away`, in a ball whose centre is `distance` off.

    A triangle whose tangent plane starts far enough behind is never the nearest in the ball. For the others, the step
    from the triangle changes no faster than the point does.
    """
    search, most = new_search(stack_ints(Search.width)), 0.0
    squared_limit = (distance + 2 * radius) ** 2
    bulge = 0.5 * radius * radius / distance + tree.rounding  # of the least distance, above its tangent plane
    while most < 1.0:
        index = next_near(tree.nodes, search, center, squared_limit)
        if index < 0:
            return most + math.asin(radius / distance) + _TURN_ROUNDING
        squared, step = _step_from(triangle_of(tree, index), center, squared_limit)
        turn = length(along(away, step, -1.0 / math.sqrt(squared)))
        if math.sqrt(squared) - distance <= radius * turn + bulge:
            most = max(most, turn)
    return ANY_TURN


@inner
def tangent_gaps(tree: Tree, center: Vector, half: Vector, closest: int, closest_step: Vector) -> Pair:
    """How far the distance may fall below its tangent plane in a box, and how far it may rise above it.

    It is no more than the distance to the triangle that is closest to the centre, which rises most at a corner. It is
    no less than the lowest of all the triangles' tangent planes.
    """
    distance = length(closest_step)
    away, rise = times(closest_step, 1 / distance), 0.0
    for x in (1.0, -1.0):
        for y in (1.0, -1.0):
            for z in (1.0, -1.0):
                shift = scaled(half, (x, y, z))
                squared, _ = _step_from(triangle_of(tree, closest), plus(center, shift), math.inf)
                rise = max(rise, math.sqrt(squared) - distance - dot(away, shift))

    search, fall = new_search(stack_ints(Search.width)), 0.0
    squared_limit = (distance + 2 * length(half)) ** 2
    while True:
        index = next_near(tree.nodes, search, center, squared_limit)
        if index < 0:
            return fall, rise
        squared, step = _step_from(triangle_of(tree, index), center, squared_limit)
        if squared < squared_limit:
            tilt = along(away, step, -1 / math.sqrt(squared))
            fall = max(fall, dot(absolute(tilt), half) + distance - math.sqrt(squared))
