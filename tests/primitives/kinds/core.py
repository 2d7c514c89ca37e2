"""Samples of planes, quadrics, polynomials and formulas, for `test_queries.py`."""

import numpy as np

import berncsg as bc
from berncsg.intervals.boxes import Affine
from berncsg.polynomials.formulas.parser import parse_spatial
from berncsg.primitives.choice import primitive_for

HEART = "(x^2+y^2+z^2-1)^3 - x^2*z^3/5 - 5*y^2*z^3"
SKEW = Affine.of([[0.9, 0.3, 0], [-0.2, 1.1, 0.4], [0.1, 0, 0.7]], np.array([0.1, -0.2, 0.3]))


def of(text, form="auto"):
    return primitive_for(parse_spatial(text), form)


KINDS = {
    "plane": lambda: of("x/3 - 2y + z - 0.4").transformed(SKEW),
    "ellipsoid": lambda: of("x^2 + 2y^2 + 3z^2 - 1").transformed(SKEW),
    "saddle": lambda: of("x*y - z + 0.1"),
    "bernstein": lambda: of(HEART),
    "moved bernstein": lambda: of(HEART).transformed(SKEW),
    "power": lambda: of(HEART, "power"),
    "planar": lambda: of(HEART, "planar").transformed(SKEW),
    "gyroid": lambda: of("sin(3x)cos(3y) + sin(3y)cos(3z) + sin(3z)cos(3x)"),
    "functions": lambda: of("exp(x/2) - log(y+3) + tan(z/2) + asin(x/3)acos(y/3) - atan(x*y) + 1/(z+3) - 0.4"),
    "creases": lambda: of("min(abs(x*y), max(y, z^3)) + sqrt(x^2+y^2) - 1"),
    "jumps and holes": lambda: of("atan2(y, x) + sqrt(z+1) - 1"),
    "call": lambda: primitive_for(bc.Field("call", (bc.x + bc.sin(bc.z) / 3, bc.y, bc.z), of(HEART)) - 0.1, "auto"),
}
