"""Refine the triangles of implicit surfaces that were left coarse.

A lattice has millions of triangles, of which few come near anything else. Only those need be fine for its Booleans and
checks, and the rest are divided afterwards.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...intervals.vectors import Vector, dot, length, minus
from ...primitives.base import Primitive
from ...runtime.arrays import Bools, Floats, Ints, at
from ...runtime.kernels import inlined, kernel
from .booleans import Operands
from .box_pairs import on_pairs, triangle_boxes
from .halfedges import GONE, halfedges_of
from .surfaces import copied
from .triangles import Facets, check_count
from .vector_arrays import box_of, dots, vector_of
from .zero_sets import ZeroSet

_ROUNDS = 8  # each quarters an error, so these would mend one of 65,000 chords
_ROLL = 0.02  # the weight of a side's rolling normal in its error: what a gyroid's longest chords need
_WAVE = 0.2  # a cubic's sag and its wave peak at different places, and this much of the wave is added to their norm
_CENTER_GAIN = 4 / 9  # a quadratic's value at a triangle's centre, over the sum of those at the middles of its sides
_CENTER_MARGIN = 0.97  # of the allowed error, since the deepest point may be a little off the centre
_THIN = 1.3  # a side that is this much longer than one to split is split too, or slivers would form
_COARSENESS_PER_PART = 3  # a triangle becomes about as many as its coarseness over this
# The passes of `fine_where_they_meet`: the fraction of the coarse error that may be left at its start, and its rounds.
_PASSES = (1, 1), (1 / 3, 1), (1 / 9, _ROUNDS)


@inlined
def sag_of(step: Vector, normal: Vector, other_normal: Vector) -> tuple[float, float]:
    """For the cubic with these normals at a chord's ends: its sag at the middle, and the most that its wave adds."""
    first, second = dot(normal, step), -dot(other_normal, step)
    return (first + second) / 8, abs(first - second) / 20


@kernel
def _mark(vertices: Floats, normals: Floats, faces: Ints, chosen: Ints, allowed: float, is_marked: Bools) -> None:
    """Mark the sides to split in the chosen faces.

    Those are the sides that are too far off; the deepest side of a face whose centre is; and a thin face's longest.
    """
    for face in chosen:
        total_sag, shortest_marked = 0.0, math.inf
        deepest, largest_sag = 0, -1.0
        longest, largest_length = 0, 0.0
        for side in range(3):
            start, end = faces[face, side], faces[face, (side + 1) % 3]
            step = minus(vector_of(vertices, end), vector_of(vertices, start))
            turn = minus(vector_of(normals, end), vector_of(normals, start))
            sag, wave = sag_of(step, vector_of(normals, start), vector_of(normals, end))
            size = length(step)
            # Along a saddle's straight lines the normal rolls, and the surface leaves the chord by the square of that.
            deviation = math.hypot(sag, wave) + _WAVE * wave + _ROLL * size * dot(turn, turn)
            total_sag += sag
            if deviation > allowed:
                is_marked[face, side] = True
                shortest_marked = min(shortest_marked, size)
            if abs(sag) > largest_sag:
                deepest = side
                largest_sag = abs(sag)
            if size > largest_length:
                longest, largest_length = side, size
        if abs(total_sag) * _CENTER_GAIN > _CENTER_MARGIN * allowed:
            is_marked[face, deepest] = True
        if largest_length > _THIN * shortest_marked:
            is_marked[face, longest] = True


@inlined
def _squared_distance(vertices: Floats, one: int, other: int) -> float:
    step = minus(vector_of(vertices, one), vector_of(vertices, other))
    return dot(step, step)


@kernel
def _split(vertices: Floats, faces: Ints, chosen: Ints, middles: Ints, first_new: int, parents: Ints) -> None:
    """Split the chosen faces at `middles`, which holds the new vertex on each of their sides, or GONE.

    A face's first part takes its place. The others are written from `first_new` on, and their faces in `parents`.
    """
    added = first_new
    for index, face in enumerate(chosen):
        own = at(middles, 3 * index)
        count = (own[0] != GONE) + (own[1] != GONE) + (own[2] != GONE)
        first = 0  # a split side that follows a whole one
        while count < 3 and not (own[first] != GONE and own[(first + 2) % 3] == GONE):
            first += 1
        second, third = (first + 1) % 3, (first + 2) % 3
        a, b, c = faces[face, first], faces[face, second], faces[face, third]
        ab, bc, ca = own[first], own[second], own[third]
        unused = (GONE, GONE, GONE)
        if count == 3:
            parts = (ab, bc, ca), (a, ab, ca), (ab, b, bc), (ca, bc, c)
        elif count == 1:
            parts = (a, ab, c), (ab, b, c), unused, unused
        elif _squared_distance(vertices, a, bc) < _squared_distance(vertices, ab, c):
            parts = (ab, b, bc), (a, ab, bc), (a, bc, c), unused
        else:
            parts = (ab, b, bc), (a, ab, c), (ab, bc, c), unused
        faces[face, 0], faces[face, 1], faces[face, 2] = parts[0]
        for part in range(1, count + 1):
            faces[added, 0], faces[added, 1], faces[added, 2] = parts[part]
            parents[added - first_new] = face
            added += 1


class _Patch:
    """The faces of one surface while they are refined. Its border stays as it is."""

    def __init__(self, vertices: Floats, faces: Ints, surface: ZeroSet) -> None:
        self.vertices = vertices
        self.faces = faces
        self.origins = np.arange(len(faces))  # the face that each is a part of
        self._surface = surface
        self._normals = np.full_like(vertices, np.nan)  # found as they are needed

    def refine(self, is_wanted: Bools, allowed: float, rounds: int) -> None:
        chosen: Ints = np.flatnonzero(is_wanted)
        for _ in range(rounds):
            changed = self._split_sides(self._far_sides(chosen, allowed))
            if len(changed) == 0:
                return
            chosen = changed[is_wanted[self.origins[changed]]]

    def _far_sides(self, chosen: Ints, allowed: float) -> Bools:
        is_used = np.zeros(len(self.vertices), bool)
        is_used[self.faces[chosen]] = True
        unknown = np.flatnonzero(is_used & np.isnan(self._normals[:, 0]))
        self._normals[unknown] = self._surface.normals(self.vertices[unknown])
        is_marked = np.zeros(self.faces.shape, bool)
        _mark(self.vertices, self._normals, self.faces, chosen, allowed, is_marked)
        return is_marked

    def _split_sides(self, is_marked: Bools) -> Ints:
        """Split each marked side in both its faces. Gives the faces that have changed or are new."""
        faces = self.faces
        # Only a face with two ends of marked sides can have such a side, so only those are paired up.
        is_end = np.zeros(len(self.vertices), np.int8)
        is_end[faces[is_marked]] = is_end[faces[np.roll(is_marked, 1, axis=1)]] = 1
        near = np.flatnonzero(is_end[faces[:, 0]] + is_end[faces[:, 1]] + is_end[faces[:, 2]] > 1)
        _, starts, twins = halfedges_of(self.vertices, faces[near])
        is_cut = is_marked[near].ravel()
        edges = np.flatnonzero((is_cut | is_cut[twins]) & (np.arange(len(twins)) < twins))
        if len(edges) == 0:
            return edges
        check_count(len(faces) + 2 * len(edges))
        middles = np.full(len(twins), GONE)
        middles[edges] = middles[twins[edges]] = self._add_middles(starts[edges], starts[twins[edges]])
        by_face = middles.reshape(-1, 3)
        is_split = (by_face != GONE).any(axis=1)
        parents = np.empty(2 * len(edges), np.int64)
        self.faces = np.r_[faces, np.empty((len(parents), 3), np.int64)]
        _split(self.vertices, self.faces, near[is_split], by_face[is_split], len(faces), parents)
        self.origins = np.r_[self.origins, self.origins[parents]]
        return np.concatenate([near[is_split], np.arange(len(faces), len(self.faces))])

    def _add_middles(self, first: Ints, second: Ints) -> Ints:
        """Add a vertex on the surface between each pair, and give their numbers."""
        vertices, normals = self.vertices, self._normals
        steps = vertices[second] - vertices[first]
        # The middle of the cubic is so near that one step of Newton's method will do.
        sags = dots(steps, normals[second] - normals[first])[:, None] / 8
        rises = np.nan_to_num(sags * (normals[first] + normals[second]) / 2)
        points, new_normals = self._surface.step(vertices[first] + steps / 2 + rises)
        self.vertices = np.r_[vertices, points]
        self._normals = np.r_[normals, new_normals]
        return np.arange(len(vertices), len(self.vertices))


def _subdivided(facets: Facets, is_wanted: Bools, primitives: Sequence[Primitive], rounds: int) -> tuple[Facets, Ints]:
    """The facets with the wanted faces refined, and the face that each new one is a part of."""
    vertices, table = facets.vertices, facets.surfaces
    is_kept = np.ones(len(facets.faces), bool)
    faces, origins = [], []
    for label in np.flatnonzero(np.bincount(facets.labels[is_wanted])).tolist():
        own = np.flatnonzero(facets.labels == label)
        row = table[label]
        surface = ZeroSet(primitives[row["primitive"]], box_of(facets.vertices), row["frame"])
        patch = _Patch(vertices, facets.faces[own], surface)
        patch.refine(is_wanted[own], float(row["error"]), rounds)
        vertices = patch.vertices
        faces.append(patch.faces)
        origins.append(own[patch.origins])
        is_kept[own] = False
    parents = np.concatenate([np.flatnonzero(is_kept), *origins])
    return Facets(vertices, np.concatenate([facets.faces[is_kept], *faces]), facets.labels[parents], table), parents


def fine_count(facets: Facets) -> float:
    """About how many triangles there will be once all are fine."""
    return float(np.maximum(facets.surfaces["coarseness"] / _COARSENESS_PER_PART, 1)[facets.labels].sum())


def all_fine(facets: Facets, primitives: Sequence[Primitive]) -> Facets:
    """The facets with every coarse surface refined to its error."""
    is_coarse = facets.surfaces["coarseness"] > 0
    if not is_coarse.any():
        return facets
    fine, _ = _subdivided(facets, is_coarse[facets.labels], primitives, _ROUNDS)
    table = copied(fine.surfaces)
    table["coarseness"] = 0
    return fine._replace(surfaces=table)


def fine_where_they_meet(operands: Operands, primitives: Sequence[Primitive]) -> Operands:
    """The operands with their coarse faces refined wherever those come near another operand.

    That zone narrows as its triangles shrink, so it is found again for each pass.
    """
    facets, owners = operands.facets, operands.owners
    coarseness, errors = facets.surfaces["coarseness"], facets.surfaces["error"]
    if not coarseness.any():
        return operands
    is_wanted = np.ones(len(owners), bool)
    for fraction, rounds in _PASSES:
        is_coarse = (coarseness > 0)[facets.labels]
        chosen = np.flatnonzero(is_wanted | ~is_coarse)
        faces, margins = facets.faces[chosen], (errors * (1 + fraction * coarseness))[facets.labels[chosen]]
        is_near = np.zeros(len(facets.vertices), bool)
        for near in on_pairs(triangle_boxes(facets.vertices, faces, margins), owners[chosen], np.ndarray.flatten):
            is_near[faces[near]] = True
        is_wanted = is_near[facets.faces].any(axis=1) & is_coarse
        facets, origins = _subdivided(facets, is_wanted, primitives, rounds)
        owners, is_wanted = owners[origins], is_wanted[origins]
    return Operands(facets, owners, operands.grown_boxes((errors * coarseness).max()))
