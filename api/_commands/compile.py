"""`berncsg compile`: run a small case of each feature, which leaves its kernels in the cache."""

import argparse
import importlib
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from .._formats.json_models.kinds import PRIMITIVES
from .._model import Model
from ..csg.comparison import methods
from ..csg.comparison.compare import compare
from ..csg.facets.finishing.finish import finished
from ..csg.facets.surfaces import SurfaceKind, new_surfaces
from ..csg.facets.triangles import Facets
from ..csg.operations.booleans import union
from ..csg.proximity.clearance import distance, interference
from ..csg.proximity.surface_points import intersection_points
from ..csg.sets import Set
from ..csg.shapes.from_formulas import sheet, solid
from ..csg.shapes.standard import box, cylinder, sphere
from ..primitives.bezier.shapes import BezierPatch
from ..primitives.queries import SIGNATURE
from ..runtime import forecast
from ..runtime.cache import cache_folder
from ..runtime.errors import Error, UnresolvedWarning
from ..runtime.kernels import compile_ahead
from ..solvers.solve import METHODS, solve
from ..solvers.univariate import real_roots


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Kernels are kept in the folder that BERNCSG_CACHE_DIR names, or else in the user's cache folder."


def run(arguments: argparse.Namespace) -> None:
    _check_writable()
    total = 0.0
    for name, exercise in [("kernels", _compile_together), *features()]:
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=UnresolvedWarning):  # some cases are hard on purpose
            exercise()
        seconds = time.perf_counter() - start
        total += seconds
        print(f"{name:<32}{seconds:7.1f} s", flush=True)
    print(f"{'all':<32}{total:7.1f} s, kept in {cache_folder()}")


def _check_writable() -> None:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        raise Error(
            f"Cannot keep kernels in {cache_folder()}: {error.strerror}. Set BERNCSG_CACHE_DIR to a writable folder."
        ) from None


def features() -> Iterator[tuple[str, Callable[[], object]]]:
    """The name and a small case of each feature. Common ones come first: a kernel is forecast with its first user."""
    ball = sphere(1)
    model = Model((ball & box(1.5)) | box(1.5).rotate(30, (1, 2, 3)))  # its hidden faces give the faceter gaps to close
    dome = BezierPatch([[(x, y, 1 if x == y == 0 else 0) for y in (-1, 0, 1)] for x in (-1, 0, 1)])
    holes = [cylinder(0.1, 4, (x / 4, 0.2, 0)) for x in range(-9, 10)]  # so many, that it is meshed from its bodies
    yield "mesh", lambda: Model(cylinder(1, 6).rotate(90, (0, 1, 0)) - union(holes) - sphere(0.9, (3, 0, 0))).mesh(0.02)
    yield "mesh of formulas", lambda: Model(model.set & solid("x^2 + y^2 + z^2 <= 4")).mesh(0.01)
    yield "fillets", lambda: union(box((3, 3, 1)), cylinder(0.5, 3), fillet=0.1)
    yield "contains", lambda: ball.contains([(0, 0, 0)])
    yield "bounds", lambda: Model(model.set & sphere(1, (1, 1, 1)).scale((1, 2, 1))).bounds
    yield "divide", lambda: model.divide(3)
    yield "volume", lambda: model.volume(0.1)
    yield "voxelize", lambda: model.voxelize(shape=8).filled
    yield "mesh of creased formulas", _contour
    yield "mesh of walls", lambda: Model(sheet("z - sin(x)").thicken(0.5) & box(4)).mesh()
    yield "mesh of crossings", lambda: Model(cylinder(1, 2) - ball.translate((0.6, 0.1, 0))).mesh(0.01)
    yield "mesh of contacts", lambda: Model(cylinder(1, 2) - ball).mesh(0.002)
    yield "mending", _mend
    yield "mesh of offsets", lambda: Model(solid("x^4 + y^4 + z^4 - 1").offset(-0.7)).mesh(0.05)
    yield "mesh of .csg files", lambda: Model(Set("precision", (box(1) | box(1, (1, 0, 0)),), 1e-6)).mesh()
    yield "mesh of patches", lambda: Model(sheet(dome)).mesh(0.05)
    yield "raycast", lambda: model.raycast((0, 0, 3), (0, 0, -1))
    yield "render", lambda: model.render(size=(32, 32))
    yield "section", lambda: model.section(tolerance=0.01).curves
    yield "distance", lambda: distance(ball, ball.translate((3, 0, 0)), 0.1)
    yield "interference", lambda: interference(ball, box(1))
    yield "compare", lambda: compare("x^3 + x*y^2 + z^2 - 1", [(-2, -2, -2), (2, 2, 2)], 2, methods.METHODS, depth=1)
    crossing = ["x^2 + y^2 = 25", "x*y = 12"], {"x": (-9, 9), "y": (-9, 9)}
    for method in METHODS:
        yield f"solve: {method}", partial(solve, *crossing, method, time_limit=60)  # a limit brings in more tests
    yield "real_roots", lambda: real_roots("x^3 - 2*x + 1/3")
    yield "intersection_points", lambda: intersection_points(ball, box(1.5), "x = y")


def _contour() -> None:
    """Mesh a saddle-shaped corner, colours and a thin wall, which need kernels that a plain crease does not."""
    thread = solid("max(sqrt(x^2 + y^2) - 6 + acos(cos(atan2(y, x) - z)) * 2/pi, abs(z) - 10)")
    Model(thread.color("red") | solid("x^2 + y^2 + z^2 <= 30"), [(-11,) * 3, (11,) * 3]).mesh(0.044)
    Model(solid("sin(abs(sqrt(x^2 + y^2 + z^2) - 0.8)) <= 0.001"), [(-1,) * 3, (1,) * 3]).mesh(0.01)


def _mend() -> None:
    """Mend two tetrahedra that pass through each other, since no small model is sure to leave crossings."""
    corners, faces = np.eye(4, 3), np.array([[0, 1, 2], [3, 1, 0], [3, 2, 1], [3, 0, 2]])
    crossed = Facets(
        np.r_[corners, corners + 0.3], np.r_[faces, faces + 4], np.zeros(8, np.int64), new_surfaces(1, SurfaceKind.FLAT)
    )
    finished(crossed, 0.1, 2.0)


def _compile_together() -> None:
    """Compile the forecast kernels on every core. The cases then have to compile only what was not foreseen."""
    for module in forecast.modules():
        with suppress(ImportError):
            importlib.import_module(f"..{module}", __package__)
    queries = [query for kind in PRIMITIVES.values() for query in kind.kernels]
    compile_ahead(queries, SIGNATURE)
