"""Meshing beside manifold3d's Booleans, or a 256³ NumPy grid with VTK's flying edges where manifold3d cannot do it.

Targets: a geometric mean of 1.5 times the peer's speed, no case under 0.3; at most twice its triangles; under 1 GB;
time and memory in proportion to the output.
"""

import statistics
import warnings

import numpy as np
import pyvista
import trimesh
from harness import fastest, in_new_process
from models import CASES, sampled, scattered

import berncsg as bc

CELLS = 256
QUIET = "import warnings; warnings.simplefilter('ignore'); import berncsg as bc; from models import *; "


def peer_mesh(case):
    if case.booleans:
        made = case.booleans(case.tolerance).to_mesh64()
        return trimesh.Trimesh(np.array(made.vert_properties), np.array(made.tri_verts), process=False)
    values = sampled(case.function, *np.linspace(*case.bounds, CELLS + 1).T, np.float32, np.asarray)
    image = pyvista.ImageData(dimensions=values.shape, spacing=[2 * case.half_side / CELLS] * 3)
    surface = image.contour([0], values.ravel(), method="flying_edges")
    return trimesh.Trimesh(surface.points, surface.regular_faces, process=False)


def smallest_angles(mesh):
    """The 1st, 10th and 50th percentiles, in degrees."""
    return "/".join(f"{angle:.1f}" for angle in np.percentile(np.degrees(mesh.face_angles.min(axis=1)), (1, 10, 50)))


def race():
    print("case | seconds | peer | speed | triangles | peer | smallest angles | peer | peak MB")
    ratios = []
    for name, case in CASES.items():
        ours, mesh = fastest(lambda case=case: case.model().mesh(case.tolerance))
        theirs, other = fastest(lambda case=case: peer_mesh(case))
        _, peak = in_new_process(QUIET + f"CASES[{name!r}].model().mesh({case.tolerance})")
        ratios.append(theirs / ours)
        counts = f"{len(mesh.faces):,} | {len(other.faces):,} | {smallest_angles(mesh)} | {smallest_angles(other)}"
        print(f"{name} | {ours:.3f} | {theirs:.3f} | {ratios[-1]:.2f}x | {counts} | {peak / 2**20:.0f}", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}x, worst {min(ratios):.2f}x")


def growth():
    print("model | triangles | seconds | microseconds a triangle | bytes a triangle")
    _, idle = in_new_process(QUIET + "bc.Model(bc.sphere(1) - bc.box(1.5)).mesh()")
    jobs = {f"{n:,} spheres": f"bc.Model([bc.sphere(0.08, c) for c in scattered({n})]).mesh(1e-3)" for n in (300, 3000)}
    jobs |= {f"classic at {t:g}": f"CASES['classic'].model().mesh({t})" for t in (2e-5, 2e-6)}
    for name, code in jobs.items():
        seconds, mesh = fastest(lambda code=code: eval(code, {"bc": bc, "CASES": CASES, "scattered": scattered}), 1)
        count, peak = len(mesh.faces), in_new_process(QUIET + code)[1] - idle
        print(f"{name} | {count:,} | {seconds:.2f} | {seconds / count * 1e6:.2f} | {peak / count:.0f}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.UnresolvedWarning)  # the heart's equator is singular
    race()
    growth()
