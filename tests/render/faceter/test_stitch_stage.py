"""The faceter's stitching, against the topology of known solids as trimesh finds it."""

import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg.render.faceter.clip.soup import trimmed
from berncsg.render.faceter.part import concatenated
from berncsg.render.faceter.stitch.junctions import joined
from berncsg.render.faceter.stitch.stitching import Stitched

# The shape, its count of shells and its Euler number.
SOLIDS = {
    "a drilled ball": (bc.sphere(1) - bc.cylinder(0.4, 3), 1, 0),
    "a hollow ball": (bc.sphere(1) - bc.sphere(0.5), 2, 4),
    "hidden faces, which leave T-junctions": ((bc.sphere(1) & bc.box(1.5)) | bc.box(1.5).rotate(30, (1, 2, 3)), 1, 2),
    "flush faces, which the noise opens": (bc.box(1) | bc.box(1, center=(1, 0, 0)), 1, 2),
    "two wedges that share an edge": (bc.box(1) | bc.box(1, center=(1, 1, 0)), 2, 4),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_the_shells_are_closed_and_have_the_solid_s_topology(stages, name):
    shape, shells, euler = SOLIDS[name]
    part = concatenated([each.part for each in stages(shape).remeshers()])
    mesh = trimesh.Trimesh(part.points, part.faces, process=False)
    assert (mesh.body_count, len(part.points) - len(part.faces) // 2) == (shells, euler)
    tails, heads, twins = part.faces.ravel(), part.faces[:, [1, 2, 0]].ravel(), part.twins.ravel()
    assert (twins[twins] == np.arange(len(twins))).all() and (tails[twins] == heads).all()


def test_a_soup_with_a_hole_is_reported(stages):
    made = stages(bc.sphere(1))
    whole = joined(made.soups())
    assert not Stitched(trimmed(whole, len(whole.marks), len(whole.labels) - 1), made.settings).is_closed
