"""`berncsg compile`, and the forecast of kernels that it relies on."""

import subprocess
import sys

from berncsg._cli import main

# Each kernel has one signature, so once each has been loaded there is nothing left to compile.
COMPILE = """
import importlib, pkgutil, sys
import berncsg
from berncsg._cli import main
from berncsg.runtime import forecast
from berncsg.runtime.kernels import KERNELS

assert main(["compile"]) == 0
for found in pkgutil.walk_packages(berncsg.__path__, "berncsg."):
    importlib.import_module(found.name)
assert len(KERNELS) > 30
wrong = {name: kernel.signatures for name, kernel in KERNELS.items() if len(kernel.signatures) != 1}
assert not wrong, wrong
foreseen = {each.name: [each.types] for each in forecast.likely({name: k.function for name, k in KERNELS.items()})}
wrong = [name for name, kernel in KERNELS.items() if foreseen.get(name) != kernel.signatures]
assert not wrong, f"Run `python .ci/forecast.py`, for {wrong}."
"""
# Other cases than the command's own, with other kinds of primitive and of argument.
USE = """
import numpy as np, trimesh
import berncsg as bc

dome = bc.BezierPatch([[(x, y, 0.5 * (x == y == 0)) for y in (-1, 0, 1)] for x in (-1, 0, 1)])
shapes = [
    bc.torus(1, 0.4).color("red") | bc.cone(0.5, 1),
    bc.solid("x^4 + y^4 + z^4 - 1") & bc.solid("sin(2x) + z"),
    bc.union(bc.box(1), bc.cylinder(0.3, 2), fillet=0.1),
    bc.rectangle((1, 2)).extrude(1, twist=30),
    bc.tube(bc.BezierCurve([(0, 0, 0), (1, 1, 0), (2, 0, 1)]), 0.3),
    bc.solid(trimesh.creation.icosphere(4)),
    bc.sheet(dome).thicken(0.4),
    bc.lattice("bcc", 1, radius=0.2) & bc.box(1.2),
    bc.union(bc.sphere(1), bc.box(1.5), smooth=0.3),
]
for shape in [*shapes, bc.sheet(dome)]:
    model = bc.Model(shape)
    voxels = model.voxelize(shape=(9, 8, 7))
    voxels.filled, voxels.state, model.divide(4), model.mesh(0.1), model.render(size=(12, 8))
    model.raycast(np.ones((4, 3), np.float32)[::2] * 3, (-1, -1, -1)), shape.contains((0, 0, 0))
model = bc.Model(shapes[0])
model.mass_properties(0.1), model.section((1, 1, 0), tolerance=0.05).area
bc.distance(shapes[0], bc.halfspace((0, 0, 1), (0, 0, -2)), 0.1), bc.interference(*shapes[:2])
bc.compare("x^4 + y^2 - x*y - 1", [(-2, -2), (2, 2)], 8).surface_count
bc.compare("x^2 + y - 1", [(-2, -2), (2, 2)], 4, exact=True)
bc.solve(["y = exp(x) - 2", "x = cos(y)"], {"x": (-5, 5), "y": (-5, 5)})
bc.solve(["x^2 = y", "x + y = 1/2"], simplex=[(0, 0), (1, 0), (0, 1)], variables="xy", method="barycentric")
bc.solve("x^2 + y^2 = 1", {"x": (-2, 2), "y": (-2, 2)}, tolerance=0.2)
bc.real_roots("sin(x)", (1, 7)), bc.intersection_curve(bc.sphere(1), bc.box(1.5), tolerance=0.2)
bc.singular_points("x^2 + y^2 - z^2", [(-1, -1, -1), (1, 1, 1)])
"""


def run(code):
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    return process


def test_after_the_command_no_feature_compiles():
    lines = run(COMPILE).stdout.splitlines()
    assert {"mesh", "voxelize", "render", "all"} <= {line.split()[0] for line in lines}
    assert all(" s" in line for line in lines)
    assert "compiling" not in run(USE).stderr


def test_the_command_refuses_a_cache_that_it_cannot_write(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BERNCSG_CACHE_DIR", str(tmp_path / "file/cache"))
    assert main(["compile"]) == 1
    assert "BERNCSG_CACHE_DIR" in capsys.readouterr().err
