"""Random CSG trees, built both by berncsg and by manifold3d, and a comparison of their meshes.

To run many seeds: `python tests/random_trees.py FIRST LAST [FAMILY]`. Without a family, seeds take turns among four.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
import trimesh
from manifold3d import Manifold
from mesh_checks import crossing_pairs, distances_to, flaws, samples_of
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import berncsg as bc

FAMILIES = ("general", "lattice", "rotated lattice", "boxes")
CONTACTS = "contacts"  # a fifth family: curved shapes crowded on a lattice, so that most trees have tangencies
TOLERANCE = 2e-3
SIDES = 128
_STEPS = 1e-6 * np.eye(3)
_TURNS = [((0, 0, 1), 0), ((1, 0, 0), 90), ((0, 1, 0), 90)]


def _leaf(rng, family):
    """A kind, three sizes, an axis and an angle, and a centre."""
    if family == "general":
        kind = rng.choice(["sphere", "box", "cylinder", "cone"])
        return kind, rng.uniform(0.3, 1, 3), rng.normal(size=3), rng.uniform(0, 360), rng.uniform(-0.6, 0.6, 3)
    if family == CONTACTS:
        kind = rng.choice(["sphere", "box", "cylinder", "cylinder", "cone"])
        return kind, rng.integers(1, 3, 3) / 2, *_TURNS[rng.integers(3)], rng.integers(-1, 2, 3) / 2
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
    return shapes[kind]().transform(np.c_[_turn(axis, angle), center])


def _turn(axis, angle):
    return Rotation.from_rotvec(np.radians(angle) * np.divide(axis, np.linalg.norm(axis))).as_matrix().round(15)


def _height(points, kind, size, axis, angle, center):
    """Above the leaf's outermost face, in closed form."""
    local = (points - center) @ _turn(axis, angle)
    if kind == "sphere":
        return np.linalg.norm(local, axis=1) - size[0]
    if kind == "box":
        return (np.abs(local) - size).max(axis=1)
    slope = (max(size[1] - 0.5, 0) - size[0]) / (2 * size[2]) if kind == "cone" else 0
    side = (np.hypot(*local.T[:2]) - size[0] - slope * (local[:, 2] + size[2])) / np.hypot(1, slope)
    return np.maximum(side, np.abs(local[:, 2]) - size[2])


def _surface(kind, size, axis, angle, center):
    """The same for leaves that lie on one cylinder."""
    along = _turn(axis, angle)[:, 2] * (kind == "cylinder")
    return kind, size[0], *np.abs(along), *(center - along * (center @ along))


def _combined(parts, plan, intersect, unite, complement=None):
    parts = list(parts)
    for place, op in plan:
        a, b = parts[place : place + 2]
        if op == "-":
            parts[place : place + 2] = [intersect(a, complement(b)) if complement else a - b]
        else:
            parts[place : place + 2] = [unite(a, b) if op == "|" else intersect(a, b)]
    return parts[0]


def _as_trimesh(solid, process):
    raw = solid.to_mesh64()
    return trimesh.Trimesh(np.array(raw.vert_properties)[:, :3], np.array(raw.tri_verts), process=process)


class Tree:
    def __init__(self, seed, family=None):
        rng = np.random.default_rng(seed)
        self.family = family or FAMILIES[seed % len(FAMILIES)]
        self.leaves = [_leaf(rng, self.family) for _ in range(rng.integers(2, 7))]
        counts = range(len(self.leaves), 1, -1)
        self.plan = [(rng.integers(count - 1), rng.choice(list("||--&"))) for count in counts]
        self.shape = _combined([_ours(*leaf) for leaf in self.leaves], self.plan, bc.intersection, bc.union)
        self.turn = np.eye(3)
        if self.family == "rotated lattice" or (self.family in ("boxes", CONTACTS) and rng.random() < 0.5):
            angle, axis = rng.uniform(0, 360), rng.normal(size=3)
            self.shape, self.turn = self.shape.rotate(angle, axis), _turn(axis, angle)

    def height(self, points):
        """Negative inside, and never more in size than the distance to the surface."""
        parts = [_height(points @ self.turn, *leaf) for leaf in self.leaves]
        return _combined(parts, self.plan, np.maximum, np.minimum, np.negative)

    def surface_points(self, count=3000):
        """Points of the leaves' true surfaces that have the solid on just one side."""
        found = []
        for leaf in self.leaves:
            points = samples_of(_as_trimesh(_theirs(0, *leaf), False), count)
            normals = np.transpose([_height(points + step, *leaf) - _height(points - step, *leaf) for step in _STEPS])
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
            points = points - _height(points, *leaf)[:, None] * normals
            above, below = (self.height((points + k * normals) @ self.turn.T) for k in (1e-9, -1e-9))
            found.append(points[(above * below < 0) & (np.minimum(abs(above), abs(below)) > 1e-10)] @ self.turn.T)
        return np.concatenate(found)

    def is_pinched(self, point):
        """Whether the solid, or its outside, meets a small sphere round the point in more than one patch."""
        ball = trimesh.creation.icosphere(4, 2 * TOLERANCE)
        sides = np.trunc(self.height(point + ball.vertices) / (TOLERANCE / 8)).clip(-1, 1)[ball.edges_unique]
        alike = ball.edges_unique[sides[:, 0] * sides[:, 1] > 0]
        return len(trimesh.graph.connected_components(alike, min_len=10)) > 2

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

    def nearby_topologies(self):
        """With radii changed by less than the tolerance. The peer's facets can decide what hangs on so little."""
        rng, found = np.random.default_rng(0), set()
        for _ in range(8):
            by_surface = defaultdict(lambda: rng.uniform(-1, 1) * TOLERANCE / 2)
            growths = [by_surface[_surface(*leaf)] * self._growing(leaf[0]) for leaf in self.leaves]
            found.add(self.topology(growths))
        return found

    def _growing(self, kind):
        """Which sizes may change. On a lattice, planes stay flush."""
        return np.ones(3) if self.family == "general" else np.array([kind != "box", 0, 0])

    def touches_itself(self):
        """Whether the peer's surface does, along a line or at a point. Topology there is a matter of convention."""
        solid = self.peer()
        mesh = _as_trimesh(solid, True)
        return len(mesh.vertices) < solid.num_vert() or (len(mesh.faces) > 0 and crossing_pairs(mesh) > 0)


def _doubled_points(mesh):
    return mesh.vertices[KDTree(mesh.vertices).query_pairs(1e-9, output_type="ndarray")[:, 0]]


def _distances(tree, mesh):
    stray, points = np.abs(tree.height(samples_of(mesh))).max(), tree.surface_points()
    missed = distances_to(mesh, points).max() if len(points) else 0
    return [
        f"{what} is {distance / TOLERANCE:.2f} tolerances off"
        for what, distance in (("a point of the mesh", stray), ("a point of the surface", missed))
        if distance > TOLERANCE
    ]


def differences(tree, mesh):
    """What is wrong with berncsg's mesh of a tree."""
    peer, found = tree.peer(), ["unresolved"] if mesh.metadata["unresolved"] else []
    if len(mesh.faces) == 0:
        return found + ([] if peer.volume() < 1e-9 else [f"empty, not of volume {peer.volume():.3g}"])
    allowed = 1e-9 if tree.family == "boxes" else TOLERANCE * peer.surface_area()
    if abs(mesh.volume - peer.volume()) > allowed:
        found.append(f"volume {mesh.volume:.6g}, not {peer.volume():.6g}")
    touches, ours = tree.family != "general" and tree.touches_itself(), (mesh.body_count, mesh.euler_number)
    if not touches and (ours != tree.topology() or flaws(mesh)):
        nearby = tree.nearby_topologies() | {tree.topology()}
        # The peer's facets may stop short of a contact.
        touches = tree.family != "general" and (len(nearby) > 1 or any(map(tree.is_pinched, _doubled_points(mesh))))
        if ours not in nearby:
            found.append(f"shells and Euler number {ours}, not {tree.topology()}")
    return found + _distances(tree, mesh) + flaws(mesh, touches)


def check(seed, family=None):
    tree = Tree(seed, family)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bc.UnresolvedWarning)
        return differences(tree, bc.Model(tree.shape).mesh(TOLERANCE))


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:3]))
    failures = 0
    for seed in seeds:
        if found := check(seed, *sys.argv[3:]):
            failures += 1
            print(seed, found, flush=True)
    print(f"{failures} of {len(seeds)} trees differ")
