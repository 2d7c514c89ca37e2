"""Tables 9.1 to 9.13 of J. Berchtold, "The Bernstein basis in set-theoretic geometric modelling" (Bath, 2000).

Each is recomputed in exact arithmetic and set beside the printed figures. Rows are the states by the power form, and
columns those by interval arithmetic on the Bernstein form. Name tables to get only those: `thesis_tables.py 9.1 9.4`.
"""

import itertools
import math
import sys
from fractions import Fraction

import numpy as np

import berncsg as bc
from berncsg import x, y, z


def heart(x, y, z):
    return (x**2 + y**2 + z**2 - 1) ** 3 - x**2 * z**3 / 5 - 5 * y**2 * z**3


def torus(x, y, z, major, minor):
    return (x**2 + y**2 + z**2 + major**2 - minor**2) ** 2 - 4 * major**2 * (x**2 + y**2)


SQUARE, CUBE, CORNER = ((0, 0), (1, 1)), ((0, 0, 0), (1, 1, 1)), ((5, 4, 3), (7, 6, 4))
CARDIOID = ((x - 4) ** 2 + (y - 6) ** 2 - 1) ** 3 - 3 * (x - 4) ** 2 * (y - 6) ** 3
FAR_HEART = heart(x - 6, y - 4, z - 2)
FAR_TORUS = torus(x - 16, y - 7, z - 4, Fraction(2, 3), Fraction(1, 4)) - Fraction(1, 16)  # as its terms are printed
NONIC = "x^9 - 1.25x^7 y + 3x^2 y^6 - y^3 + y^5 + 1.11y^4 x - 4.05y^4 x^3"

# The polynomial, its bounds and its grid.
CASES = {
    "9.1": ((x - 0.5) ** 2 + (y - 0.5) ** 2 - 0.16, SQUARE, 50),
    "9.2": ("5x^5 y - 9x y^4 + 2x^2 y^3 + 5x y^3", SQUARE, 50),
    "9.3": (NONIC, SQUARE, 50),
    "9.4": ((x - 5.5) ** 2 + (y - 8.5) ** 2 - 0.16, ((5, 8), (6, 9)), 50),
    "9.5": (CARDIOID, ((2, 4), (6, 9)), (100, 125)),
    "9.6": (CARDIOID, ((3, 7), (5, 8)), (50, 25)),
    "9.7": (torus(x, y, z, Fraction(3, 4), Fraction(1, 5)), CUBE, 25),
    "9.8": (heart(x, y, z), CUBE, 25),
    "9.9": (FAR_TORUS, ((15, 6, 3), (17, 8, 5)), 50),
    "9.10": (FAR_HEART, ((4, 2, 1), (8, 6, 4)), (20, 20, 15)),
    "9.11": (FAR_HEART, CORNER, (40, 40, 10)),
    "9.12": (FAR_HEART, CORNER, (20, 20, 5)),
    "9.13": (FAR_HEART, CORNER, (40, 40, 10)),
}
CONVERTED_ON_EACH_CELL = ("9.12", "9.13")
NONE = (0, 0, 0)
PRINTED = {
    "9.1": ((949, 0, 0), (0, 919, 0), (131, 145, 356)),
    "9.2": ((325, 0, 0), (0, 1598, 0), (93, 66, 418)),
    "9.3": ((1483, 0, 14), (0, 523, 9), (56, 26, 389)),
    "9.4": (NONE, NONE, (1080, 1064, 356)),
    "9.5": (NONE, NONE, (0, 4826, 7674)),
    "9.6": (NONE, NONE, (344, 672, 234)),
    "9.7": ((27, 0, 3), (0, 12889, 139), (265, 307, 1995)),
    "9.8": ((2908, 0, 0), NONE, (8494, 398, 3825)),
    "9.9": (NONE, NONE, (0, 95310, 29690)),
    "9.10": (NONE, NONE, (0, 1072, 4928)),
    "9.11": (NONE, NONE, (2016, 9827, 4157)),
    "9.12": (NONE, NONE, (0, 0, 2000)),
    "9.13": (NONE, NONE, (0, 0, 16000)),
}


def per_cell_table(result, polynomial, bounds):
    """Interval arithmetic on each cell's own Bernstein form, whose coefficients are floats, as in the thesis.

    There every basis function becomes [0, C(n, k)], so the bound runs from the weighted sum of the negative
    coefficients to that of the positive ones.
    """
    whole = bc.Polynomial(polynomial).to_bernstein(bounds).rounded()
    maps = map(weighted_crops, whole.degrees, result.grid)
    terms = np.einsum("abc,xai,ybj,zck->xyzijk", whole.coefficients, *maps, optimize=True)
    lo, hi = (side(terms, 0).sum(axis=(3, 4, 5)) for side in (np.minimum, np.maximum))
    states = np.where(hi < 0, bc.SOLID, np.where(lo > 0, bc.AIR, bc.UNKNOWN))
    return np.bincount((3 * result.state("power") + states).ravel(), minlength=9).reshape(3, 3)


def weighted_crops(degree, cells):
    """For each cell along an axis, each basis function's coefficients there, times the binomial coefficients."""
    basis = [bc.BernsteinPolynomial(row, (0, cells)) for row in np.identity(degree + 1)]
    crops = np.array([[form.crop((k, k + 1)).coefficients for form in basis] for k in range(cells)])
    return crops * [math.comb(degree, k) for k in range(degree + 1)]


def show(name):
    polynomial, bounds, grid = CASES[name]
    result = bc.compare(polynomial, bounds, grid, ["power", "bernstein-interval", "bernstein"], exact=True)
    if name in CONVERTED_ON_EACH_CELL:
        table = per_cell_table(result, polynomial, bounds)
    else:
        table = result.table("power", "bernstein-interval")
    states = ("solid", "air", "unknown")
    print(f"Table {name}: {'as printed' if np.array_equal(table, PRINTED[name]) else 'differs from the printed one'}")
    print(f"{'':8}{'recomputed':>27}{'printed':>36}")
    for label, ours, theirs in [("", states, states), *zip(states, table, PRINTED[name], strict=True)]:
        print(f"{label:8}" + "".join(f"{cell:>9}" for cell in itertools.chain(ours, [""], theirs)))
    unknown = result.counts("bernstein")[bc.UNKNOWN]
    print(f"The coefficient bound leaves {unknown:,} unknown, of which {result.surface_count:,} surely hold surface.\n")


if __name__ == "__main__":
    if strangers := [name for name in sys.argv[1:] if name not in CASES]:
        sys.exit(f"There is no table {strangers[0]}. The tables are {', '.join(CASES)}.")
    for name in sys.argv[1:] or CASES:
        show(name)
