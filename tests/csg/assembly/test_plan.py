"""The tree that a set is planned as, before anything is faceted."""

import numpy as np

import berncsg as bc
from berncsg.csg.assembly.meridians import align_meridians
from berncsg.csg.assembly.nodes import BodyNode, BooleanNode, FormulaNode, in_order
from berncsg.csg.assembly.plan import Planner
from berncsg.csg.assembly.survey import Survey


def planned(shape):
    return in_order(Planner(Survey(), {}).plan(shape, np.array(shape._extent), 0.01, is_flat=False))


def bodies_in(order):
    return [node for node in order if isinstance(node, BodyNode)]


def test_nested_cuts_are_one_intersection():
    order = planned(bc.box(4) - bc.sphere(1, (2, 0, 0)) - (bc.sphere(1, (0, 2, 0)) | bc.sphere(1, (0, 0, 2))))
    (node,) = [each for each in order if isinstance(each, BooleanNode) and each.op == "intersection"]
    assert [use.is_cut for use in node.operands] == [False, True, True, True]


def test_a_part_that_is_used_again_is_one_node():
    part = bc.box(1) - bc.sphere(0.6)
    order = planned(bc.union(part, part.translate((3, 0, 0)), part.rotate(30).translate((6, 0, 0))))
    assert sorted(node.body.kind for node in bodies_in(order)) == ["ball", "box"]


def test_a_through_hole_is_cut_in_the_plane_and_a_blind_one_is_not():
    plate = bc.box((4, 4, 1)) - bc.cylinder(0.3, 2, (1, 0, 0)) - bc.cylinder(0.3, 1, (-1, 0, 0.5))
    assert sorted(node.body.kind for node in bodies_in(planned(plate))) == ["cone", "disc", "extrusion", "polygon"]


def test_what_is_unbounded_gets_a_window_just_outside_the_part():
    order = planned(bc.box(2) & bc.lattice("gyroid", 1, 0.1) & bc.solid(bc.z - bc.sin(bc.x)))
    (lattice,) = [node for node in bodies_in(order) if node.body.is_endless]
    (formula,) = [node for node in order if isinstance(node, FormulaNode)]
    for window in (lattice.window, formula.window):
        assert ((1 < window * [[-1], [1]]) & (np.abs(window) < 1.1)).all()


def test_only_bodies_on_one_axis_share_their_sides():
    order = planned(bc.cylinder(5, 1) | bc.cylinder(1, 3).rotate(17) | bc.cylinder(1, 3, (2, 0, 0)))
    wide, narrow = sorted({node.sides for node in bodies_in(order)}, reverse=True)
    align_meridians(order)
    assert sorted(node.sides for node in bodies_in(order)) == [narrow, wide, wide]
