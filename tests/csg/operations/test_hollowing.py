"""Open shells, against closed forms."""

from math import pi, sqrt

import pytest

import berncsg as bc

STEP = bc.box(bounds=[(0, 0, 0), (20, 10, 10)]) | bc.box(bounds=[(0, 0, 0), (10, 10, 20)])
CUP = bc.polygon([(0, 0), (5, 0), (15, 10), (0, 10)])
CUP_WALL = pi / 3 * (15**3 - 5**3 - (15 - sqrt(2)) ** 3 + (6 - sqrt(2)) ** 3)
ROUNDED = 6**3 + 6 * 36 * 2 + 18 * pi * 4 + 32 * pi / 3 - (6**3 + 6 * 36 + 18 * pi + 4 * pi / 3)
CASES = {  # the solid, its openings, and the shell's volume and Euler number
    "box": (bc.box(10), "z", 1000 - 576, 2),
    "duct": (bc.box(10), ["x", (-2, 0, 0)], 360, 0),
    "moved box": (bc.box(5).scale(2).rotate(45, "x"), [(0, -1, 1), "x"], 1000 - 648, 2),
    "tin": (bc.cylinder(5, 10), "-z", 250 * pi - 144 * pi, 2),
    "rounded box": (bc.box(10, fillet=2), "z", ROUNDED - 36, 2),
    "cone": (bc.cone(5, 10, 15), "z", CUP_WALL, 2),
    "pyramid": (bc.rectangle(10).extrude(10, taper=3), ["z", "-z"], 800 * sqrt(2) - 80, 0),
    "revolution": (CUP.revolve(), "z", CUP_WALL, 2),
    "bowl": (bc.sphere(5) & bc.halfspace("z"), "z", 2 * pi / 3 * 61, 2),
    "cut bowl": (bc.sphere(5) - bc.box(20, (0, 0, 10)), "z", 2 * pi / 3 * 61, 2),
    "boss": (bc.box(10) - bc.cylinder(1, 12), "z", 424 - 10 * pi + 36 * pi, 0),
    "step": (STEP, "z", 3000 - 8 * (18 * 8 + 8 * 11 + 1 - pi / 4), 2),
    "prism on its side": (bc.rectangle(10).extrude(10), "y", 424, 2),
}


@pytest.mark.parametrize("name", CASES)
def test_open_shell(name):
    solid, openings, volume, euler = CASES[name]
    mesh = solid.shell(1, open=openings).mesh(0.005)
    assert mesh.is_watertight and mesh.euler_number == euler and mesh.volume == pytest.approx(volume, rel=3e-3)


def test_a_face_that_something_rises_above():
    shell = (bc.box((20, 10, 10)) | bc.sphere(4, (10, 0, 4))).shell(1, open="z")
    assert shell.contains([(-3, 0, 4.5), (-3, 4.5, 4.5), (10, 0, 7.5), (10, 0, 6)]).tolist() == [
        False,
        True,
        True,
        False,
    ]


def test_a_round_face_is_not_flat():
    with pytest.raises(bc.Error, match=r"no flat face toward \(1, 0, 0\)"):
        bc.cylinder(5, 10).shell(1, open="x")
    with pytest.raises(bc.Error, match="no cavity"):
        bc.box(2).shell(1.5, open="z")
