"""The faceter's stages for one set, each run when a test first asks for it."""

from functools import cached_property

import numpy as np
import pytest

from berncsg.csg.scene import flatten
from berncsg.primitives.packing import pack
from berncsg.render.faceter.clip.cell_faceting import facet_cells
from berncsg.render.faceter.edits.remeshing import Remesher
from berncsg.render.faceter.grid.octree import octree_of
from berncsg.render.faceter.pipeline import settings_for
from berncsg.render.faceter.stitch.junctions import joined
from berncsg.render.faceter.stitch.stitching import Stitched


class Stages:
    """The set must lie within 2 of the origin along each axis."""

    def __init__(self, shape, tolerance=0.01):
        bounds = np.array([[-2.0] * 3, [2.0] * 3])
        self.scene = flatten(shape)
        self.packed, self.settings = pack(self.scene.primitives, bounds), settings_for(self.scene, bounds, tolerance)

    @cached_property
    def tree(self):
        return octree_of(self.packed, self.scene.program, self.settings, True)

    def soups(self, runs=1):
        """New soups, for so many runs of the cells."""
        cells, allowances = np.array_split(self.tree.cells, runs), np.array_split(self.tree.allowances, runs)
        trees = [self.tree._replace(cells=a, allowances=b) for a, b in zip(cells, allowances, strict=True)]
        return [facet_cells(self.packed, self.settings, tree) for tree in trees]

    @cached_property
    def stitched(self):
        return Stitched(joined(self.soups(3)), self.settings)

    def remeshers(self):
        """A new one for each part, which has not been remeshed yet."""
        return [Remesher(self.stitched.part(each), self.packed, self.settings, 1.0) for each in self.stitched.groups]


@pytest.fixture
def stages():
    return Stages
