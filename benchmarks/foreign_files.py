"""Other people's files: OpenSCAD's trees beside OpenSCAD, Fidget's expressions beside NumPy, and a large mesh.

    python benchmarks/foreign_files.py [PART.csg ...] [DRAWING.vm ...]

OpenSCAD gets each tree with just enough sides on each round shape to be within the same tolerance. Its time is that of
its process, less that of an empty run; berncsg's is that of load and save, with its kernels compiled.
"""

import argparse
import math
import multiprocessing
import re
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import trimesh
from harness import fastest, peak_memory, timed

import berncsg as bc

PIXELS = 1024
NUMPY_NAMES = {"neg": "negative", "sub": "subtract", "mul": "multiply", "div": "divide", "ln": "log"}
NUMPY_NAMES |= {"min": "minimum", "max": "maximum"}


def with_enough_sides(tree, tolerance):
    def refined(match):
        name, arguments = match.groups()
        if name != "sphere" and 3 <= float(re.search(r"\$fn = ([^,]+)", arguments)[1]) <= 12:
            return match[0]
        radius = max(map(float, re.findall(r"\br[12]? = ([^,)]+)", arguments)))
        sag = tolerance / 2 if name == "sphere" else tolerance  # a sphere's facets sag both ways
        sides = max(13, math.ceil(math.pi / math.acos(max(1 - sag / radius, 0))))
        return f"{name}({re.sub(r'[$]fn = [^,]+', f'$fn = {sides}', arguments)})"

    return re.sub(r"\b(sphere|cylinder|circle)\(([^)]*)\)", refined, tree)


def run_openscad(tree, folder, limit):
    (folder / "peer.csg").write_text(tree)
    command = ["openscad", "-o", "peer.stl", "peer.csg"]
    try:
        seconds = []
        while len(seconds) < 5 and sum(seconds) < 1:
            seconds.append(timed(lambda: subprocess.run(command, cwd=folder, capture_output=True, timeout=limit))[0])
        return min(seconds)
    except subprocess.TimeoutExpired:
        return math.inf


def race_openscad(paths, folder, share, limit):
    startup = run_openscad("", folder, limit)
    print(f"Tolerance {share:g} of the size. OpenSCAD's start, {startup:.3f} s, is not counted.")
    print(f"{'part':<14}{'berncsg':>10}{'OpenSCAD':>10}{'ratio':>9}{'volumes':>9}")
    for path in paths:
        try:
            tolerance = share * np.ptp(bc.load(path).bounds, axis=0).max()
        except bc.Error as error:
            print(f"{path.stem:<14}{str(error).removeprefix(str(path))[2:50]}")
            continue
        own, _ = fastest(lambda: bc.load(path).save(folder / "own.stl", tolerance))  # noqa: B023
        peer = max(run_openscad(with_enough_sides(path.read_text(), tolerance), folder, limit) - startup, 0)
        if math.isinf(peer):
            print(f"{path.stem:<14}{own:>10.3f}{f'>{limit:g}':>10}{f'>{limit / own:.0f}':>9}")
            continue
        agreement = trimesh.load_mesh(folder / "own.stl").volume / trimesh.load_mesh(folder / "peer.stl").volume
        print(f"{path.stem:<14}{own:>10.3f}{peer:>10.3f}{peer / own:>9.1f}{agreement:>9.4f}", flush=True)


def by_numpy(text):
    """Each step on the whole picture, with its array freed after its last use."""
    steps = [line.split() for line in text.splitlines() if line.strip() and not line.startswith("#")]
    last_use = {name: index for index, step in enumerate(steps) for name in step[2:]}
    centers = (np.arange(PIXELS) + 0.5) * 2 / PIXELS - 1
    axes, values = dict(zip("xyz", (*np.meshgrid(centers, centers, indexing="ij"), 0.0), strict=True)), {}
    for index, (name, opcode, *arguments) in enumerate(steps):
        if opcode == "const" or opcode.startswith("var-"):
            values[name] = float(arguments[0]) if arguments else axes[opcode[-1]]
            continue
        values[name] = getattr(np, NUMPY_NAMES.get(opcode, opcode))(*(values[each] for each in arguments))
        for finished in {each for each in arguments if last_use[each] == index}:
            del values[finished]
    return values[name] < 0


def race_numpy(path):
    def draw(model):
        return model.voxelize(shape=(PIXELS, PIXELS, 1)).filled[:, :, 0]

    def load():
        return bc.load(path, [(-1, -1, -1), (1, 1, 1)])

    whole, picture = fastest(lambda: draw(load()))
    first = min(timed(lambda model=model: draw(model))[0] for model in [load() for _ in range(3)])
    peer, expected = timed(lambda: by_numpy(path.read_text()))
    print(
        f"{path.name} at {PIXELS}²: NumPy {peer:.2f} s; berncsg {first:.3f} s ({peer / first:.0f}x), "
        f"or {whole:.3f} s ({peer / whole:.0f}x) with loading; {(picture != expected).sum()} pixels differ"
    )


def drill(folder):
    def run():
        return (bc.load(folder / "large.stl").set - bc.cylinder(0.2, 5, (1, 0, 0))).save(folder / "drilled.stl")

    seconds = min(timed(run)[0] for _ in range(2))
    return seconds, peak_memory() / 2**20


def drill_large_mesh(folder):
    mesh = trimesh.creation.torus(1, 0.4, 320, 160)
    mesh.vertices += 0.03 * mesh.vertex_normals * np.sin(7 * mesh.vertices).prod(axis=1, keepdims=True)
    mesh.export(folder / "large.stl")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        seconds, megabytes = fresh.submit(drill, folder).result()
    drilled = trimesh.load_mesh(folder / "drilled.stl")
    print(
        f"{len(mesh.faces):,} triangles loaded, drilled and saved in {seconds:.2f} s and {megabytes:.0f} MB; "
        f"watertight: {drilled.is_watertight}, Euler number {drilled.euler_number}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--tolerance", type=float, default=1e-3, help="as a share of each part's size")
    parser.add_argument("--limit", type=float, default=60, help="seconds that OpenSCAD may take on one part")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        drill_large_mesh(Path(name))  # first, since a child's peak memory starts from its parent's
        if trees := [path for path in arguments.files if path.suffix == ".csg"]:
            race_openscad(trees, Path(name), arguments.tolerance, arguments.limit)
        for path in arguments.files:
            if path.suffix == ".vm":
                race_numpy(path)


if __name__ == "__main__":
    main()
