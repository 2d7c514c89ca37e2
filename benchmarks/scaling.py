"""How the queries scale: with threads, with a slant, and with a polygon's corners. Each figure is a ratio of times.

python benchmarks/scaling.py
"""

import numpy as np
from harness import fastest

import berncsg as bc

GYROID = bc.solid("abs(sin(x)cos(y) + sin(y)cos(z) + sin(z)cos(x)) - 0.3") & bc.sphere(8)


def flower(corners):
    turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return bc.polygon((10 + np.cos(9 * turns))[:, None] * np.c_[np.cos(turns), np.sin(turns)])


def on_threads(count, job):
    bc.set_threads(count)
    try:
        return fastest(job)[0]
    finally:
        bc.set_threads(None)


def crossed_rods(direction):
    across = np.cross(direction, (1, 0, 0))
    return bc.union(
        *(bc.cylinder(1, start=-40 * way, end=40 * way) for way in (direction, across / np.linalg.norm(across)))
    )


def main():
    one, two = (on_threads(count, lambda: bc.Model(GYROID).volume()) for count in (1, 2))
    print(f"a gyroid's volume: {one:.2f} s on one thread, and {one / two:.2f}x as fast on two")
    ways = np.array([0.0, 0.0, 1.0]), np.array([1, 2, 2]) / 3
    upright, slanting = (fastest(lambda way=way: bc.Model(crossed_rods(way)).volume(1e-5))[0] for way in ways)
    print(f"two rods' volume: {upright:.3f} s upright, and {slanting / upright:.1f}x that slanting")
    few, many = (fastest(lambda n=n: flower(n).offset(0.5).contains([(0, 0)]))[0] for n in (500, 5000))
    print(f"an offset polygon: {few:.3f} s for 500 corners, and {many / few:.1f}x that for 5,000")


if __name__ == "__main__":
    main()
