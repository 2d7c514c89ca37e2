"""The faceter's grid, against the closed forms of balls."""

import numpy as np

import berncsg as bc
from berncsg.render.faceter.grid.cells import Cell
from berncsg.render.faceter.grid.octree import unresolved_boxes
from berncsg.render.faceter.settings import ROOT_BITS, Mark


def cubes_of(made):
    """The lower corner and the side of each cell."""
    cells, settings = Cell.columns(made.tree.cells), made.settings
    return settings.origin + cells.corner * settings.unit, 2.0 ** (ROOT_BITS - cells.level) * settings.unit


def holders(made, points):
    lower, sides = cubes_of(made)
    return ((points[:, None] >= lower) & (points[:, None] < lower + sides[:, None])).all(axis=2)


def directions(count):
    steps = np.random.default_rng(0).normal(size=(count, 3))
    return steps / np.linalg.norm(steps, axis=1, keepdims=True)


def test_each_point_of_the_surface_is_in_one_cell_even_on_a_speck(stages):
    made = stages(bc.sphere(1) | bc.sphere(1e-3, (1.5, 0.2, 0.1)))
    points = np.r_[directions(300), (1.5, 0.2, 0.1) + 1e-3 * directions(300)]
    assert (holders(made, points).sum(axis=1) == 1).all()


def test_a_smooth_surface_is_gently_curved_in_cells_that_do_not_depend_on_the_tolerance(stages):
    coarse, fine = stages(bc.sphere(1), 1e-2), stages(bc.sphere(1), 1e-2 / 64)
    assert len(coarse.tree.cells) == len(fine.tree.cells) and (Cell.columns(fine.tree.cells).marks == Mark.SMOOTH).all()
    lower, sides = cubes_of(fine)
    centers = lower + sides[:, None] / 2
    # A ball's gradient is its point, so this is its relative change from a cell's centre to a corner.
    assert (sides * 3**0.5 / 2 / np.linalg.norm(centers, axis=1)).max() <= 0.62


def test_a_thin_wall_limits_how_far_its_sides_may_sag(stages):
    made = stages(bc.sphere(1.004) - bc.sphere(1), 0.01)
    in_wall = holders(made, 1.002 * directions(300)).any(axis=0)
    assert 0 < made.tree.allowances[in_wall].min() and np.median(made.tree.allowances[in_wall]) < 0.004 / 2


def test_only_a_singular_place_is_unresolved(stages):
    made = stages(bc.sphere(1) | bc.solid("(x - 1.5)^2 + y^2 + z^2"))
    boxes = unresolved_boxes(made.tree, made.settings)
    assert len(boxes) > 0 and np.abs(boxes - (1.5, 0, 0)).max() < 0.01
