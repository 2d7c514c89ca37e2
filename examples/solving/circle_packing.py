"""Twenty circles in the gap between three fixed ones, from which of them touch: sixty unknowns."""

import numpy as np
from scipy.spatial import Delaunay

import berncsg as bc

FIXED = np.array([(-1, 0), (1, 0), (0, 3**0.5)])
COUNT = 20

# Any triangulation has exactly one packing whose circles touch along its edges.
dots = np.vstack([FIXED, np.random.default_rng(1).dirichlet([2, 2, 2], COUNT) @ FIXED])
triangles = Delaunay(dots).simplices
corners = np.concatenate([np.roll(triangles, k, axis=1) for k in range(3)])
edges = np.unique(np.sort(corners[:, :2]), axis=0)


def rough_packing():
    """Sizes and places to a tenth of each radius, as a drawing would give them."""
    radii = np.ones(len(dots))
    for _ in range(2000):
        a, b, c = radii[corners.T]
        angles = 2 * np.arcsin(np.sqrt(b * c / ((a + b) * (a + c))))
        radii[3:] *= np.bincount(corners[:, 0], angles)[3:] / (2 * np.pi)
    places = dict(enumerate(FIXED @ (1, 1j)))
    while len(places) < len(dots):
        for (i, j, k), angle in zip(corners, angles, strict=True):
            if i in places and j in places and k not in places:
                heading = np.angle(places[j] - places[i]) + angle
                places[k] = places[i] + (radii[i] + radii[k]) * np.exp(1j * heading)
    exact = np.array([(places[k].real, places[k].imag, radii[k]) for k in range(len(dots))])
    return exact + np.random.default_rng(2).uniform(-0.1, 0.1, exact.shape) * radii[:, None]


# Each centre may be anywhere within a radius of the drawing's, and each radius from half to twice the drawing's.
sketch = bc.Sketch()
circles = [sketch.circle(center, 1) for center in FIXED]
for k, (x, y, r) in enumerate(rough_packing()[3:]):
    center = sketch.point(f"c{k}", [(x - r, y - r), (x + r, y + r)])
    circles.append(sketch.circle(center, sketch.unknown(f"r{k}", (r / 2, 2 * r))))
for i, j in edges[edges[:, 1] >= 3]:
    sketch.tangent(circles[i], circles[j])

if __name__ == "__main__":
    solutions = sketch.solve()
    print(repr(solutions))
    for root in solutions:
        print(root.point.reshape(COUNT, 3).round(6))
