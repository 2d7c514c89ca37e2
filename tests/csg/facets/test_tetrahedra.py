"""The tetrahedra of an uneven octree, against the volume and the surface of its cube."""

from collections import Counter
from itertools import combinations

import numpy as np

from berncsg.csg.facets import tetrahedra


def test_tetrahedra_fill_the_cube_and_meet_face_to_face():
    random, root = np.random.default_rng(0), 32
    leaves, split, cubes = {}, {}, np.zeros(1, np.int64)
    for side in 32, 16, 8, 4, 2:
        is_split = (random.permutation(len(cubes)) < 2) & (side > 2)
        leaves[side], split[side] = cubes[~is_split], cubes[is_split]
        cubes = (cubes[is_split, None] + side // 2 * tetrahedra.CORNERS).ravel()
    corners, owners = tetrahedra.tetrahedra(leaves, split, root)

    points = tetrahedra.coordinates(corners)
    volumes = np.linalg.det(points[:, 1:] - points[:, :1]) / 6
    assert volumes.min() > 0
    assert np.allclose(np.bincount(owners, volumes), [side**3 for side in leaves for _ in leaves[side]])
    faces = Counter(face for row in np.sort(corners).tolist() for face in combinations(row, 3))
    for face, count in faces.items():
        own = tetrahedra.coordinates(np.array(face))
        is_outer = ((own == 0).all(axis=0) | (own == root).all(axis=0)).any()
        assert count == (1 if is_outer else 2)
