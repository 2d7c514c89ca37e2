import numpy as np
import pytest

import berncsg as bc

CUBE = [[-2, -2, -2], [2, 2, 2]]


def test_three_formulas():
    found = bc.intersection_points("x^2+y^2+z^2 = 3", bc.x - bc.y, bc.Polynomial("y-z"), CUBE)
    assert found.unique.all() and found.points == pytest.approx(np.array([[-1] * 3, [1] * 3]))


def test_a_sets_faces_are_trimmed():
    found = bc.intersection_points(bc.box(2) - bc.cylinder(0.5, 3), "y", "z")
    assert found.unique.all() and found.points[:, 0] == pytest.approx([-1, -0.5, 0.5, 1])


def test_a_point_on_an_edge_is_given_once():
    assert bc.intersection_points(bc.box(2), "x-y", "z").points == pytest.approx(np.array([[-1, -1, 0], [1, 1, 0]]))


def test_vivianis_curve_is_covered():
    curve = bc.intersection_curve(bc.sphere(1), bc.cylinder(0.5, 3, (0.5, 0, 0)), tolerance=0.02)
    t = np.linspace(0, 2 * np.pi, 300)[:, None, None]
    points = np.concatenate([np.cos(t) ** 2, np.cos(t) * np.sin(t), np.sin(t)], axis=2)
    assert (
        ((curve.bounds[:, 0] - 1e-12 <= points) & (points <= curve.bounds[:, 1] + 1e-12)).all(axis=2).any(axis=1).all()
    )
    assert np.linalg.norm(curve.points - points, axis=2).min(axis=0).max() < 0.05


def test_the_four_nodes_of_cayleys_cubic():
    nodes = bc.singular_points("x^2+y^2+z^2-2*x*y*z-1", CUBE)
    assert nodes.points == pytest.approx(np.array([(-1, -1, 1), (-1, 1, -1), (1, -1, -1), (1, 1, 1)]))
    assert not bc.singular_points("x^2+y^2+z^2-1", CUBE)


def test_a_node_of_a_transcendental_surface():
    nodes = bc.singular_points("cos(x-1/2) + y^2/(2+y^2) - 1 + log(1+z^2)", CUBE)
    assert nodes.points == pytest.approx(np.array([(0.5, 0, 0)]), abs=1e-8)


def test_bad_input_is_named():
    with pytest.raises(bc.Error, match="sqrt"):
        bc.singular_points("sqrt(x^2+y^2) - z", CUBE)
    with pytest.raises(bc.Error, match="bounds"):
        bc.intersection_curve("x", "y")
