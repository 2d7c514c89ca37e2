"""The limits on the sizes of shapes."""

import numpy as np
import pytest

import berncsg as bc

CORNER = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
MAKERS = {
    "box": lambda size: bc.box((1, size, 1)),
    "box by bounds": lambda size: bc.box(bounds=[(0, 0, 0), (1, 1, size)]),
    "cone": lambda size: bc.cone(size, size),
    "frustum": lambda size: bc.cone(0, 1, size),
    "rod": lambda size: bc.cylinder(1, start=(0, 0, 0), end=(size, 0, 0)),
    "hull": lambda size: bc.hull(size * CORNER),
    "rectangle": lambda size: bc.rectangle(size),
    "polygon": lambda size: bc.polygon(size * CORNER[:3, :2]),
    "outline": lambda size: bc.outline([size * CORNER[:3, :2]]),
    "region": lambda size: bc.region("x - y", [(0, 0), (size, size)]),
    "tube": lambda size: bc.tube(size * CORNER, 1),
    "taper": lambda size: bc.circle(1).extrude(1, taper=size),
    "offset": lambda size: bc.box(1).offset(size),
    "thicken": lambda size: bc.sheet("z").thicken(size),
    "twist": lambda size: bc.box(1).twist(10, size),
    "transform": lambda size: bc.box(1).transform(size * np.eye(3)),
    "bend": lambda size: bc.box(1).bend(size),
}


@pytest.mark.parametrize("size", [1e-160, 1e160])
@pytest.mark.parametrize("name", MAKERS)
def test_a_size_past_the_limit_is_refused(name, size):
    with pytest.raises(bc.Error, match="between 1e-100 and 1e100"):
        MAKERS[name](size)


@pytest.mark.parametrize("size", [1e-100, 1e100])
def test_a_size_at_the_limit_is_meshed(size):
    assert bc.Model(bc.box(size)).mesh().extents == pytest.approx([size] * 3, rel=1e-9, abs=0)


def test_arguments_of_the_wrong_shape_are_named():
    with pytest.raises(bc.Error, match="shape"):
        bc.Model(bc.box(1)).voxelize(shape=[[4], [4, 4], 4])
    with pytest.raises(bc.Error, match="name"):
        bc.Sketch().point({"p"}, [(0, 0), (1, 1)])
