"""Large lattices, and a bolt with its nut, beside manifold3d at the same tolerance.

Targets: an octet lattice of 10³ cells and a gyroid of 8³ each in 30 s and 2 GB, as whole processes; the bolt and nut in
about a second. `--peer` adds manifold3d's times for the lattices, which take minutes.
"""

import math
import sys
from itertools import product

import numpy as np
from harness import fastest, in_new_process, timed
from manifold3d import CrossSection, Manifold, OpType

import berncsg as bc

PITCH, DEPTH = 1.25, 1.25 * 5 * math.sqrt(3) / 16
SIDES = 44  # keep a circle of radius 7.5 within the default tolerance


def octet():
    return bc.lattice("octet", cell=10, radius=0.6) & bc.box(100)


def gyroid():
    return bc.lattice("gyroid", cell=10, wall=0.8) & bc.box(80)


def bolt_and_nut():
    head = bc.regular_polygon(6, 7.5).extrude(5.3, bottom=-15.3)
    bolt = head | (bc.thread(8, PITCH, 20) & bc.cylinder(4, 20, chamfer=0.8))
    return bolt | (bc.regular_polygon(6, 7.5).extrude(6.5) - bc.thread(8, PITCH, 10, clearance=0.1))


def peer_octet():
    strut, struts = Manifold.cylinder(math.sqrt(50), 0.6, circular_segments=12), []
    for node in (each for each in product(range(-10, 11), repeat=3) if sum(each) % 2 == 0):
        for step in (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1):
            if np.abs(np.add(node, step)).max() <= 10:
                turns = 0, math.degrees(math.acos(step[2] / math.sqrt(2))), math.degrees(math.atan2(step[1], step[0]))
                struts.append(strut.rotate(turns).translate(5 * np.array(node)))
    return Manifold.batch_boolean(struts, OpType.Add) ^ Manifold.cube((100, 100, 100), True)


def peer_gyroid():
    """Two levels of the formula, since it has no way to give a true thickness."""

    def depth(*point):
        u, v, w = (each * math.tau / 10 for each in point)
        return 0.385 - abs(math.sin(u) * math.cos(v) + math.sin(v) * math.cos(w) + math.sin(w) * math.cos(u))

    return Manifold.level_set(depth, (-40, -40, -40, 40, 40, 40), 0.8)


def peer_bolt_and_nut():
    def rod(radius, length):
        angles = np.linspace(-math.pi, math.pi, SIDES, endpoint=False)
        radii = np.interp(abs(angles), (math.pi / 8, 3 * math.pi / 4), (radius, radius - DEPTH))
        section, turns = CrossSection([np.c_[radii * np.cos(angles), radii * np.sin(angles)]]), length / PITCH
        return section.extrude(length, round(turns * SIDES), 360 * turns).translate((0, 0, -length / 2))

    hexagon = CrossSection.circle(7.5, 6)
    blank = CrossSection([[(0, -10), (3.2, -10), (4, -9.2), (4, 9.2), (3.2, 10), (0, 10)]]).revolve(SIDES)
    bolt = hexagon.extrude(5.3).translate((0, 0, -15.3)) + (rod(4, 20) ^ blank)
    return bolt + (hexagon.extrude(6.5).translate((0, 0, -3.25)) - rod(4.1, 10))


if __name__ == "__main__":
    (ours, mesh), (theirs, _) = fastest(lambda: bolt_and_nut().mesh()), fastest(lambda: peer_bolt_and_nut().to_mesh())
    print(
        f"bolt and nut: {ours:.2f} s, {ours / theirs:.1f} times the peer's; {len(mesh.faces):,} triangles", flush=True
    )
    for name in ("octet", "gyroid"):
        seconds, peak = in_new_process(f"import lattices; assert lattices.{name}().mesh().metadata['unresolved'] == 0")
        line = f"{name}: {seconds:.1f} s, {peak / 2**20:.0f} MB"
        if "--peer" in sys.argv:
            line += (
                f"; {seconds / timed(lambda name=name: globals()[f'peer_{name}']().to_mesh())[0]:.2f} times the peer's"
            )
        print(line, flush=True)
