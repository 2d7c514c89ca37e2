"""Whole processes, from `python script.py` to a saved STL, in a new environment outside the checkout.

Targets, on two cores: with an empty cache, an everyday part in at most 5 times the time of manifold3d with trimesh, and
afterwards in at most 1.2 times; a formula's first mesh in 20 s; `berncsg compile` in 100 s; and from a wheel that
carries its kernels, the chain link's first mesh in 5 s, with nothing compiled.
"""

import ast
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from everyday_parts import PARTS, ROUNDED_PARTS
from harness import timed

ROOT = Path(__file__).resolve().parents[1]
RUNS = 3
MORE_PARTS = """
def drilled_block(k):
    return k.block((0, 0, 0), (40, 30, 10)) - upright(k, 4, -1, 11, 20, 15)

def tangent_ball(k):  # it touches both ends of the rod, so it is meshed by box division, which has more kernels
    return upright(k, 10, -10, 10) - k.ball(10).translate((6, 1, 0))
"""
FORMULAS = {
    "smooth polynomial": "(x^2 + y^2 + z^2 - 1)^3 - x^2*z^3/5 - 5*y^2*z^3",
    "smooth, with sines": "x^2 + y^2 + z^2 + sin(4x)*sin(4y)*sin(4z)/3 - 1",
    "creased": "max(abs(sin(4x)*cos(4y) + sin(4y)*cos(4z) + sin(4z)*cos(4x)) - 0.4, x^2 + y^2 + z^2 - 1)",
}


def script_for(part, is_ours, saves='bc.Model(shape).save("out.stl", TOLERANCE)'):
    """`everyday_parts.py` with one kit alone, and only the imports that a user of that kit would write."""
    foreign = ["class Peer", "from manifold3d"] if is_ours else ["class Ours", "import berncsg"]
    foreign += ["import trimesh"] * (is_ours and part != "candle_holder")
    statements = map(ast.unparse, ast.parse((ROOT / "benchmarks/everyday_parts.py").read_text()).body)
    kept = [text for text in statements if not text.startswith(tuple(foreign))]
    call = f"{part}()" if part in [each.__name__ for each in ROUNDED_PARTS] else f"{part}(k)"
    ending = saves if is_ours else 'k.mesh(shape).export("out.stl")'
    return "\n".join([*kept, MORE_PARTS, f"k = {'Ours' if is_ours else 'Peer'}()", f"shape = {call}", ending])


class Environment:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "kernels"
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        self.python, self.command = folder / "bin/python", folder / "bin/berncsg"

    def install(self, *words):
        pip = [self.python, "-m", "pip", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, "install", *words], check=True)

    def seconds(self, *words, is_first=False):
        """A first run has an empty cache."""
        if is_first:
            shutil.rmtree(self.cache, ignore_errors=True)
        settings = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "BERNCSG"))}
        settings["BERNCSG_CACHE_DIR"] = str(self.cache)
        seconds, process = timed(subprocess.run, words, cwd=self.folder, env=settings, capture_output=True, text=True)
        if process.returncode:
            sys.exit(process.stderr)
        return seconds

    def script_seconds(self, text, is_first=False):
        (self.folder / "script.py").write_text(text)
        (self.folder / "out.stl").unlink(missing_ok=True)
        seconds = self.seconds(self.python, "script.py", is_first=is_first)
        assert (self.folder / "out.stl").stat().st_size > 1000
        return seconds

    def example_seconds(self, name, is_first=False):
        example = shutil.copy(ROOT / "examples" / f"{name}.py", self.folder)
        return self.seconds(self.command, "mesh", example, "-o", "out.stl", is_first=is_first)


def race(name, environment, ours, theirs, peer_environment=None):
    """Gives the first run's time, and a later one's, over the peer's. Later runs take turns with the peer's."""
    first = environment.script_seconds(ours, is_first=True)
    other = peer_environment or environment
    turns = [(environment.script_seconds(ours), other.script_seconds(theirs)) for _ in range(RUNS)]
    later, peer = map(min, zip(*turns, strict=True))
    print(f"{name} | {first:.2f} | {later:.2f} | {peer:.2f} | {first / peer:.2f} | {later / peer:.2f}", flush=True)
    return first / peer, later / peer


def everyday(environment, bare):
    print("part | first run | later | peer's | first over peer's | later over peer's")
    names = ["drilled_block", *(part.__name__ for part in PARTS)]
    ratios = [race(name, environment, script_for(name, True), script_for(name, False)) for name in names]
    for name, each in zip(("first run", "later"), zip(*ratios, strict=True), strict=True):
        print(f"{name}: geometric mean {statistics.geometric_mean(each):.2f}, worst {max(each):.2f}")
    ours, theirs = script_for("drilled_block", True), script_for("drilled_block", False)
    exporting = script_for("drilled_block", True, 'k.mesh(shape).export("out.stl")')
    race("drilled_block, by way of a Trimesh", environment, exporting, theirs)
    race("drilled_block, with the peer in an environment of its own", environment, ours, theirs, bare)
    race("tangent_ball", environment, script_for("tangent_ball", True), script_for("tangent_ball", False))
    for part in ROUNDED_PARTS:
        script = script_for(part.__name__, True)
        first, later = (environment.script_seconds(script, is_first) for is_first in (True, False))
        print(f"{part.__name__} | {first:.2f} | {later:.2f}", flush=True)


def formulas(environment):
    print("job | first run | later")
    for name, formula in FORMULAS.items():
        script = f"import berncsg as bc\nbc.Model(bc.solid({formula!r}), [(-2,) * 3, (2,) * 3]).save('out.stl')"
        first, later = (environment.script_seconds(script, is_first) for is_first in (True, False))
        print(f"formula: {name} | {first:.1f} | {later:.1f}", flush=True)
    for name in ("chain_link", "hose_adapter"):
        first, later = (environment.example_seconds(name, is_first) for is_first in (True, False))
        print(f"{name} | {first:.1f} | {later:.1f}", flush=True)
    print(f"berncsg compile | {environment.seconds(environment.command, 'compile', is_first=True):.1f}", flush=True)


def from_wheel(environment, folder):
    seconds = environment.seconds(environment.python, ROOT / ".ci/wheel.py", "--output", folder)
    (wheel,) = folder.glob("*.whl")
    environment.install("--force-reinstall", "--no-deps", wheel)
    first = environment.example_seconds("chain_link", is_first=True)
    compiled = len(list(environment.cache.glob("*.kernel")))
    print(f"a wheel with kernels | built in {seconds:.0f} s | {wheel.stat().st_size / 2**20:.1f} MB")
    print(f"chain_link, from it | {first:.1f} | {compiled} kernels compiled")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        source = shutil.copytree(ROOT, Path(scratch, "source"), ignore=shutil.ignore_patterns(".*", "build", "dist"))
        environment, bare = Environment(Path(scratch, "new")), Environment(Path(scratch, "bare"))
        environment.install(source)
        bare.install("manifold3d", "trimesh")  # trimesh starts sooner without SciPy and the others that it can use
        everyday(environment, bare)
        formulas(environment)
        from_wheel(environment, Path(scratch, "wheel"))
