"""Random trees of distance functions, written once for berncsg or NumPy as `m`.

`python tests/distance_trees.py FIRST LAST` meshes many, and lists those that differ from NumPy's values.
"""

import sys
import warnings

import numpy as np
from mesh_checks import distances_to, flaws, samples_of
from scipy.spatial.transform import Rotation

import berncsg as bc

TOLERANCE = 4e-3
BOUNDS = np.array([[-1.2] * 3, [1.2] * 3])


def length(m, *legs):
    return m.sqrt(sum(leg**2 for leg in legs))


def slabs(m, *gaps):
    """The distance to where all the gaps are negative, if they are measured at right angles."""
    greatest = gaps[0]
    for gap in gaps[1:]:
        greatest = m.maximum(greatest, gap)
    return length(m, *(m.maximum(gap, 0) for gap in gaps)) + m.minimum(greatest, 0)


SHAPES = {
    "ball": lambda m, x, y, z, a, b, c: length(m, x, y, z) - a,
    "box": lambda m, x, y, z, a, b, c: slabs(m, abs(x) - a, abs(y) - b, abs(z) - c),
    "rounded box": lambda m, x, y, z, a, b, c: slabs(m, abs(x) - a, abs(y) - b, abs(z) - c / 2) - 0.06,
    "cylinder": lambda m, x, y, z, a, b, c: slabs(m, length(m, x, y) - a, abs(z) - b),
    "ring": lambda m, x, y, z, a, b, c: length(m, length(m, x, y) - a - 0.2, z) - b / 3,
    "capsule": lambda m, x, y, z, a, b, c: length(m, x - m.minimum(m.maximum(x, -a), a), y, z) - b / 2,
    "octahedron": lambda m, x, y, z, a, b, c: (abs(x) + abs(y) + abs(z) - 1.5 * a) / 3**0.5,
    "fluted post": lambda m, x, y, z, a, b, c: m.maximum(
        length(m, x, y) - a * (1 + 0.1 * m.cos(5 * m.atan2(y, x))), abs(z) - b
    ),
}


def mixed_minimum(m, a, b, k):
    share = m.minimum(m.maximum(0.5 + 0.5 * (b - a) / k, 0), 1)
    return b + (a - b) * share - k * share * (1 - share)


MINIMA = {
    "sharp": lambda m, a, b, k: m.minimum(a, b),
    "quadratic": lambda m, a, b, k: m.minimum(a, b) - m.maximum(k - abs(a - b), 0) ** 2 / (4 * k),
    "mixed": mixed_minimum,
    "exponential": lambda m, a, b, k: -k / 4 * m.log(m.exp(-4 * a / k) + m.exp(-4 * b / k)),
    "chamfered": lambda m, a, b, k: m.minimum(m.minimum(a, b), (a + b - k / 2) * 0.5**0.5),
}


def random_field(rng, leaves):
    """A function of `m`, x, y and z."""
    if leaves == 1:
        shape, sizes = SHAPES[rng.choice(list(SHAPES))], rng.uniform(0.2, 0.55, 3).tolist()
        turn = Rotation.random(random_state=rng).as_matrix() if rng.random() < 0.6 else np.eye(3)
        rows, center, twist = turn.tolist(), rng.uniform(-0.35, 0.35, 3).tolist(), float(rng.choice([0, 0, 0, 1.2]))

        def placed(m, *point):
            x, y, z = (sum(k * (p - c) for k, p, c in zip(row, point, center, strict=True) if k) for row in rows)
            if twist:
                x, y = x * m.cos(twist * z) - y * m.sin(twist * z), x * m.sin(twist * z) + y * m.cos(twist * z)
            return shape(m, x, y, z, *sizes)

        return placed
    first = int(rng.integers(1, leaves))
    one, other = random_field(rng, max(first, leaves - first)), random_field(rng, min(first, leaves - first))
    least, k, sign = MINIMA[rng.choice(list(MINIMA))], float(rng.uniform(0.05, 0.3)), int(rng.choice([1, 1, -1]))
    return lambda m, *point: sign * least(m, sign * one(m, *point), other(m, *point), k)


def field_of(seed):
    rng = np.random.default_rng(seed)
    field = random_field(rng, int(rng.integers(2, 6)))
    return (lambda m, *point: abs(field(m, *point)) - 0.03) if seed % 5 == 4 else field


def strays(mesh, contains, tolerance, bounds, rng):
    """The furthest that the true surface lies from the mesh, in tolerances; and the mesh's points with none near."""
    points = samples_of(mesh, 4000)
    scattered = np.r_[points + rng.normal(0, 3 * tolerance, points.shape), rng.uniform(*bounds, (8000, 3))]
    is_inside = contains(scattered)
    count = min(is_inside.sum(), (~is_inside).sum())
    inner, outer = scattered[is_inside][:count], rng.permutation(scattered[~is_inside])[:count]
    for _ in range(30):
        is_inside = contains(middles := (inner + outer) / 2)[:, None]
        inner, outer = np.where(is_inside, middles, inner), np.where(is_inside, outer, middles)
    for probes in 20, 200, 20_000:
        steps = rng.normal(size=(probes, 3))
        steps *= tolerance / np.linalg.norm(steps, axis=1, keepdims=True) * rng.choice([1, 1, 0.5, 0.1], (probes, 1))
        is_inside = contains((points[: 4_000_000 // probes, None] + steps).reshape(-1, 3)).reshape(-1, probes)
        points = points[: len(is_inside)][is_inside.all(axis=1) | ~is_inside.any(axis=1)]
    return distances_to(mesh, inner).max() / tolerance, points


def differences(seed):
    field = field_of(seed)

    def contains(points):
        return (field(np, *points.T) <= 0) & (np.abs(points) <= BOUNDS[1]).all(axis=1)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.UnresolvedWarning)
        mesh = bc.Model(bc.solid(field(bc, bc.x, bc.y, bc.z)), BOUNDS).mesh(TOLERANCE)
    rng, found = np.random.default_rng(seed), ["warns"] * bool(mesh.metadata["unresolved"])
    if len(mesh.faces) == 0:
        return found + ["empty"] * bool(contains(rng.uniform(*BOUNDS, (200_000, 3))).any())
    missed, astray = strays(mesh, contains, TOLERANCE, BOUNDS, rng)
    found += [f"a point of the surface is {missed:.2f} tolerances off"] * int(missed > 1)
    return found + [f"the mesh strays at {point}" for point in astray[:1]] + flaws(mesh)


if __name__ == "__main__":
    seeds, failures = range(*map(int, sys.argv[1:3])), 0
    for seed in seeds:
        if found := differences(seed):
            failures += 1
            print(seed, found, flush=True)
    print(f"{failures} of {len(seeds)} trees differ")
