"""Load and mesh every OpenSCAD tree in a folder, and judge each mesh with trimesh and CGAL.

    python benchmarks/collection.py FOLDER

Export the trees with `openscad --render -o part.csg part.scad`. Each is meshed at the default tolerance, in one
process a core. It is clean if meshing does not warn, no triangles cross, and it stays closed as an STL.

Target: 97% clean, of the files that OpenSCAD can build and whose solids do not touch themselves.
"""

import statistics
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import timed

import berncsg as bc

sys.path.append(str(Path(__file__).parents[1] / "tests"))


def judged(path):
    """Its seconds, or None if it is refused; and what is wrong."""
    from mesh_checks import flaws

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            seconds, mesh = timed(lambda: bc.load(path).mesh())
        except bc.Error as error:
            return None, [str(error).removeprefix(str(path))[2:130]]
        warns = any(each.category is bc.UnresolvedWarning for each in caught)
        return seconds, ["warns"] * warns + (flaws(mesh) if len(mesh.faces) else ["empty"])


def main(folder):
    paths, times, clean = sorted(Path(folder).rglob("*.csg")), [], 0
    with ProcessPoolExecutor() as pool:
        for path, (seconds, faults) in zip(paths, pool.map(judged, paths), strict=True):
            clean += not faults
            times += [] if seconds is None else [seconds]
            if faults or seconds > 10:
                print(
                    f"{path.stem} | {'refused' if seconds is None else f'{seconds:.1f} s'} | {'; '.join(faults)}",
                    flush=True,
                )
    print(f"{len(paths)} files: {len(paths) - len(times)} refused, {clean} clean")
    print(
        f"seconds: median {statistics.median(times):.2f}, nine in ten under {statistics.quantiles(times, n=10)[-1]:.1f}"
    )


if __name__ == "__main__":
    main(sys.argv[1])
