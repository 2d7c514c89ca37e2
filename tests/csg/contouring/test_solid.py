"""Formulas with creases and jumps, against NumPy and closed forms; and thickened sheets."""

import itertools
from math import pi

import distance_trees
import numpy as np
import pytest
from distance_trees import MINIMA, SHAPES, length, strays
from mesh_checks import distances_to, flaws, samples_of

import berncsg as bc
from berncsg import x, y, z
from berncsg.polynomials.formulas.expression import call

CUBE = np.array([[-1.0] * 3, [1.0] * 3])


def checked(field, tolerance=4e-3, bounds=CUBE):
    def contains(points):
        with np.errstate(all="ignore"):
            return (field(np, *points.T) <= 0) & ((bounds[0] <= points) & (points <= bounds[1])).all(axis=1)

    mesh = bc.Model(bc.solid(field(bc, x, y, z)), bounds).mesh(tolerance)
    missed, outliers = strays(mesh, contains, tolerance, bounds, np.random.default_rng(0))
    assert flaws(mesh) == [] and missed <= 1 and len(outliers) == 0
    return mesh


def knob_on_a_slab(m, x, y, z):
    slab = SHAPES["box"](m, x, y, z + 0.3, 0.8, 0.6, 0.2)
    return MINIMA["quadratic"](m, slab, SHAPES["ball"](m, x, y, z - 0.1, 0.3, 0, 0), 0.1)


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 6, 7, 9, 11, 13, 14])
def test_a_random_tree_of_distances(seed):
    assert distance_trees.differences(seed) == []


def test_the_edges_and_corners_of_a_blended_box_are_sharp():
    mesh, signs = checked(knob_on_a_slab), np.array(list(itertools.product((-1, 1), repeat=3)))
    corners = signs * (0.8, 0.6, 0.2) - (0, 0, 0.3)
    on_edges = corners * np.c_[np.linspace(-1, 1, 8), np.ones((8, 2))]
    misses = distances_to(mesh, np.r_[corners, on_edges])
    assert np.median(misses) < 1e-12 and misses.max() < 4e-3 / 8
    assert mesh.euler_number == 2 and len(mesh.faces) < 1500


def test_an_angle_under_a_periodic_function_leaves_no_seam():
    mesh = checked(lambda m, x, y, z: SHAPES["fluted post"](m, x, y, z, 0.7, 0.5, 0))
    assert mesh.euler_number == 2
    assert mesh.volume == pytest.approx(pi * 0.7**2 * (1 + 0.1**2 / 2), abs=mesh.area * 4e-3)


def test_a_triangle_wave_has_sharp_crests():
    mesh = checked(lambda m, x, y, z: z - m.acos(m.cos(5 * x)) / 5)
    crests = [(k * pi / 5, 0.3, k % 2 * pi / 5) for k in (-1, 0, 1)]
    assert distances_to(mesh, crests).max() < 1e-9


def test_a_soft_minimum_that_overflows_as_written():
    def field(m, x, y, z):
        return -m.log(sum(m.exp(-2000 * (length(m, x - at, y, z) - 0.45)) for at in (-0.4, 0.4)))

    mesh = bc.Model(bc.solid(field(bc, x, y, z)), CUBE).mesh(2e-3)
    heights = np.min([length(np, *(samples_of(mesh) - (at, 0, 0)).T) for at in (-0.4, 0.4)], axis=0) - 0.45
    assert mesh.euler_number == 2 and np.abs(heights).max() < 2e-3


def test_repeated_parts_and_a_staircase():
    balls = bc.solid(length(bc, call("mod", x, 0.5) - 0.25, y, z) - 0.2)
    assert bc.Model(balls, CUBE).mesh().body_count == 4
    stairs = bc.Model(bc.solid(z - call("floor", 2 * x + 0.5) / 3), CUBE).mesh()
    assert flaws(stairs) == [] and stairs.volume == pytest.approx(4, abs=1e-4)
    assert distances_to(stairs, [(0.25, 0, 0), (0.25, 0, 1 / 3), (0.25, 0.5, 0.2)]).max() < 1e-5


def test_a_wall_thinner_than_the_tolerance_is_kept():
    shell = bc.solid(bc.sin(abs(length(bc, x, y, z) - 0.8)) - 1e-3)
    mesh = bc.Model(shell, CUBE).mesh(1e-2)
    assert (mesh.body_count, mesh.euler_number, flaws(mesh)) == (2, 4, [])


def test_a_film_too_thin_to_follow_is_reported():
    with pytest.warns(bc.UnresolvedWarning):
        mesh = bc.Model(bc.solid(bc.sin(abs(length(bc, x, y, z) - 0.8)) - 1e-7), CUBE).mesh(1e-2)
    assert np.allclose(np.linalg.norm(mesh.metadata["unresolved_boxes"].mean(axis=1), axis=1), 0.8, atol=0.02)


def test_a_small_part_in_large_bounds_is_found():
    mesh = bc.Model(bc.solid(knob_on_a_slab(bc, x - 31, y + 17, z)), 100 * CUBE).mesh(4e-3)
    assert mesh.bounds == pytest.approx(np.array([[30.2, -17.6, -0.5], [31.8, -16.4, 0.4]]), abs=4e-3)


def test_it_is_flush_with_bodies_and_keeps_its_colour():
    part = bc.solid(knob_on_a_slab(bc, x, y, z)).color("red") & bc.box(2) | bc.box((1.6, 1.2, 0.3), (0, 0, -0.65))
    mesh = bc.Model(part).mesh(4e-3)
    is_red, heights = (mesh.visual.face_colors[:, :3] == (255, 0, 0)).all(axis=1), mesh.triangles_center[:, 2]
    assert (mesh.body_count, mesh.euler_number, flaws(mesh)) == (1, 2, [])
    assert np.array_equal(is_red, heights > -0.5)


def test_threads_change_nothing():
    model, meshes = bc.Model(bc.solid(distance_trees.field_of(2)(bc, x, y, z)), CUBE), []
    for threads in 1, 3:
        bc.set_threads(threads)
        meshes.append(model.mesh())
    bc.set_threads(None)
    assert np.array_equal(meshes[0].triangles, meshes[1].triangles)


def test_a_formula_that_jumps_everywhere_is_refused():
    noise = call("mod", 1e4 * bc.sin(1e3 * x + 7e2 * y + 3e2 * z), 1) - 0.5
    with pytest.raises(bc.Error, match="all through its bounds"):
        bc.Model(bc.solid(noise), CUBE).mesh(0.05)


def test_a_formula_that_is_undefined_everywhere_is_empty():
    assert len(bc.Model(bc.solid(bc.log(-1 - abs(x * y))), CUBE).mesh().faces) == 0


@pytest.mark.parametrize("tolerance, half", [(5e-3, 2), (4e-3, 6.5)], ids=["fine at once", "refined last"])
def test_a_thickened_sheet_is_as_far_from_its_middle_as_asked(tolerance, half):
    def gyroid(m, x, y, z):
        return m.sin(x) * m.cos(y) + m.sin(y) * m.cos(z) + m.sin(z) * m.cos(x)

    mesh = bc.Model(bc.sheet(gyroid(bc, x, y, z)).thicken(0.3) & bc.box(2 * half)).mesh(tolerance)
    points = samples_of(mesh, 20_000)
    feet = points = points[np.abs(points).max(axis=1) < half - 1e-9]
    for _ in range(30):  # to the nearest point of the tangent plane, by complex-step slopes
        slopes = np.column_stack([gyroid(np, *(feet + 1e-20j * axis).T).imag * 1e20 for axis in np.eye(3)])
        values = gyroid(np, *feet.T) + (slopes * (points - feet)).sum(axis=1)
        feet = points - slopes * (values / (slopes**2).sum(axis=1))[:, None]
    assert np.abs(np.linalg.norm(points - feet, axis=1) - 0.15).max() <= tolerance
    assert mesh.is_watertight and (half > 2 or flaws(mesh) == []) and mesh.metadata["route"] == "bodies"
