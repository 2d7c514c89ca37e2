"""Rays through the bodies and formulas that real parts are made of, with their voxels and volumes, against NumPy."""

import numpy as np
import pytest
from curved_samples import BALL, LENS, SCREW, as_solid, ring_of_arcs
from scipy.stats import qmc

import berncsg as bc
from berncsg._formats.fidget import read


def brick(m, x, y, z, half):
    a, b, c = abs(x) - half[0], abs(y) - half[1], abs(z) - half[2]
    return m.sqrt(sum(m.maximum(each, 0) ** 2 for each in (a, b, c))) + m.minimum(m.maximum(a, m.maximum(b, c)), 0)


def blended(m, x, y, z):
    a, b = brick(m, x, y, z, (0.8, 0.5, 0.2)), m.sqrt(x**2 + (y - 0.2) ** 2 + (z - 0.3) ** 2) - 0.4
    return m.minimum(a, b) - m.maximum(0.3 - abs(a - b), 0) ** 2 / 1.2


FIELDS = [
    blended,
    lambda m, x, y, z: m.sqrt(x**2 + y**2) - 0.6 + 0.1 * m.acos(m.cos(m.atan2(y, x) - 9 * z)),
    lambda m, x, y, z: x**2 + y**2 + z**2 - 0.4 - 0.1 * m.atan2(y, x),
    lambda m, x, y, z: (
        -m.log(m.exp(9 - 20 * m.sqrt(x**2 + y**2 + z**2)) + 2 * m.exp(5 - 30 * m.sqrt((x - 0.5) ** 2 + y**2)))
    ),
    lambda m, x, y, z: m.minimum(x**2 + y**2 + z**2 - 0.5, (0.2 / (x + y / 3)) ** 2 + y**2 + z**2 - 0.3),
]
STAIRS = "x var-x;y var-y;z var-z;k const 0.3;m mod x k;s compare y x;t mul s k;u add m t;r sub z u"
CASES = [(lambda field=field: bc.solid(field(bc, bc.x, bc.y, bc.z)), field) for field in FIELDS]
CASES.append((lambda: read(STAIRS.replace(";", "\n")), lambda m, x, y, z: z - x % 0.3 - 0.3 * np.sign(y - x)))
CUBE = [(-1, -1, -1), (1, 1, 1)]


@pytest.mark.parametrize("build, field", CASES)
def test_formulas_with_creases_jumps_and_poles(build, field):
    model = bc.Model(build(), CUBE)
    sampled, volume = (
        8 * np.mean(field(np, *(2 * qmc.Sobol(3, seed=0).random_base2(18).T - 1)) <= 0),
        model.volume(1e-2),
    )
    assert volume.lo * 0.998 < sampled < volume.hi * 1.002
    check_rays(model, lambda points: (field(np, *points.T) <= 0) & (np.abs(points) <= 1).all(axis=1))


def check_rays(model, contains, count=300):
    """No ray passes a change of side, and each hit is one."""
    random, (lower, upper) = np.random.default_rng(1), model.bounds
    origins, targets = random.uniform(lower, upper, (2, count, 3))
    lengths = np.linalg.norm(targets - origins, axis=1)
    directions, distances = (targets - origins) / lengths[:, None], model.raycast(origins, targets - origins).distance
    sides, is_hit = contains(origins), np.isfinite(distances)
    for fraction in np.linspace(0, 1, 60):
        assert (
            contains(origins + directions * (fraction * np.minimum(distances - 1e-6, lengths))[:, None]) == sides
        ).all()
    beyond = origins[is_hit] + directions[is_hit] * (distances[is_hit, None] + 1e-6)
    assert is_hit.sum() > count / 10 and (contains(beyond) != sides[is_hit]).all()


def in_blade(points):
    x, y, z = points.T
    fraction = z / 3 + 0.5
    local = (x + 1j * y) / (1 + fraction / 2) * np.exp(-1j * np.radians(400) * fraction)
    return (np.abs(local.imag) <= 1 - local.real**2 / 4) & (np.abs(z) <= 1.5)


def in_ring(points):
    return np.hypot(np.hypot(*points.T[:2]) - 1, points[:, 2]) <= 0.3


def in_ball(points):
    return ((points @ BALL.face_normals.T) <= (BALL.triangles_center * BALL.face_normals).sum(axis=1)).all(axis=1)


@pytest.mark.parametrize(
    "build, contains",
    [
        (lambda: bc.outline(LENS).extrude(3, twist=400, taper=1.5), in_blade),
        (lambda: bc.tube(ring_of_arcs(7), radius=0.3), in_ring),
        (lambda: as_solid(BALL), in_ball),
    ],
)
def test_rays_and_voxels_of_bodies(build, contains):
    model = bc.Model(build())
    check_rays(model, contains)
    voxels = model.voxelize(shape=20)
    centers = voxels.origin + (np.indices(voxels.shape).reshape(3, -1).T + 0.5) * voxels.pitch
    assert (voxels.filled.ravel() == contains(centers)).all()


def test_a_small_picture_gets_a_small_tree():
    model = bc.Model(SCREW)
    assert len(model._ray_tree(16 * 12).nodes.links) * 4 < len(model._ray_tree(1000**2).nodes.links)
