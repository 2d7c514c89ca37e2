"""Sets of patches whose distances, areas and volumes are known."""

from itertools import product
from math import sqrt

import numpy as np

import berncsg as bc

ARC, ARC_WEIGHTS = np.array([(1, 0), (1, 1), (0, 1)]), np.array([1, sqrt(0.5), 1])
SQUARE = bc.BezierPatch([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]])
DOME = bc.BezierPatch([[(a, b, 4.0 * (a == b == 0)) for b in (-1, 0, 1)] for a in (-1, 0, 1)])  # (1-x^2)(1-y^2)


def nets(patches):
    return tuple(np.dstack([patch.control_points, patch.weights]) for patch in patches)


def revolved(profile, weights=None):
    """Four patches, from control points given as radius and height."""
    weights = np.outer(np.ones(len(profile)) if weights is None else weights, ARC_WEIGHTS)
    quarter = bc.BezierPatch([[(r * a, r * b, h) for a, b in ARC] for r, h in profile], weights)
    return [quarter.rotate(90 * k) for k in range(4)]


def ball(radius=1):
    return revolved(ARC * radius, ARC_WEIGHTS) + revolved(ARC * (radius, -radius), ARC_WEIGHTS)


def ring(major=1.2, minor=0.5):
    quarters = (ARC * signs * minor + (major, 0) for signs in product((1, -1), repeat=2))
    return [patch for quarter in quarters for patch in revolved(quarter, ARC_WEIGHTS)]


def can():
    """A capped cylinder, of radius 1 and height 2."""
    return revolved([(0, -1), (1, -1)]) + revolved([(1, -1), (1, 1)]) + revolved([(0, 1), (1, 1)])


def spike():
    """A capped cone."""
    return revolved([(0, -1), (1, -1)]) + revolved([(1, -1), (0, 1)])


def cube():
    return [
        bc.BezierPatch(np.roll([[(side, a, b) for b in (-1, 1)] for a in (-1, 1)], axis, axis=2))
        for side in (-1, 1)
        for axis in range(3)
    ]


def wavy(seed, degrees=(3, 3), is_rational=False, roughness=0.6):
    random, shape = np.random.default_rng(seed), np.add(degrees, 1)
    grid = np.stack([*np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij"), np.zeros(shape)], axis=2)
    weights = random.uniform(0.4, 2.5, shape) if is_rational else None
    return bc.BezierPatch(grid + random.uniform(-roughness, roughness, grid.shape), weights)


def shuffled(patches, seed=0):
    """The same surface, with each patch turned over or round at random."""
    random, result = np.random.default_rng(seed), []
    for net in nets(patches):
        net = net[:: random.choice((1, -1)), :: random.choice((1, -1))]
        net = net.transpose(1, 0, 2) if random.random() < 0.5 else net
        result.append(bc.BezierPatch(net[..., :3], net[..., 3]))
    return result


def unevenly(patches):
    """The same surface, with one patch in quarters, one at a higher degree, and one at another pace."""
    first, second, third, *others = patches
    paced = bc.BezierPatch(third.control_points, third.weights * 2.0 ** np.indices(third.weights.shape).sum(axis=0))
    return [*first.subdivide(0.3, 0.6), second.elevate(1, 2), paced, *others]
