"""The solvers beside PHCpack's black box, on the constraint examples, and as the count of unknowns grows.

    python benchmarks/solvers.py [SYSTEMS.json]

The file maps names to {"equations": [...], "bounds": {...}}. Without it, the textbook families are used.
PHCpack (`phc`, from Debian's `phcpack`) finds every complex root, on one thread; berncsg gets one thread too.
"""

import argparse
import json
import runpy
import shutil
import statistics
import subprocess
import tempfile
import warnings
from pathlib import Path

from harness import peak_memory, timed

import berncsg as bc

METHODS = ("tensor", "barycentric", "polytope")
EXAMPLES = Path(__file__).parents[1] / "examples/solving"
GROWTH_LIMIT = 5.0  # seconds


def unknowns(count):
    return [f"x{i}" for i in range(count)]


def katsura(n):
    u = unknowns(n + 1)
    equations = ["+".join(f"{u[abs(k)]}*{u[abs(m - k)]}" for k in range(m - n, n + 1)) + f"-{u[m]}" for m in range(n)]
    bounds = dict.fromkeys(u, (-0.5, 0.5)) | {u[0]: (0, 1.1)}
    return [*equations, f"{u[0]}+2*({'+'.join(u[1:])})-1"], bounds


def noonburg(n):
    x = unknowns(n)
    equations = [f"{own}*({'+'.join(f'{other}^2' for other in x if other != own)})-1.1*{own}+1" for own in x]
    return equations, dict.fromkeys(x, (-2.5, 2.5))


def cyclic(n):
    x = unknowns(n)
    sums = ["+".join("*".join(x[(i + j) % n] for j in range(k)) for i in range(n)) for k in range(1, n)]
    return [*sums, "*".join(x) + "-1"], dict.fromkeys(x, (-4, 4))


def economics(n):
    *x, last = unknowns(n)
    equations = [
        f"({'+'.join([x[k], *(f'{x[i]}*{x[i + k + 1]}' for i in range(n - k - 2))])})*{last}-{k + 1}"
        for k in range(n - 1)
    ]
    return [*equations, "+".join(x) + "+1"], dict.fromkeys(x, (-8, 8)) | {last: (-50, 50)}


def broyden(n):
    """Broyden's tridiagonal system."""
    x = ["0", *unknowns(n), "0"]
    equations = [f"(3-2*{x[i]})*{x[i]}-{x[i - 1]}-2*{x[i + 1]}+1" for i in range(1, n + 1)]
    return equations, dict.fromkeys(x[1:-1], (-1, 1))


def for_phc(equation):
    polynomial, text = bc.Polynomial(equation), ""
    for powers, factor in polynomial.terms().items():
        names = "".join(f"*{name}^{k}" for name, k in zip(polynomial.variables, powers, strict=True) if k)
        text += f"\n{float(factor):+.17e}{names}"
    return text + ";\n"


def phc_seconds(equations):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "system").write_text(f"{len(equations)}\n" + "".join(map(for_phc, equations)))
        command = ["phc", "-b", "-0", "system", "report"]
        seconds, _ = timed(
            subprocess.run, command, cwd=folder, check=True, capture_output=True, stdin=subprocess.DEVNULL
        )
        if "THE SOLUTIONS" not in Path(folder, "report").read_text():
            raise RuntimeError("phc gave no solutions.")
        return seconds


def race(systems):
    has_peer, ratios = shutil.which("phc") is not None, []
    print(f"{'system':12}{'method':>10}{'proved':>8}{'boxes':>8}{'berncsg s':>11}{'phc s':>9}{'phc / berncsg':>15}")
    for name, (equations, bounds) in systems.items():
        seconds, found = timed(bc.solve, equations, bounds)
        row = f"{name:12}{found.method:>10}{f'{found.unique.sum()}/{len(found)}':>8}{found.iterations:8}{seconds:11.3f}"
        if has_peer:
            peer = phc_seconds(equations)
            ratios.append(peer / seconds)
            row += f"{peer:9.3f}{ratios[-1]:15.1f}"
        print(row, flush=True)
    print(f"geometric mean: {statistics.geometric_mean(ratios):.1f} (target: over 1)" if ratios else "phc is missing")


def constraint_examples():
    targets = {"stewart_platform": 2, "tangent_lines": None, "icosahedron": None, "circle_packing": 60}
    for name, target in targets.items():
        seconds, found = timed(runpy.run_path(EXAMPLES / f"{name}.py")["sketch"].solve)
        goal = f" (target: under {target})" if target else ""
        print(f"{name}: {len(found.variables)} unknowns, {found!r}, {seconds:.3f} s{goal}", flush=True)


def growth():
    print(f"Broyden's system: seconds, or - once refused or over {GROWTH_LIMIT:g}")
    print("unknowns" + "".join(f"{method:>13}" for method in METHODS))
    running = set(METHODS)
    for n in (2, 4, 6, 8, 10, 12, 16, 32, 64, 128):
        cells = dict.fromkeys(METHODS, "-")
        for method in sorted(running):
            try:
                with warnings.catch_warnings(action="error", category=bc.UnresolvedWarning):
                    cells[method] = f"{timed(bc.solve, *broyden(n), method, time_limit=GROWTH_LIMIT)[0]:.3f}"
            except (bc.Error, bc.UnresolvedWarning):
                running.remove(method)
        print(f"{n:8}" + "".join(f"{cell:>13}" for cell in cells.values()), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("systems", nargs="?", type=Path)
    if path := parser.parse_args().systems:
        systems = {name: (each["equations"], each["bounds"]) for name, each in json.loads(path.read_text()).items()}
    else:
        sizes = {katsura: (4, 5, 6), noonburg: (3, 4, 5), cyclic: (5, 6), economics: (5, 6, 7)}
        systems = {f"{family.__name__}{n}": family(n) for family in sizes for n in sizes[family]}
    bc.set_threads(1)
    for method in METHODS:  # so that compiling is not timed
        bc.solve(*noonburg(2), method)
    race(systems)
    print()
    constraint_examples()
    print()
    growth()
    print(f"\npeak memory: {peak_memory() / 2**20:.0f} MB (target: under 1,000)")


if __name__ == "__main__":
    main()
