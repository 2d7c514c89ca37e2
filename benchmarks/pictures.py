"""Ray tracing beside POV-Ray, and `volume` beside `mesh`. Needs `povray` on the path for the first.

    python benchmarks/pictures.py [--threads N] [--keep FOLDER] [rays] [volume]

Both tracers draw the same solid from the same camera at 512 x 512, with one shadow-casting light and no anti-aliasing.
POV-Ray's figure is its own trace time, without parsing. Ours includes building the box tree, but not the bounds.
"""

import argparse
import math
import re
import runpy
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import peak_memory

import berncsg as bc
from berncsg.render.tracing.camera import VIEWS, axes_toward
from berncsg.render.tracing.shading import KEY_LIGHT

SIZE = 512
REPEATS = 3
PHI = "1.618033988749895"
TANGLE = "x^4 - 5x^2 + y^4 - 5y^2 + z^4 - 5z^2 + 11.8"
HEART = "((x-6)^2 + (y-4)^2 + (z-2)^2 - 1)^3 - (x-6)^2 (z-2)^3/5 - 5 (y-4)^2 (z-2)^3"
BARTH = f"(1 + 2*{PHI})(x^2 + y^2 + z^2 - 1)^2 - 4({PHI}^2 x^2 - y^2)({PHI}^2 y^2 - z^2)({PHI}^2 z^2 - x^2)"
GYROID = "abs(sin(8*x)*cos(8*y) + sin(8*y)*cos(8*z) + sin(8*z)*cos(8*x)) - 0.3"


def triple(numbers: object) -> str:
    return "<" + ", ".join(map(repr, np.asarray(numbers, float).tolist())) + ">"


def pov_polynomial(text: str, options: str) -> str:
    polynomial = bc.Polynomial(text)
    terms = ", ".join(f"xyz({i},{j},{k}):{float(factor)!r}" for (i, j, k), factor in polynomial.terms("xyz").items())
    return f"polynomial {{ {polynomial.degree()}, {terms} sturm {options} }}"


def classic() -> bc.Set:
    drill = bc.cylinder(0.5, 3)
    return (bc.sphere(1) & bc.box(1.5)) - drill - drill.rotate(90, (1, 0, 0)) - drill.rotate(90, (0, 1, 0))


def scenes() -> dict[str, tuple[bc.Set, str, tuple[float, ...], float]]:
    """Each as a set and in POV-Ray's language, with the centre and the radius that the camera frames."""
    drills = " ".join(f"cylinder {{ -1.5*{axis}, 1.5*{axis}, 0.5 }}" for axis in "xyz")
    centers, origin = np.random.default_rng(0).uniform(-1, 1, (1000, 3)), (0, 0, 0)
    return {
        "classic part": (
            classic(),
            f"difference {{ intersection {{ sphere {{ 0, 1 }} box {{ -0.75, 0.75 }} }} {drills} }}",
            origin,
            1.0,
        ),
        "tangle cube": (bc.solid(TANGLE), pov_polynomial(TANGLE, "bounded_by { box { -2.3, 2.3 } }"), origin, 3.5),
        "expanded heart": (
            bc.solid(bc.Polynomial(HEART)),
            pov_polynomial(HEART, "bounded_by { box { <4.7, 2.2, 0.9>, <7.3, 5.8, 4.1> } }"),
            (6, 4, 2.5),
            2.0,
        ),
        "Barth sextic": (
            bc.solid(BARTH) & bc.sphere(1.9),
            f"intersection {{ {pov_polynomial(BARTH, '')} sphere {{ 0, 1.9 }} bounded_by {{ sphere {{ 0, 1.91 }} }} }}",
            origin,
            1.9,
        ),
        "1,000 spheres": (
            bc.union(*(bc.sphere(0.08, center) for center in centers)),
            "union { " + " ".join(f"sphere {{ {triple(center)}, 0.08 }}" for center in centers) + " }",
            origin,
            1.7,
        ),
        "gyroid": (
            bc.solid(GYROID) & bc.sphere(1),
            f"isosurface {{ function {{ {GYROID} }} contained_by {{ sphere {{ 0, 1 }} }} max_gradient 14 }}",
            origin,
            1.0,
        ),
    }


def povray_seconds(body: str, camera: bc.Camera, threads: int, picture: Path) -> float:
    right, up, back = frame = axes_toward(np.array(VIEWS["default"]) / np.linalg.norm(VIEWS["default"]))
    focal = 0.5 / math.tan(math.radians(camera.fov / 2))
    picture.with_suffix(".pov").write_text(
        "#version 3.7; global_settings { assumed_gamma 1 } background { rgb 1 }\n"
        f"camera {{ location {triple(camera.position)} right {triple(right)} up {triple(up)} "
        f"direction {triple(-focal * back)} }}\n"
        f"light_source {{ {triple(camera.target + 1000 * KEY_LIGHT @ frame)} rgb 1 }}\n"
        f"object {{ {body} pigment {{ rgb 0.6 }} finish {{ phong 0.3 }} }}\n"
    )
    command = ["povray", f"+I{picture.stem}.pov", f"+O{picture.name}", f"+W{SIZE}", f"+H{SIZE}", "-A", "-D"]
    report = subprocess.run([*command, f"+WT{threads}"], cwd=picture.parent, capture_output=True, text=True, check=True)
    times = re.search(r"Trace Time:.*\(([\d.]+) seconds\)\s+using .* with ([\d.]+) CPU", report.stderr)
    assert times, report.stderr
    return float(times[2] if threads == 1 else times[1])


def seconds(work: Callable[[], object], threads: int) -> float:
    """The best of several runs, the first of which may compile. On one thread it is CPU time."""
    clock, times = time.process_time if threads == 1 else time.perf_counter, []
    for _ in range(REPEATS + 1):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def race_rays(threads: int, folder: Path) -> None:
    print(f"{'scene':16}{'berncsg':>10}{'POV-Ray':>10}{'ratio':>8}")
    ratios = []
    for name, (shape, body, center, radius) in scenes().items():
        back = np.array(VIEWS["default"]) / np.linalg.norm(VIEWS["default"])
        camera = bc.Camera(center + back * radius / math.sin(math.radians(bc.Camera.fov / 2)), center)
        model, stem = bc.Model(shape), re.sub(r"\W", "_", name)

        def draw(path: Path | None = None, model: bc.Model = model, camera: bc.Camera = camera) -> None:
            model._ray_trees.clear()
            model.render(path, SIZE, view=camera, occlusion=False, antialias=False)

        draw(folder / f"{stem}.png")
        ours = seconds(draw, threads)
        theirs = min(povray_seconds(body, camera, threads, folder / f"{stem}_povray.png") for _ in range(REPEATS))
        ratios.append(ours / theirs)
        print(f"{name:16}{ours:9.3f}s{theirs:9.3f}s{ratios[-1]:8.2f}", flush=True)
    print(f"{'geometric mean':36}{statistics.geometric_mean(ratios):8.2f}  (target: under 1)")


def race_volume(threads: int) -> None:
    examples = Path(__file__).parent.parent / "examples"
    holes = [bc.cylinder(1.6, 10, center=(x, y, 0)) for x in range(-20, 21, 10) for y in (-8, 8)]
    parts = {
        "ball": bc.sphere(1),
        "classic part": classic(),
        "drilled plate": bc.box((60, 30, 3)) - bc.union(*holes),
        "chain link": runpy.run_path(str(examples / "chain_link.py"))["model"],
        "bracket": runpy.run_path(str(examples / "bracket.py"))["model"],
        "tilted ring": bc.torus(0.55, 0.06).rotate(156, (1, 0, 0)),
        "tangle cube": bc.solid(TANGLE),
    }
    print(f"{'part':16}{'volume':>10}{'mesh':>10}{'ratio':>8}  (rtol=1e-4; target: at most 10)")
    for name, shape in parts.items():
        model = bc.Model(shape)
        volume, mesh = seconds(lambda model=model: model.volume(1e-4), threads), seconds(model.mesh, threads)
        print(f"{name:16}{volume:9.3f}s{mesh:9.3f}s{volume / mesh:8.2f}", flush=True)
    peak = peak_memory() / 2**20
    print(f"peak memory of this whole process: {peak:.0f} MB  (target: under 1024)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("races", nargs="*", default=["rays", "volume"])
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="an existing folder for both tracers' pictures")
    arguments = parser.parse_args()
    bc.set_threads(arguments.threads)
    if "rays" in arguments.races:
        with tempfile.TemporaryDirectory() as folder:
            race_rays(arguments.threads, arguments.keep or Path(folder))
    if "volume" in arguments.races:
        race_volume(arguments.threads)


if __name__ == "__main__":
    main()
