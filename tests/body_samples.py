"""For each kind of body, ways to make a random set of about unit size that holds one."""

from pathlib import Path

import numpy as np
import trimesh

import berncsg as bc
from berncsg._formats.openscad import tree

ZIGZAG = np.array([(-1, -1, 0), (0.5, -1, 0), (0.7, 0.5, 0.3), (0, 1, 1.2)])


def star(rng, count=None):
    count = count or rng.integers(5, 30)
    turns = (np.arange(count) + rng.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    return rng.uniform(0.6, 1, (count, 1)) * np.c_[np.cos(turns), np.sin(turns)]


def blob(rng):
    """Quadratic curves, rational or not, that are tangent to a star's sides; with one corner."""
    corners = star(rng, 7)
    middles = (corners + np.roll(corners, 1, axis=0)) / 2
    nets = zip(middles, corners, np.roll(middles, -1, axis=0), strict=True)
    return bc.outline([bc.BezierCurve(net, [1, rng.choice([1, 0.6]), 1]) for net in nets][1:])


def profile(rng):
    plate = [bc.polygon(star(rng)), blob(rng), bc.rectangle((1.8, 1.2), fillet=0.3), bc.circle(1).scale((1, 0.7))]
    return plate[rng.integers(4)] - bc.circle(0.15, rng.uniform(-0.1, 0.1, 2))


def bumpy_ball(rng):
    mesh = trimesh.creation.icosphere(2)
    return bc.solid(trimesh.Trimesh(mesh.vertices * rng.uniform(0.85, 1, (len(mesh.vertices), 1)), mesh.faces))


def polyline(points):
    return [bc.BezierCurve(pair) for pair in zip(points[:-1], points[1:], strict=True)]


def on_a_plate(post, **blend):
    return bc.union(bc.box((2.5, 2.5, 0.3), (0, 0, -0.15)), post & bc.halfspace((0, 0, -1), (0, 0, -0.1)), **blend)


def blend(rng):
    return {rng.choice(["fillet", "chamfer"]): rng.uniform(0.1, 0.3)}


def alike_polygons(rng):
    turns = np.arange(5) * 2 * np.pi / 5 + 0.1
    pentagon = bc.polygon(np.c_[np.cos(turns), np.sin(turns)])
    return bc.loft(pentagon, pentagon.scale((0.7, 0.5)).rotate(rng.uniform(0, 10)), 1.5)


def read(text):
    return tree.read(text, Path(), None, True, False)


SAMPLES = {
    "filled": [lambda rng: read("linear_extrude(1) fill() { difference() { circle(1); circle(0.5); } square(1); }")],
    "flat hull": [
        lambda rng: bc.hull(bc.circle(rng.uniform(0.1, 0.5), each) for each in star(rng, 4)).extrude(1),
        lambda rng: bc.hull(blob(rng), bc.circle(0.2, (1, 1))).extrude(1),
    ],
    "flat minkowski sum": [lambda rng: bc.minkowski(profile(rng), bc.polygon(0.1 * star(rng, 4))).extrude(1)],
    "hull": [
        lambda rng: bc.hull(bc.sphere(rng.uniform(0.2, 0.5), each) for each in rng.uniform(-1, 1, (2, 3))),
        lambda rng: bc.hull(bc.sphere(0.3, each) for each in rng.uniform(-1, 1, (rng.integers(3, 7), 3))),
        lambda rng: bc.hull(bc.box((2, 1, 0.1)), bc.cylinder(0.3, 0.2, (0, 0.5, 1))),
    ],
    "projection": [lambda rng: bc.torus(0.7, 0.2).rotate(rng.uniform(10, 50), (1, 0, 0)).projection().extrude(1)],
    "sharp offset": [lambda rng: profile(rng).offset(rng.choice([-0.08, 0.1]), join="miter").extrude(1)],
    "stepped revolution": [lambda rng: read("rotate_extrude($fn=7, angle=200) multmatrix([[1,0,0,0.2]]) circle(0.5);")],
    "minkowski sum": [
        lambda rng: bc.minkowski(bc.polygon(star(rng, 5)).extrude(1), bc.cone(0.2, 0.2).rotate(40, (1, 0, 0)))
    ],
    "ball": [lambda rng: bc.sphere(rng.uniform(0.02, 1))],
    "bend": [lambda rng: (bc.box((2, 0.3, 1)) - bc.sphere(0.3)).bend(rng.uniform(0.6, 2))],
    "blend": [
        lambda rng: bc.union(bc.box(1), bc.cone(0.4, 1, 0.2, rng.uniform(0.3, 0.5, 3)), smooth=0.3),
        lambda rng: bc.difference(bc.polygon(star(rng, 6)).extrude(1), bc.sphere(0.4, (0, 0, 0.5)), smooth=0.2),
    ],
    "box": [lambda rng: bc.box(rng.uniform(0.1, 2, 3))],
    "chamfered box": [lambda rng: bc.box((2, 1.5, 1), chamfer=rng.choice([0.02, 0.3, 0.5]))],
    "cone": [lambda rng: bc.cone(rng.uniform(0.2, 1), 1.5, rng.choice([0, 0.05, 0.7]))],
    "curved bead": [
        lambda rng: on_a_plate(bc.cylinder(0.4, 3).rotate(rng.uniform(10, 35), (1, 0, 0)), **blend(rng)),
        lambda rng: bc.difference(bc.cylinder(1, 2), bc.sphere(0.6, (1, 0, 0)), fillet=rng.uniform(0.05, 0.15)),
    ],
    "disc": [lambda rng: bc.circle(rng.uniform(0.1, 1)).extrude(1)],
    "draft": [
        lambda rng: (bc.polygon(star(rng)) - bc.circle(0.1)).extrude(0.5, draft=rng.choice([-25, 5, 30])),
        lambda rng: (bc.slot(2, 1) | bc.circle(0.5, (0, 0.5))).extrude(0.5, draft=rng.uniform(-30, 30)),
    ],
    "extrusion": [
        lambda rng: profile(rng).extrude(1.5),
        lambda rng: profile(rng).extrude(1.5, rng.uniform(-400, 400)),
        lambda rng: profile(rng).extrude(1.5, rng.uniform(-90, 90), rng.uniform(0.3, 1.5, 2)),
        lambda rng: bc.polygon(star(rng)).extrude(1.5, rng.choice([0, 70]), 0),
        lambda rng: bc.rectangle((2, 1)).rotate(rng.uniform(0, 90)).extrude(1.5, taper=(0, 1)),
    ],
    "flat offset": [lambda rng: profile(rng).offset(rng.choice([-0.08, 0.1])).extrude(1)],
    "convex polyhedron": [lambda rng: bc.hull(rng.uniform(-1, 1, (rng.integers(6, 60), 3)))],
    "loft": [
        alike_polygons,
        lambda rng: bc.loft(bc.rectangle(2, fillet=0.5), bc.rectangle((1, 1.5), rng.uniform(-0.5, 0.5, 2), 0.1), 1),
        lambda rng: bc.loft(bc.circle(1).shell(0.2), bc.circle(0.6, rng.uniform(-0.5, 0.5, 2)).shell(0.2), 1),
        lambda rng: bc.loft(bc.rectangle(2, fillet=rng.choice([0, 0.4])), bc.circle(0.6), 1),
    ],
    "offset": [
        lambda rng: bc.polygon(star(rng, 6)).extrude(1).offset(rng.uniform(0.05, 0.2)),
        lambda rng: bc.rectangle((2, 1)).extrude(2, rng.uniform(30, 120)).offset(-0.15),
        lambda rng: bumpy_ball(rng).offset(rng.choice([-0.2, 0.2])),
    ],
    "outline": [lambda rng: blob(rng).extrude(1)],
    "pipe": [
        lambda rng: bc.tube(rng.uniform(-1, 1, (rng.integers(2, 6), 3)), rng.uniform(0.03, 0.1)),
        lambda rng: bc.tube(polyline(np.cumsum(rng.uniform(-0.1, 0.6, (6, 3)), axis=0)), 0.1),
        lambda rng: bc.tube(polyline(np.c_[star(rng, 6), rng.uniform(0, 0.3, 6)][np.arange(7) % 6]), 0.08),
    ],
    "polygon": [lambda rng: bc.polygon(star(rng)).extrude(1)],
    "polyhedron": [bumpy_ball],
    "rectangle": [lambda rng: bc.rectangle((2, 1), fillet=rng.choice([0, 0.2, 0.5])).extrude(1)],
    "revolution": [
        lambda rng: profile(rng).scale(0.4).translate((0.8, 0)).revolve(rng.choice([360, 250, 90, -33])),
        lambda rng: blob(rng).translate((0.2, 0)).revolve(rng.choice([360, 200])),
    ],
    "round bead": [lambda rng: on_a_plate(bc.cone(0.7, 2, rng.uniform(0.2, 0.7)), **blend(rng))],
    "rounded box": [lambda rng: bc.box((2, 1.5, 1), fillet=rng.choice([0.02, 0.3, 0.5]))],
    "rounded cylinder": [lambda rng: bc.cylinder(0.6, 1.5, fillet=rng.choice([0.1, 0.6]))],
    "ruled loft": [lambda rng: bc.loft([bc.rectangle(2), blob(rng), bc.ellipse((1, 0.5))], 2)],
    "screw": [
        lambda rng: bc.polygon(0.3 * star(rng, 5) + (0.8, 0)).revolve(rng.choice([-200, 500]), rng.choice([-0.4, 0.8]))
    ],
    "sheet lattice": [
        lambda rng: bc.lattice(str(rng.choice(["gyroid", "schwarz_p", "diamond"])), 2, 0.2) & bc.box(1.3),
        lambda rng: bc.lattice("gyroid", 2, 0.2 + bc.x / 10) & bc.box(1.3),
    ],
    "straight bead": [lambda rng: on_a_plate(bc.box((1, 0.7, 2)).rotate(rng.uniform(0, 20), (1, 2, 0)), **blend(rng))],
    "strut lattice": [
        lambda rng: bc.lattice(str(rng.choice(["cubic", "bcc", "octet"])), 1.5, radius=0.15) & bc.box(2),
        lambda rng: bc.lattice("bcc", 1.5, radius=0.15 + bc.z**2 / 10) & bc.box(2),
    ],
    "sweep": [
        lambda rng: bc.polygon(0.15 * star(rng, 5)).sweep(bc.polyline(ZIGZAG, rng.choice([0, 0.3])), twist=90),
        lambda rng: bc.circle(0.1, (0.05, 0)).sweep(bc.spline(ZIGZAG + rng.uniform(-0.1, 0.1, (4, 3)))),
    ],
    "thread": [lambda rng: bc.thread(1.5, rng.uniform(0.2, 0.6), 1.3, left=rng.choice([False, True]))],
    "torus": [lambda rng: bc.torus(0.7, rng.choice([0.02, 0.3, 0.9]))],
    "twist": [lambda rng: (bc.box((1, 1, 2)) - bc.cylinder(0.2, 3, (0.2, 0, 0))).twist(rng.uniform(-90, 90))],
    "wall": [
        lambda rng: bc.sheet(bc.z - rng.uniform(0.1, 0.4) * bc.sin(2 * bc.x) * bc.cos(bc.y)).thicken(0.2) & bc.box(2),
        lambda rng: bc.sphere(1) - bc.sheet(bc.sin(2 * bc.x) + bc.sin(2 * bc.y) + 2 * bc.z).thicken(0.1),
    ],
}
