"""The icosahedron, from its thirty unit edges and a rough drawing."""

from itertools import combinations

import numpy as np

import berncsg as bc

# Two opposite faces, each with three more vertices next to it. The first face is held in place.
angles = np.radians([0, 120, 240])
rings = [(0.6, 0, 0.0), (0.9, 60, 0.6), (0.9, 0, 0.9), (0.6, 60, 1.5)]
rough = np.array(
    [(r * np.cos(a + np.radians(turn)), r * np.sin(a + np.radians(turn)), z) for r, turn, z in rings for a in angles]
).round(1)
freedom = np.full((12, 3), 0.3)
freedom[0] = freedom[1, 1:] = freedom[2, 2] = 0

sketch = bc.Sketch()
vertices = [sketch.point(f"v{k}", [rough[k] - freedom[k], rough[k] + freedom[k]]) for k in range(12)]
for i, j in combinations(range(12), 2):
    if np.linalg.norm(rough[i] - rough[j]) < 1.3:
        sketch.distance(vertices[i], vertices[j], 1)

if __name__ == "__main__":
    for root in sketch.solve():
        print(np.array([sketch.locate(vertex, root) for vertex in vertices]).round(6))
