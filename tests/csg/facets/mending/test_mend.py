"""The mender, against CGAL's exact predicates and the distance that it may move a surface."""

import numpy as np
import pytest
import trimesh
from mesh_checks import crossing_pairs, distances_to, flaws, samples_of

from berncsg.csg.facets.mending.faults import Fault
from berncsg.csg.facets.mending.mend import mended
from berncsg.csg.facets.mending.untangling import LabelledMesh, Limits

TOLERANCE = 0.02
BALL, CUBE = trimesh.creation.icosphere(2), trimesh.creation.box()


def mend_two(shape, offset, error, **options):
    """A mesh of a shape and a moved copy; that mesh after mending; and the mender's result."""
    given = trimesh.util.concatenate([shape, shape.copy().apply_translation(offset)])
    mesh = LabelledMesh(np.array(given.vertices), np.array(given.faces), np.zeros(len(given.faces), np.int64))
    result = mended(mesh, Limits(TOLERANCE, 1e-6, np.array([error]), np.zeros(1, np.int64)), **options)
    after = trimesh.Trimesh(*result.mesh[:2], process=False)
    after.remove_unreferenced_vertices()
    return given, after, result


@pytest.mark.parametrize("depth", [1e-14, 1e-9, 0.005])
def test_a_shallow_crossing_is_undone_within_the_tolerance(depth):
    given, after, result = mend_two(BALL, (2 - depth, 0, 0), error=TOLERANCE / 2)
    assert crossing_pairs(given) > 0 and flaws(after) == [] and after.euler_number == 4
    assert not result.faults.any() and not result.is_clean
    assert distances_to(given, np.r_[after.vertices, samples_of(after)]).max() <= TOLERANCE / 2


def test_a_deep_crossing_is_reported():
    _, after, result = mend_two(BALL, (1.5, 0.1, 0), error=TOLERANCE / 2)
    assert crossing_pairs(after) > 0 and (result.faults == Fault.CROSSING).any()


def test_flat_faces_that_touch_are_parted_only_on_request():
    given, after, _ = mend_two(CUBE, (1, 1, 0), error=0.0)
    assert np.array_equal(after.vertices, given.vertices)
    assert flaws(mend_two(CUBE, (1, 1, 0), error=0.0, parts_flat_contacts=True)[1]) == []
