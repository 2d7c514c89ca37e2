"""The shapes of everyday parts mesh into closed solids of the right volume and genus."""

from math import pi

import pytest
import trimesh

import berncsg as bc

PLATE, POST = bc.box((4, 4, 1), (0, 0, -0.5)), bc.cylinder(1, 2, (0, 0, 1))
CORNER = 1 - pi / 4  # the area of a fillet of radius 1, whose centroid is CENTROID from each face
CENTROID = (10 - 3 * pi) / (12 - 3 * pi)
PARTS = {
    "twisted and tapered": (lambda: bc.rectangle((3, 1)).extrude(3, 200, 0.5), 3 * (1 + 0.5 + 0.25), 2),
    "screw thread": (lambda: bc.circle(1, (0.15, 0)).extrude(2, twist=720), 2 * pi, 2),
    "part of a ring": (lambda: bc.circle(0.5, (2, 0)).shell(0.2).revolve(120), 4 * pi**2 * 0.16 / 3, 0),
    "parabolic prism": (lambda: bc.outline([[(-1, 0), (0, 2), (1, 0)]]).extrude(1), 4 / 3, 2),
    "frustum": (lambda: bc.loft(bc.circle(1), bc.circle(0.5, (1, 0)), 3), 1.75 * pi, 2),
    "capsule": (lambda: bc.tube([(0, 0, 0), (1, 1, 0.5), (2, 2, 1)], 0.5), 0.75 * pi + pi / 6, 2),
    "bent bar": (lambda: bc.box((5, 0.5, 1)).bend(1.2), 2.5, 2),
    "rounded box": (lambda: bc.box(3, fillet=0.5), 8 + 12 + 1.5 * pi + pi / 6, 2),
    "grown cylinder": (lambda: bc.cylinder(1, 1).offset(0.5), 2.25 * pi + pi + 0.5 * pi**2 / 2 + pi / 6, 2),
    "filleted post": (
        lambda: bc.union(PLATE, POST, fillet=0.8),
        16 + 2 * pi * (1 + 0.64 * CORNER * (1 + 0.8 * CENTROID)),
        2,
    ),
    "chamfered hole": (lambda: bc.difference(PLATE, bc.cylinder(1, 3), chamfer=0.3), 16 - pi - 0.18 * pi * 1.1, 0),
    "drilled mesh": (lambda: bc.solid(trimesh.creation.icosphere(5)) - bc.cylinder(0.6, 3), 4 * pi / 3 * 0.8**3, 0),
}


@pytest.mark.parametrize("name", PARTS)
def test_parts_mesh(name):
    build, volume, euler = PARTS[name]
    mesh = bc.Model(build()).mesh(1e-3)
    assert mesh.is_watertight and mesh.euler_number == euler and mesh.volume == pytest.approx(volume, rel=4e-3)
