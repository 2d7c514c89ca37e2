"""The faceter's checking and mending, on parts that are damaged on purpose, against exact predicates."""

import numpy as np
import trimesh
from mesh_checks import crossing_pairs, piercing_pairs, samples_of

import berncsg as bc
from berncsg.render.faceter.checking import checked
from berncsg.render.faceter.part import STALE, Deviation
from berncsg.render.faceter.settings import Spot

TOLERANCE = 0.01


def crossings_in(vertices, faces):
    return crossing_pairs(trimesh.Trimesh(vertices, faces, process=False))


def two_balls(stages, overlap):
    """Two remeshed parts, the second moved along x until a vertex of it is this far inside the first."""
    made = stages(bc.sphere(0.7), TOLERANCE)
    first, second = (made.remeshers()[0].remesh() for _ in range(2))
    outermost, innermost = first.part.points[first.part.points[:, 0].argmax()], second.part.points[:, 0].argmin()
    second.part.points[:] += outermost - second.part.points[innermost] - (overlap, 0, 0)
    Deviation.columns(second.part.deviations).ratio = 0.0
    return [first, second], made.settings


def test_a_sound_mesh_passes_unchanged(stages):
    made = stages(bc.sphere(1) - bc.cylinder(0.4, 3))
    (remesher,) = [each.remesh() for each in made.remeshers()]
    result = checked([remesher], made.settings)
    assert len(result.spots) == 0 and crossings_in(*result.mesh[:2]) == 0
    assert np.array_equal(result.mesh.vertices, remesher.part.points)
    assert np.array_equal(result.mesh.faces, remesher.part.faces)


def test_a_deep_crossing_of_two_parts_is_located(stages):
    remeshers, settings = two_balls(stages, 10 * TOLERANCE)
    result = checked(remeshers, settings)
    assert crossings_in(*result.mesh[:2]) > 0
    centers = Spot.columns(result.spots).center
    assert len(centers) > 0 and np.abs(centers[:, 0] - 0.65).max() < 0.15


def test_a_triangle_that_is_too_far_from_its_surface_is_located(stages):
    made = stages(bc.sphere(1), TOLERANCE)
    (remesher,) = [each.remesh() for each in made.remeshers()]
    Deviation.columns(remesher.part.deviations).ratio = STALE
    stricter = made.settings._replace(tolerance=TOLERANCE / 2)
    mesh = trimesh.Trimesh(remesher.part.points, remesher.part.faces, process=False)
    errors = 1 - np.linalg.norm(trimesh.triangles.closest_point(mesh.triangles, 0 * mesh.triangles_center), axis=1)
    result = checked([type(remesher)(remesher.part, made.packed, stricter, 1.0)], stricter)
    assert (errors > 0.52 * TOLERANCE).sum() <= len(result.spots) <= (errors > 0.48 * TOLERANCE).sum() < len(errors)


def test_the_crossings_at_a_line_of_contact_are_nearly_all_mended_and_the_rest_located(stages):
    made = stages(bc.cylinder(1, 1.5) - bc.sphere(1), 2e-3)
    (remesher,) = [each.remesh() for each in made.remeshers()]
    before = crossings_in(remesher.part.points, remesher.part.faces)
    result = checked([remesher], made.settings)
    mesh = trimesh.Trimesh(*result.mesh[:2], process=False)
    x, y, z = samples_of(mesh).T
    heights = np.max([np.hypot(x, y) - 1, np.abs(z) - 0.75, 1 - np.sqrt(x * x + y * y + z * z)], axis=0)
    left = piercing_pairs(mesh)
    assert left < before / 20 and (len(result.spots) > 0) == (left > 0) and np.abs(heights).max() <= 2e-3
