"""The faceter's clipping, against the areas and volumes of polyhedra, and exact arithmetic."""

from fractions import Fraction
from itertools import combinations, permutations
from math import prod

import numpy as np
import pytest

import berncsg as bc
from berncsg.csg.tokens import primitive_of
from berncsg.render.faceter.clip.determinant import determinant
from berncsg.render.faceter.settings import Place
from berncsg.runtime.arrays import at
from berncsg.runtime.kernels import kernel

NOTCHED = (bc.box(2) - bc.box(1, center=(0.5, 0.5, 0.5))).rotate(25, (1, 2, 3))


def triangles_of(soup):
    return Place.columns(soup.places).point[soup.corners]


def area_vectors(triangles):
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def test_planes_give_each_face_its_exact_area_and_face_outward(stages):
    (soup,) = stages(NOTCHED).soups()
    triangles = triangles_of(soup)
    areas = np.bincount(primitive_of(soup.labels), np.linalg.norm(area_vectors(triangles), axis=1))
    assert sorted(areas[areas > 1e-9]) == pytest.approx([1, 1, 1, 3, 3, 3, 4, 4, 4], abs=1e-9)
    assert (area_vectors(triangles) * triangles[:, 0]).sum() / 3 == pytest.approx(7, abs=1e-9)


def test_cells_of_unequal_sizes_leave_no_hole(stages):
    (soup,) = stages(bc.sphere(1) | bc.sphere(0.05, (1, 0, 0))).soups()
    assert len(set(Place.columns(soup.places).cell_side)) > 3
    assert np.abs(area_vectors(triangles_of(soup)).sum(axis=0)).max() < 1e-12  # as for any closed surface


def test_runs_of_cells_give_a_shared_vertex_one_name_and_one_place(stages):
    first, second = stages(bc.sphere(1) - bc.cylinder(0.4, 3)).soups(2)
    shared, own, theirs = np.intersect1d(first.names, second.names, return_indices=True)
    gaps = Place.columns(first.places).point[own] - Place.columns(second.places).point[theirs]
    assert len(shared) > 20 and np.abs(gaps).max() < 1e-12


@kernel
def determinant_of(rows):
    return determinant(at(rows, 0), at(rows, 4), at(rows, 8), at(rows, 12))


@pytest.mark.parametrize("seed", range(5))
def test_the_determinant_of_a_nearly_singular_matrix_is_exact(seed):
    rows = np.random.default_rng(seed).normal(size=(4, 4))
    rows[3] = 0.3 * rows[0] - 0.7 * rows[1] + rows[2]
    exact = sum(
        (-1) ** sum(a > b for a, b in combinations(order, 2)) * prod(map(Fraction, rows[range(4), order]))
        for order in permutations(range(4))
    )
    assert exact != 0 and determinant_of(rows) == pytest.approx(float(exact), rel=1e-15, abs=0)
