"""Random CSG trees, built both by berncsg and by manifold3d, and a comparison of their meshes.

To run many seeds: `python tests/random_trees.py FIRST LAST`.
"""

import sys
import warnings

import numpy as np
import trimesh
from manifold3d import Manifold
from mesh_checks import crossing_pairs, flaws
from scipy.spatial.transform import Rotation

import berncsg as bc

FAMILIES = ("general", "lattice", "rotated lattice", "boxes")
TOLERANCE = 2e-3
SIDES = 128
_TURNS = [((0, 0, 1), 0), ((1, 0, 0), 90), ((0, 1, 0), 90)]


def _leaf(rng, family):
    """A kind, three sizes, an axis and an angle, and a centre."""
    if family == "general":
        kind = rng.choice(["sphere", "box", "cylinder", "cone"])
        return kind, rng.uniform(0.3, 1, 3), rng.normal(size=3), rng.uniform(0, 360), rng.uniform(-0.6, 0.6, 3)
    kind = "box" if family == "boxes" else rng.choice(["box", "cylinder"])
    return kind, rng.integers(1, 4, 3) / 2, *_TURNS[rng.integers(3)], rng.integers(-2, 3, 3) / 2


def _ours(kind, size, axis, angle, center):
    shapes = {
        "sphere": lambda: bc.sphere(size[0]),
        "box": lambda: bc.box(2 * size),
        "cylinder": lambda: bc.cylinder(size[0], 2 * size[2]),
        "cone": lambda: bc.cone(size[0], 2 * size[2], max(size[1] - 0.5, 0)),
    }
    return shapes[kind]().rotate(angle, axis).translate(center)


def _theirs(growth, kind, size, axis, angle, center):
    size = size + growth
    shapes = {
        "sphere": lambda: Manifold.sphere(size[0], SIDES),
        "box": lambda: Manifold.cube(tuple(2 * size), True),
        "cylinder": lambda: Manifold.cylinder(2 * size[2], size[0], size[0], SIDES, True),
        "cone": lambda: Manifold.cylinder(2 * size[2], size[0], max(size[1] - 0.5, 0), SIDES, True),
    }
    turn = Rotation.from_rotvec(np.radians(angle) * np.divide(axis, np.linalg.norm(axis))).as_matrix().round(15)
    return shapes[kind]().transform(np.c_[turn, center])


def _combined(parts, plan, intersect, unite):
    parts = list(parts)
    for place, op in plan:
        a, b = parts[place : place + 2]
        parts[place : place + 2] = [unite(a, b) if op == "|" else a - b if op == "-" else intersect(a, b)]
    return parts[0]


def _as_trimesh(solid, process):
    raw = solid.to_mesh64()
    return trimesh.Trimesh(np.array(raw.vert_properties)[:, :3], np.array(raw.tri_verts), process=process)


class Tree:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.family = FAMILIES[seed % len(FAMILIES)]
        self.leaves = [_leaf(rng, self.family) for _ in range(rng.integers(2, 7))]
        counts = range(len(self.leaves), 1, -1)
        self.plan = [(rng.integers(count - 1), rng.choice(list("||--&"))) for count in counts]
        self.shape = _combined([_ours(*leaf) for leaf in self.leaves], self.plan, bc.intersection, bc.union)
        if self.family == "rotated lattice" or (self.family == "boxes" and rng.random() < 0.5):
            self.shape = self.shape.rotate(rng.uniform(0, 360), rng.normal(size=3))

    def peer(self, growths=None):
        """Unrotated, since only that way are the peer's own flush faces exact."""
        growths = np.zeros(len(self.leaves)) if growths is None else growths
        parts = [_theirs(growth, *leaf) for growth, leaf in zip(growths, self.leaves, strict=True)]
        return _combined(parts, self.plan, Manifold.__xor__, Manifold.__add__)

    def topology(self, growths=None):
        """The peer's shells and Euler number, without the shells of no thickness that it leaves at flush faces."""
        solid = self.peer(growths)
        shells = _as_trimesh(solid, False).split(only_watertight=False, repair=False) if solid.num_tri() else []
        with np.errstate(all="ignore"):
            shells = [shell for shell in shells if abs(shell.volume) > 1e-9 * shell.area]
        return len(shells), sum(shell.euler_number for shell in shells)

    def touches_itself(self):
        """Whether the peer's surface does, along a line or at a point. Topology there is a matter of convention."""
        solid = self.peer()
        mesh = _as_trimesh(solid, True)
        return len(mesh.vertices) < solid.num_vert() or (len(mesh.faces) > 0 and crossing_pairs(mesh) > 0)


def differences(seed):
    """What is wrong with berncsg's mesh of one tree."""
    tree = Tree(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.UnresolvedWarning)
        mesh = bc.Model(tree.shape).mesh(TOLERANCE)
    peer = tree.peer()
    found = ["unresolved"] if mesh.metadata["unresolved"] else []
    if len(mesh.faces) == 0:
        return found + ([] if peer.volume() < 1e-9 else [f"empty, not of volume {peer.volume():.3g}"])
    allowed = 1e-9 if tree.family == "boxes" else TOLERANCE * peer.surface_area()
    if abs(mesh.volume - peer.volume()) > allowed:
        found.append(f"volume {mesh.volume:.6g}, not {peer.volume():.6g}")
    touches = tree.family != "general" and tree.touches_itself()
    found += flaws(mesh, touches)
    ours = mesh.body_count, mesh.euler_number
    if not touches and ours != tree.topology():
        # The peer's facets can change a topology that hangs on less than their error.
        rng = np.random.default_rng(seed)
        nearby = {tree.topology(rng.uniform(-1, 1, len(tree.leaves)) * TOLERANCE / 2) for _ in range(8)}
        if tree.family != "general" or ours not in nearby:
            found.append(f"shells and Euler number {ours}, not {tree.topology()}")
    return found


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:]))
    failures = 0
    for seed in seeds:
        if found := differences(seed):
            failures += 1
            print(seed, FAMILIES[seed % len(FAMILIES)], found, flush=True)
    print(f"{failures} of {len(seeds)} trees differ")
