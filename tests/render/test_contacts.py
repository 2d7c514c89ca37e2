"""Meshes where surfaces are tangent, or meet in degenerate corners."""

from math import pi

import numpy as np
import pytest
import trimesh
from mesh_checks import crossing_pairs, flaws, piercing_pairs

import berncsg as bc
from berncsg.csg.facets.mending.faults import Fault
from berncsg.render.faceter import checking

pytestmark = pytest.mark.filterwarnings("error::berncsg.UnresolvedWarning")

ROD = bc.cylinder(1, 2)
# The shape and its volume.
CONTACTS = {
    "ball in a rod": (ROD - bc.sphere(1), 2 * pi / 3),
    "half a ball in a rod": (bc.cylinder(1, 1, (0, 0, 0.5)) - bc.sphere(1), pi / 3),
    "rod through an equal rod": (bc.cylinder(1, 4) - bc.cylinder(1, 4).rotate(90, (1, 0, 0)), 4 * pi - 16 / 3),
    "Viviani's window": (bc.sphere(1) - bc.cylinder(0.5, 3, (0.5, 0, 0)), 2 * pi / 3 + 8 / 9),
    "rod in a rod": (ROD - bc.cylinder(0.5, 3, (0.5, 0, 0)), 1.5 * pi),
    "cone in a box": (bc.box(2) - bc.cone(1, 2), 8 - 2 * pi / 3),
    "cone in a ball": (bc.sphere(1) - bc.cone(1, 1, center=(0, 0, 0.5)), pi),
    "cone on a plinth": (bc.cone(1, 2) | bc.box((2, 2, 1), center=(0, 0, -1.5)), 4 + 2 * pi / 3),
}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
@pytest.mark.parametrize("degrees", [0, 37])
@pytest.mark.parametrize("name", CONTACTS)
def test_no_triangle_passes_through_another(name, degrees, tolerance):
    shape, volume = CONTACTS[name]
    mesh = bc.Model(shape.rotate(degrees, (1, 2, 3))).mesh(tolerance)
    assert flaws(mesh, touches_itself=True) == []
    assert mesh.volume == pytest.approx(volume, abs=tolerance * mesh.area)


def test_a_crack_does_not_grow_into_the_solid():
    """The rod lies on the slab, and the block fills one side of the crack between them, for x up to 1."""
    rod = bc.cylinder(0.5, 2).rotate(90, (0, 1, 0)).translate((0.5, 1, 0))
    mesh = bc.Model(bc.box((2, 2, 3), (1, -0.5, -0.5)) | rod | bc.box((2, 1, 1), (0, 0.5, -0.5))).mesh(2e-3)
    x, y, z = trimesh.sample.sample_surface(mesh, 200_000, seed=0)[0].T
    assert not ((abs(x - 0.5) < 0.498) & (abs(y - 0.5) < 0.01) & (abs(z + 0.1) < 0.098)).any()


@pytest.mark.parametrize("other", [bc.sphere(0.5, (1.5, 0, 0)), bc.cone(1, 2, center=(0, 0, -2))])
def test_solids_that_only_touch_have_nothing_in_common(other):
    assert len(bc.Model(ROD & other).mesh(1e-3).faces) == 0


def test_crossings_that_remain_are_reported_as_such(monkeypatch):
    def first_triangle(whole, *_):
        return Fault.CROSSING * (np.arange(len(whole.labels)) == 0)

    monkeypatch.setattr(checking, "_faults", first_triangle)
    monkeypatch.setattr(checking, "_MOST_SUSPECTS", 0)
    with pytest.warns(bc.UnresolvedWarning, match="triangles cross") as caught:
        mesh = bc.Model(bc.solid("max(abs(x), abs(y), abs(z)) <= 1")).mesh()
    assert "singular" not in str(caught[0].message) and mesh.metadata["unresolved_boxes"].shape == (1, 2, 3)


@pytest.mark.parametrize("depth, piercing", [(0, 0), (1e-6, 1)])
def test_the_check_tells_touching_from_piercing(depth, piercing):
    corners = [(-1, -1, 0), (1, -1, 0), (0, 1, 0), (0, 0, -depth), (0.2, 0, 1), (-0.2, 0, 1)]
    mesh = trimesh.Trimesh(corners, [(0, 1, 2), (3, 4, 5)], process=False)
    assert (crossing_pairs(mesh), piercing_pairs(mesh)) == (1, piercing)
