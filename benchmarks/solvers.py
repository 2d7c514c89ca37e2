"""The solvers beside PHCpack's black box, on the constraint examples, and as the count of unknowns grows.

    python benchmarks/solvers.py [SYSTEMS.json] [--stewgou40 FILE] [--only PART ...]

The first file maps names to {"equations": [...], "bounds": {...}}. Without it, the textbook families are used. The
second is Dietmaier's platform with 40 real poses, from PHCpack's demonstration set. PHCpack (`phc`, from Debian's
`phcpack`) finds every complex root, on one thread; berncsg gets one thread too. Times are of the processor, and the
least of three runs where one takes under a second.

Targets: no standard system slower than `phc -b`, and 15 times as fast in geometric mean; Brown's system with 14
unknowns in under 5 s, and Cassou-Noguès's in under 10 s; all in under 1 GB.
"""

import argparse
import json
import resource
import runpy
import shutil
import statistics
import subprocess
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

from harness import peak_memory

import berncsg as bc
from berncsg._formats.equations import read_equations

METHODS = ("envelope", "tensor", "barycentric", "polytope")
EXAMPLES = Path(__file__).parents[1] / "examples/solving"
GROWTH_LIMIT = 5.0  # seconds
MOST_UNKNOWNS = {"envelope": 9, "tensor": 5, "barycentric": 3, "polytope": 5}  # in comparing options, to keep it brief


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


def brown(n):
    """Brown's almost-linear system."""
    x = unknowns(n)
    return [*(f"{own}+{'+'.join(x)}-{n + 1}" for own in x[:-1]), "*".join(x) + "-1"], dict.fromkeys(x, (-1e4, 1e4))


def cassou():
    """Pierrette Cassou-Noguès's system, multiplied out as PHCpack gets it. The box holds its four real roots."""
    equations = [
        "3b^4(2c^3 + 7c^2d + 5c d^2 + 3d^3) - 4b^2(2c + 9d)(e(c - d) + 18) - 120",
        "3b^4c(c + d)(3c^2 + 7c d + 6d^2) - 8b^2(3c^2 + 5c d + 3d^2)(e(c - d) + 18) + 16(e(c - d) + 18)^2 - 240c",
        "40e^2(c - d)^2 + 1008e(c - d) + 5184 - 3b^2(5c^2e(c - d) + 27c^2 - 72c d + 54d^2)",
        "22e(c - d) + 261 - b^2(4c^2 - 4c d + 3d^2)",
    ]
    return [str(bc.Polynomial(each)) for each in equations], dict.fromkeys("bcde", (-200, 200))


def processor_time():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(job, *arguments, **options):
    """Its seconds and its result."""
    runs = []
    while len(runs) < 3 and sum(runs[:1]) < 1:
        started = processor_time()
        result = job(*arguments, **options)
        runs.append(processor_time() - started)
    return min(runs), result


def for_phc(equation):
    polynomial, text = bc.Polynomial(equation), ""
    for powers, factor in polynomial.terms().items():
        names = "".join(f"*{name}^{k}" for name, k in zip(polynomial.variables, powers, strict=True) if k)
        text += f"\n{float(factor):+.17e}{names}"
    return text + ";\n"


def run_phc(text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "system").write_text(text)
        subprocess.run(["phc", "-b", "-0", "system", "report"], cwd=folder, check=True, capture_output=True, input=b"")
        if "THE SOLUTIONS" not in Path(folder, "report").read_text():
            raise RuntimeError("phc gave no solutions.")


def race(systems):
    has_peer, ratios = shutil.which("phc") is not None, []
    print(f"{'system':12}{'method':>10}{'proved':>8}{'boxes':>8}{'berncsg s':>11}{'phc s':>9}{'phc / berncsg':>15}")
    for name, (equations, bounds) in systems.items():
        seconds, found = timed(bc.solve, equations, bounds)
        row = f"{name:12}{found.method:>10}{f'{found.unique.sum()}/{len(found)}':>8}{found.iterations:8}{seconds:11.3f}"
        if has_peer:
            peer, _ = timed(run_phc, f"{len(equations)}\n" + "".join(map(for_phc, equations)))
            ratios.append(peer / seconds)
            row += f"{peer:9.3f}{ratios[-1]:15.1f}"
        print(row, flush=True)
    print(f"geometric mean: {statistics.geometric_mean(ratios):.1f}; least: {min(ratios):.1f}" if ratios else "no phc")


def options(systems):
    """What each test and contraction changes, over the systems that it applies to. This decides the defaults."""
    trials = [("envelope", "test", "krawczyk", name) for name in ("auto", "miranda", "kantorovich")]
    trials += [("tensor", "test", "krawczyk", "miranda"), ("tensor", "contraction", "hull", "mourrain")]
    trials += [("barycentric", "contraction", "hull", "mourrain"), ("polytope", "contraction", "bernstein", "beaumont")]
    for method, option, plain, other in trials:
        ratios = []
        for equations, bounds in systems.values():
            if len(bounds) <= MOST_UNKNOWNS[method]:
                with suppress(bc.Error):
                    runs = [timed(bc.solve, equations, bounds, method, **{option: each}) for each in (other, plain)]
                    ratios.append((runs[0][0] / runs[1][0], runs[0][1].iterations / runs[1][1].iterations))
        seconds, boxes = map(statistics.geometric_mean, zip(*ratios or [(1, 1)], strict=True))
        print(f"{method}, {other} over {plain}, {len(ratios)} systems: {seconds:.2f} in time, {boxes:.2f} in boxes")


def constraint_examples():
    targets = {"stewart_platform": 2, "tangent_lines": None, "icosahedron": None, "circle_packing": 60}
    for name, target in targets.items():
        for sketch in [
            each for each in runpy.run_path(EXAMPLES / f"{name}.py").values() if isinstance(each, bc.Sketch)
        ]:
            seconds, found = timed(sketch.solve)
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
    parser.add_argument("--stewgou40", type=Path)
    parser.add_argument("--only", nargs="+", choices=("standard", "hard", "options", "examples", "growth"))
    arguments = parser.parse_args()
    if path := arguments.systems:
        systems = {name: (each["equations"], each["bounds"]) for name, each in json.loads(path.read_text()).items()}
    else:
        sizes = {katsura: (4, 5, 6, 7), noonburg: (3, 4, 5), cyclic: (5, 6), economics: (5, 6, 7)}
        systems = {f"{family.__name__}{n}": family(n) for family in sizes for n in sizes[family]}
    hard = {"brown14": brown(14), "cassou": cassou()}
    if arguments.stewgou40:
        equations = [each.field for each in read_equations(arguments.stewgou40).formulas]
        hard["stewgou40"] = equations, dict.fromkeys(bc.Polynomial(equations[-1]).variables, (-1.1, 1.1))
    bc.set_threads(1)
    for method in METHODS:  # so that compiling is not timed
        bc.solve(*noonburg(2), method, test="miranda")
    parts = {
        "standard": lambda: race(systems),
        "hard": lambda: race(hard),
        "options": lambda: options(systems),
        "examples": constraint_examples,
        "growth": growth,
    }
    for name in arguments.only or parts:
        parts[name]()
        print()
    print(f"peak memory: {peak_memory() / 2**20:.0f} MB (target: under 1,000)")


if __name__ == "__main__":
    main()
