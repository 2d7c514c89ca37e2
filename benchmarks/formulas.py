"""Distance functions with creases and blends, beside a 256³ NumPy grid with VTK's flying edges; and a thick lattice.

Targets: no more than the grid's time in geometric mean, and no formula over 5 times; the lattice in 30 s and 2 GB.
"""

import statistics

import numpy as np
import pyvista
from harness import fastest, in_new_process
from models import sampled

import berncsg as bc

CELLS, TOLERANCE = 256, 4e-3  # half the grid's pitch, which is about what it strays by at a crease
BOUNDS = [(-1, -1, -1), (1, 1, 1)]


def length(m, *legs):
    return m.sqrt(sum(leg**2 for leg in legs))


def rod(m, across, along, radius, half):
    side, end = across - radius, abs(along) - half
    return length(m, m.maximum(side, 0), m.maximum(end, 0)) + m.minimum(m.maximum(side, end), 0)


def blended(m, a, b, width):
    return m.minimum(a, b) - m.maximum(width - abs(a - b), 0) ** 2 / (4 * width)


def star_knob(m, x, y, z):
    radius = length(m, x, y)
    grip = rod(m, radius - 0.1 * m.cos(5 * m.atan2(y, x)), z - 0.4, 0.65, 0.12) - 0.08
    return m.maximum(blended(m, grip, rod(m, radius, z + 0.2, 0.25, 0.6), 0.25), 0.1 - radius)


def pipe_cross(m, x, y, z):
    pipes = blended(m, length(m, y, z) - 0.35, length(m, x, y) - 0.25, 0.2)
    return m.maximum(abs(pipes) - 0.04, m.maximum(abs(x), abs(z)) - 0.9)


def molecule(m, x, y, z):
    atoms = [(0.5 * np.cos(k), 0.5 * np.sin(k), 0.13 * k - 0.5) for k in range(9)]
    return -m.log(sum(m.exp(-20 * (length(m, x - a, y - b, z - c) - 0.25)) for a, b, c in atoms)) / 20


def auger(m, x, y, z):
    u, v = x * m.cos(6 * z) + y * m.sin(6 * z), y * m.cos(6 * z) - x * m.sin(6 * z)
    flight = m.maximum(abs(v) - 0.15, length(m, u, v) - 0.7)
    return m.maximum(blended(m, flight, length(m, x, y) - 0.2, 0.15), abs(z) - 0.9)


def knurled_grip(m, x, y, z):
    angle = 12 * m.atan2(y, x)
    teeth = m.minimum(m.acos(m.cos(angle + 18 * z)), m.acos(m.cos(angle - 18 * z)))
    return rod(m, length(m, x, y) - 0.025 * teeth, z, 0.6, 0.8)


FORMULAS = [star_knob, pipe_cross, molecule, auger, knurled_grip]
LATTICE = """
import berncsg as bc
from berncsg import cos, sin, x, y, z
wall = bc.sheet(sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x)).thicken(0.6)
bc.Model(wall & bc.box(50)).mesh(0.015)
"""


def on_a_grid(formula):
    values = sampled(lambda *point: formula(np, *point), *np.linspace(*BOUNDS, CELLS + 1).T, np.float32, np.asarray)
    return pyvista.ImageData(dimensions=values.shape).contour([0], values.ravel(), method="flying_edges")


def race():
    print("formula | seconds | grid's | time over grid's | triangles | grid's | unresolved")
    ratios = []
    for formula in FORMULAS:
        ours, mesh = fastest(lambda f=formula: bc.Model(bc.solid(f(bc, bc.x, bc.y, bc.z)), BOUNDS).mesh(TOLERANCE))
        theirs, other = fastest(lambda f=formula: on_a_grid(f))
        ratios.append(ours / theirs)
        counts = f"{len(mesh.faces):,} | {other.n_cells:,} | {mesh.metadata['unresolved']}"
        print(f"{formula.__name__} | {ours:.2f} | {theirs:.2f} | {ratios[-1]:.2f} | {counts}", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    race()
    seconds, peak = in_new_process(LATTICE)
    print(f"a thickened gyroid of 8 x 8 x 8 cells, as a whole process: {seconds:.1f} s, {peak / 2**20:.0f} MB")
