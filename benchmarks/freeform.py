"""Implicitization beside SymPy's Gröbner elimination, and meshing a teapot: `freeform.py [TEAPOT_FILE]`.

The targets are 1 s for the thesis's base-point patch, 60 s for a general bicubic, about 1 s for the teapot's sheets
at a tolerance of 0.002, and 30 s for its wall at 0.01; each in 2 GB. Every case runs in a process of its own.
"""

import multiprocessing
import sys
import warnings

import numpy as np
import sympy
from harness import peak_memory, timed

import berncsg as bc

TARGET_BYTES, PEER_SECONDS = 2 * 2**30, 60
NETS = {
    "bilinear": ([[(1, 1, 1), (3, 2, 4)], [(5, 4, 1), (2, 1, 3)]], None),
    "degree 2 x 1": (np.random.default_rng(0).integers(-9, 10, (3, 2, 3)).tolist(), None),
    "base point": (
        [[(0, 0, 1), (1, 3, 3), (4, 0, 3)], [(3, 2, 3), (5, 5, 3), (7, 6, 3)], [(6, 4, 1), (5, 6, 4), (10, 12, 3)]],
        1,
    ),
    "bicubic, integers": (np.random.default_rng(1).integers(-9, 10, (4, 4, 3)).tolist(), 60),
    "bicubic, 17 digits": (np.random.default_rng(2).random((4, 4, 3)).tolist(), 60),
}
RACED = ("bilinear", "degree 2 x 1", "base point")


def measured(work):
    seconds, result = timed(work)
    return seconds, peak_memory(), result


def implicitized(net):
    patch = bc.BezierPatch(net)
    return measured(lambda: str(patch.implicitize()))


def eliminated(net):
    u, v, *axes = sympy.symbols("u v x y z")
    m, n = len(net) - 1, len(net[0]) - 1
    point = sympy.zeros(3, 1)
    for i, j in np.ndindex(m + 1, n + 1):
        blend = sympy.binomial(m, i) * u**i * (1 - u) ** (m - i) * sympy.binomial(n, j) * v**j * (1 - v) ** (n - j)
        point += blend * sympy.Matrix(net[i][j])
    equations = [sympy.expand(axis - formula) for axis, formula in zip(axes, point, strict=True)]
    return measured(lambda: str(sympy.groebner(equations, u, v, *axes, order="lex").exprs[-1]))


def meshed(path, thickness, tolerance):
    def triangles(patches):
        sheet = bc.sheet(patches)
        mesh = bc.Model(sheet.thicken(thickness) if thickness else sheet).mesh(tolerance)
        assert mesh.is_watertight or not thickness
        return len(mesh.faces)

    warnings.simplefilter("ignore", bc.UnresolvedWarning)  # the wall has creases
    triangles([bc.BezierPatch(NETS["bilinear"][0]).scale(0.1)])  # so that compiling is not timed
    return measured(lambda: triangles(bc.read_patches(path)))


def apart(function, *arguments, seconds=None):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(function, arguments).get(seconds)


def report(name, seconds, peak, target, note):
    verdict = (
        ""
        if target is None
        else f"target {target} s: {'met' if seconds <= target and peak <= TARGET_BYTES else 'MISSED'}"
    )
    print(f"{name:20}{seconds:9.3f} s{peak / 2**20:7.0f} MB  {verdict:22}{note}", flush=True)


def race(net, seconds, equation):
    try:
        peer_seconds, _, peer = apart(eliminated, net, seconds=PEER_SECONDS)
    except multiprocessing.TimeoutError:
        return f"SymPy did not finish in {PEER_SECONDS} s"
    assert sympy.cancel(sympy.sympify(equation) / sympy.sympify(peer)).is_number
    return f"{peer_seconds / seconds:,.1f} times as fast as SymPy"


def main():
    for name, (net, target) in NETS.items():
        seconds, peak, equation = apart(implicitized, net)
        report(name, seconds, peak, target, race(net, seconds, equation) if name in RACED else "")
    if len(sys.argv) < 2:
        print("Give the path of the teapot's patches to time its meshes.")
        return
    for name, thickness, tolerance, target in ("teapot's sheets", 0, 0.002, 1), ("teapot's wall", 0.1, 0.01, 30):
        seconds, peak, triangles = apart(meshed, sys.argv[1], thickness, tolerance)
        report(name, seconds, peak, target, f"{triangles:,} triangles")


if __name__ == "__main__":
    main()
