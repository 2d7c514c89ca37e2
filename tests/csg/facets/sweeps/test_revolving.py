"""Smooth and stepped revolutions, against the volumes of the polyhedra that they should be."""

import numpy as np
import pytest
import trimesh

from berncsg.csg.facets.plane.rings import ring_of
from berncsg.csg.facets.surfaces import SurfaceKind, has_equation, measure, taken
from berncsg.csg.facets.sweeps.revolving import revolved, revolved_in_steps


def trapezium(left):
    return ring_of(np.array([(left, 0), (2, 0), (1, 1), (left, 1)], float))


@pytest.mark.parametrize("left", [0, 0.5])
@pytest.mark.parametrize("degrees", [90, 360])
def test_both_kinds_are_closed_and_have_the_volume_of_their_wedges(left, degrees):
    steps = 12 * degrees // 360
    expected = steps * np.sin(np.pi / 6) / 2 * (7 / 3 - left**2)  # 7/3 is the mean square of the outer radius
    for made in (revolved(trapezium(left), degrees, 12, False), revolved_in_steps(trapezium(left), degrees, steps)):
        mesh = trimesh.Trimesh(made.vertices, made.faces, process=False)
        assert mesh.is_volume and mesh.volume == pytest.approx(expected)


def test_only_a_smooth_revolution_names_round_surfaces():
    stepped = revolved_in_steps(trapezium(0.5), 360, 12)
    assert stepped.error == 0 and (stepped.surfaces["kind"] == SurfaceKind.FLAT).all()
    smooth = revolved(trapezium(0.5), 360, 12, False)
    assert smooth.error == pytest.approx(2 * (1 - np.cos(np.pi / 12)))
    is_round = has_equation(smooth.surfaces)[smooth.labels]
    corners = smooth.vertices[smooth.faces[is_round]].reshape(-1, 3)
    heights, _ = measure(taken(smooth.surfaces, smooth.labels[is_round].repeat(3)), corners)
    assert is_round.sum() == 48 and np.abs(heights).max() < 1e-14
