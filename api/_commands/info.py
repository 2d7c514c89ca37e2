"""`berncsg info`."""

import argparse
import decimal
import math

import numpy as np

from ..csg.volume.measures import Measurement
from ..csg.volume.refinement import refined, warn_if_wide
from ..runtime.arrays import Floats
from ..runtime.checks import positive
from .inputs import add_input, model_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--depth", type=int, help="how many times the report's division may halve a box")
    parser.add_argument("--rtol", type=float, default=1e-3, help="the relative width of the volume's interval (0.001)")


def _listed(numbers: Floats, scale: float, digits: int) -> str:
    """To this many digits of `scale`, so that a zero is not shown as its noise."""
    unit = 10.0 ** (math.floor(math.log10(scale)) + 1 - digits) if 1e-280 < scale < math.inf else 1.0
    return "(" + ", ".join(f"{number:.15g}" for number in np.round(numbers / unit) * unit + 0.0) + ")"


def run(arguments: argparse.Namespace) -> None:
    rtol, model = positive(arguments.rtol, "rtol"), model_from(arguments)
    lower, upper = (", ".join(f"{end:.6g}" for end in corner) for corner in model.bounds)
    print(f"bounds      ({lower}) to ({upper})")
    print(f"primitives  {len(model._scene.primitives):,}")
    print(f"division    {model.divide(arguments.depth)}", flush=True)
    measurement = Measurement(model._scene, model._bounds, wants_moments=True)
    volume = warn_if_wide(refined([measurement], rtol), rtol)
    digits = min(max(math.ceil(-math.log10(rtol)) + 1, 3), 14)
    roundings = zip((decimal.ROUND_FLOOR, decimal.ROUND_CEILING), volume, strict=True)
    lo, hi = (decimal.Context(digits + 2, way).create_decimal(end) for way, end in roundings)
    print(f"volume      {lo:g} to {hi:g} (proved)", flush=True)
    properties = measurement.mass_properties(volume, model._area(rtol))
    print(f"area        {properties.area:.{min(digits, 5)}g} (estimated)")
    if properties.volume > 0:
        center, inertia = properties.center_mass, properties.moment_inertia
        print(f"centre      {_listed(center, np.ptp(model.bounds, axis=0).max(), digits)} (estimated)")
        rows = ", ".join(_listed(row, inertia.max(), digits) for row in inertia)
        print(f"inertia     {rows} (estimated; about the centre, at unit density)")
