"""`berncsg info`: print a model's bounds, division, volume and mass properties."""

import argparse
import decimal
import math

import numpy as np

from ..csg.volume.measures import Measurement
from ..csg.volume.refinement import refined, warn_if_wide
from ..intervals.interval import Interval
from ..runtime.arrays import Floats
from ..runtime.checks import positive
from .inputs import add_input, model_from

_FEWEST_DIGITS, _MOST_DIGITS = 3, 14  # that are printed, whatever the rtol; more would show float64's rounding
_AREA_DIGITS = 5  # the area comes from a mesh, whatever the rtol
_LEAST_SCALE = 1e-280  # so that its last digit does not underflow


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument("--depth", type=int, help="how many times the report's division may halve a box")
    parser.add_argument("--rtol", type=float, default=1e-3, help="the relative width of the volume's interval (0.001)")


def run(arguments: argparse.Namespace) -> None:
    rtol = positive(arguments.rtol, "rtol")
    digits = min(max(math.ceil(-math.log10(rtol)) + 1, _FEWEST_DIGITS), _MOST_DIGITS)
    model = model_from(arguments)
    lower, upper = (", ".join(f"{end:.6g}" for end in corner) for corner in model.bounds)
    print(f"bounds      ({lower}) to ({upper})")
    print(f"primitives  {len(model._scene.primitives):,}")
    print(f"division    {model.divide(arguments.depth)}", flush=True)
    measurement = Measurement(model._scene, model._bounds, wants_moments=True)
    volume = warn_if_wide(refined([measurement], rtol), rtol)
    print(f"volume      {_rounded_outward(volume, digits + 2)} (proved)", flush=True)
    properties = measurement.mass_properties(volume, model._area(rtol))
    print(f"area        {properties.area:.{min(digits, _AREA_DIGITS)}g} (estimated)")
    if properties.volume > 0:
        print(f"centre      {_listed(properties.center_mass, model._longest_side, digits)} (estimated)")
        inertia = properties.moment_inertia
        rows = ", ".join(_listed(row, inertia.max(), digits) for row in inertia)
        print(f"inertia     {rows} (estimated; about the centre, at unit density)")


def _rounded_outward(interval: Interval, digits: int) -> str:
    lo = decimal.Context(digits, decimal.ROUND_FLOOR).create_decimal(interval.lo)
    hi = decimal.Context(digits, decimal.ROUND_CEILING).create_decimal(interval.hi)
    return f"{lo:g} to {hi:g}"


def _listed(numbers: Floats, scale: float, digits: int) -> str:
    """The numbers, rounded to so many digits of `scale`, so that a zero is not shown as its noise."""
    unit = 10.0 ** (math.floor(math.log10(scale)) + 1 - digits) if _LEAST_SCALE < scale < math.inf else 1.0
    return "(" + ", ".join(f"{number:.15g}" for number in np.round(numbers / unit) * unit + 0.0) + ")"
