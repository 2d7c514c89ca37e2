"""`BezierCurve` and `BezierPatch`, polynomial or rational."""

from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ...intervals.transforms import reflection, rotation
from ...polynomials.formulas.power import Polynomial
from ...runtime.arguments import Direction, Matrix, PerAxis, Vector
from ...runtime.arrays import Floats, Ints
from ...runtime.checks import direction, finite, finite_array, per_axis, shown, vector, whole_number
from ...runtime.errors import Error
from . import nets

MAX_DEGREE = 30  # in each parameter
MAX_WEIGHT_RATIO = 1e6  # past this, nearly all of a shape is crowded into a sliver of its parameters
_MAX_COORDINATE = 1e50  # fourth powers of lengths must stay in float64's range
_FLAT = 1e-12  # of their greatest spread: control points that are thinner than this lie in a plane, or on a line
_NOISE = 1e-14  # a tangent's coefficient this far below the largest is a zero, rounded


def weighted_net(control_points: ArrayLike, weights: ArrayLike | None, parameters: int) -> Floats:
    """Check a user's control points and weights, and give each point followed by its weight."""
    wanted = "an (n + 1, 2) or (n + 1, 3) array" if parameters == 1 else "an (m + 1, n + 1, 3) array"
    try:
        np.shape(control_points)
    except ValueError:
        raise Error(f"The control net is ragged: its rows or points differ in length. It must be {wanted}.") from None
    points = finite_array(control_points, "control_points", f"{wanted} of numbers")
    if points.ndim != parameters + 1 or not parameters < points.shape[-1] <= 3 or min(points.shape[:-1]) < 2:
        raise Error(f"control_points must be {wanted}, of degree 1 or more; not one of shape {points.shape}.")
    if np.abs(points).max() > _MAX_COORDINATE:
        raise Error(f"control_points must be no larger than {_MAX_COORDINATE:g}. Scale them down.")
    factors = np.ones(points.shape[:-1]) if weights is None else finite_array(weights, "weights")
    if factors.shape != points.shape[:-1]:
        raise Error(f"weights must have shape {points.shape[:-1]}, one for each control point; not {factors.shape}.")
    if factors.min() <= 0:
        place = np.argwhere(factors <= 0)[0]
        raise Error(f"Every weight must be positive, but weights{place.tolist()} is {factors[tuple(place)]:g}.")
    if factors.max() > MAX_WEIGHT_RATIO * factors.min():
        raise Error(f"The largest weight may be at most {MAX_WEIGHT_RATIO:g} times the smallest.")
    return np.concatenate([points, factors[..., None]], axis=-1)


def check_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise Error(f"The degree is {degree}; the limit is {MAX_DEGREE}. Use several pieces of a lower degree.")


def _split_point(value: float, name: str) -> float:
    if not 0 < (t := finite(value, name)) < 1:
        raise Error(f"{name} must be between 0 and 1, not {t:g}.")
    return t


class _Bezier:
    """What curves and patches share."""

    _parameters: ClassVar[int]

    def __init__(self, control_points: ArrayLike, weights: ArrayLike | None = None) -> None:
        self._weighted = weighted_net(control_points, weights, self._parameters)
        self._weighted.flags.writeable = False
        check_degree(max(self._weighted.shape[:-1]) - 1)
        # Kept for exact work, since they may be fractions.
        self._given = np.array(control_points), np.array(self.weights if weights is None else weights)

    @property
    def control_points(self) -> Floats:
        """The control points, as a read-only array of the shape that was given."""
        return self._weighted[..., :-1]

    @property
    def weights(self) -> Floats:
        """The weight of each control point. They are all 1 unless weights were given."""
        return self._weighted[..., -1]

    @property
    def bounds(self) -> Floats:
        """`[lower corner, upper corner]` of the control points, which holds the whole shape."""
        return np.array([self._points.min(axis=0), self._points.max(axis=0)])

    def convex_hull(self) -> Floats:
        """The control points that are corners of their convex hull, which holds the whole shape."""
        from scipy.spatial import ConvexHull

        offsets = self._points - self._points.mean(axis=0)
        _, spread, axes = np.linalg.svd(offsets, full_matrices=False)
        spanned = offsets @ axes[: max(1, (spread > _FLAT * spread[0]).sum())].T
        is_straight = spanned.shape[1] == 1
        corners: Ints = np.unique([spanned.argmin(), spanned.argmax()]) if is_straight else ConvexHull(spanned).vertices
        return self._points[corners]

    def translate(self, offset: Vector) -> Self:
        """Move by a vector."""
        return type(self)(self.control_points + vector(offset, "offset", self._dimensions), self.weights)

    def scale(self, factor: PerAxis) -> Self:
        """Scale about the origin, by one factor or one for each axis."""
        return self.transform(np.diag(per_axis(factor, "The scale factor", self._dimensions)))

    def rotate(self, degrees: float, axis: Direction = (0, 0, 1)) -> Self:
        """Turn by an angle in degrees about an axis through the origin, anticlockwise seen from its tip."""
        matrix = rotation(degrees, axis).linear
        if self._dimensions == 2 and matrix[2, :2].any():
            raise Error("A plane curve turns only about the z axis. Give its control points three coordinates.")
        return self.transform(matrix[: self._dimensions, : self._dimensions])

    def mirror(self, normal: Direction) -> Self:
        """Reflect in the plane, or for a plane curve the line, through the origin with this normal."""
        matrix = reflection(np.r_[direction(normal, "normal", self._dimensions), 0][:3]).linear
        return self.transform(matrix[: self._dimensions, : self._dimensions])

    def transform(self, matrix: Matrix) -> Self:
        """Apply an affine matrix that acts on column vectors: square, or with a last column for the translation."""
        array, n = finite_array(matrix, "matrix"), self._dimensions
        if array.shape == (n + 1, n + 1) and np.abs(array[n] - np.eye(n + 1)[n]).max() <= 1e-12:
            array = array[:n]
        if array.shape not in ((n, n), (n, n + 1)):
            raise Error(f"matrix must be affine: {n} x {n}, {n} x {n + 1} or {n + 1} x {n + 1}; not {shown(matrix)}.")
        return type(self)(self.control_points @ array[:, :n].T + array[:, n:].sum(axis=1), self.weights)

    def implicitize(self, method: str = "auto") -> Polynomial:
        """The exact irreducible polynomial that is zero on the curve or patch. `method` is as for `bc.implicitize`.

        Floats count as the decimals that they print as.
        """
        from ...polynomials.implicit.implicitization import implicitize_net

        return implicitize_net(*self._given, method)

    @property
    def _dimensions(self) -> int:
        return int(self._weighted.shape[-1]) - 1

    @property
    def _points(self) -> Floats:
        return self.control_points.reshape(-1, self._dimensions)

    @cached_property
    def _net(self) -> Floats:
        return nets.homogeneous(self._weighted)

    def _from_net(self, net: Floats) -> Self:
        if nets.is_rational(self._net):
            return type(self)(nets.projected(net), net[..., -1])
        return type(self)(net[..., :-1] / self.weights.flat[0])

    def _places(self, **parameters: ArrayLike) -> tuple[Floats, ...]:
        arrays = [finite_array(value, name) for name, value in parameters.items()]
        try:
            return tuple(np.broadcast_arrays(*arrays))
        except ValueError:
            raise Error(f"u and v must broadcast together, not have shapes {[a.shape for a in arrays]}.") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Bezier) and np.array_equal(self._weighted, other._weighted)

    def __hash__(self) -> int:
        return hash((self._weighted + 0.0).tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._given

    def __repr__(self) -> str:
        degrees = " x ".join(str(size - 1) for size in self.weights.shape)
        rational = ", rational" if nets.is_rational(self._net) else ""
        return f"<{type(self).__name__} of degree {degrees}{rational}>"


class BezierCurve(_Bezier):
    """A curve in the plane or in space, from `(n + 1, 2)` or `(n + 1, 3)` control points and optional weights."""

    _parameters = 1

    @property
    def degree(self) -> int:
        """The degree, which is one less than the count of control points."""
        return len(self._weighted) - 1

    def evaluate(self, t: ArrayLike) -> Floats:
        """The points at a parameter, or an array of them. The curve runs from 0 to 1."""
        return nets.projected(nets.evaluated(self._net, *self._places(t=t)))

    def tangent(self, t: ArrayLike) -> Floats:
        """The unit tangents at a parameter, or an array of them."""
        points = nets.homogeneous(self._weighted - np.r_[self.control_points[0], 0])
        slopes = nets.derivative(points)
        along = nets.product(slopes[:, :-1], points[:, -1:]) - nets.product(points[:, :-1], slopes[:, -1:])
        along[np.abs(along).max(axis=1) < _NOISE * np.abs(along).max()] = 0
        return nets.unit_vectors(along, *self._places(t=t))

    def normal(self, t: ArrayLike) -> Floats:
        """The unit normals of a plane curve, to its right: outward, if it runs anticlockwise."""
        if self._dimensions == 3:
            raise Error("Only a plane curve, whose control points have two coordinates, has one normal. Use tangent.")
        return self.tangent(t)[..., ::-1] * (1.0, -1.0)

    def subdivide(self, t: float = 0.5) -> list["BezierCurve"]:
        """The parts before and after `t`."""
        return [self._from_net(part) for part in nets.halves(self._net, _split_point(t, "t"))]

    def elevate(self, by: int = 1) -> "BezierCurve":
        """The same curve at a higher degree."""
        return self._from_net(nets.elevated(self._net, whole_number(by, "by", 0, MAX_DEGREE)))


class BezierPatch(_Bezier):
    """A tensor-product patch, from `(m + 1, n + 1, 3)` control points and optional weights. u runs down the rows."""

    _parameters = 2

    def __init__(self, control_points: ArrayLike, weights: ArrayLike | None = None) -> None:
        super().__init__(control_points, weights)
        self._normals = nets.normal_net(self._weighted)
        if not self._normals.any():
            raise Error("The patch is degenerate: it collapses to a curve or a point. Spread its control points.")

    @property
    def degrees(self) -> tuple[int, int]:
        """The degrees in u and in v."""
        return self._weighted.shape[0] - 1, self._weighted.shape[1] - 1

    def evaluate(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """The points at parameters, or arrays of them that broadcast together. The patch is the unit square's image."""
        return nets.projected(nets.evaluated(self._net, *self._places(u=u, v=v)))

    def normal(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """The unit normals, along `dS/du x dS/dv`. On a collapsed edge they are the limit from inside the patch."""
        return nets.unit_vectors(self._normals, *self._places(u=u, v=v))

    def subdivide(self, u: float | None = None, v: float | None = None) -> list["BezierPatch"]:
        """Split in two at `u` or at `v`, or in four at both, with v changing faster. The default is into quarters."""
        parts = [self._net]
        for axis, t in enumerate((0.5, 0.5) if u is None and v is None else (u, v)):
            if t is not None:
                parts = [half for part in parts for half in nets.halves(part, _split_point(t, "uv"[axis]), axis)]
        return [self._from_net(part) for part in parts]

    def elevate(self, u: int = 1, v: int = 1) -> "BezierPatch":
        """The same patch, with its degrees raised by this much."""
        rows = nets.elevated(self._net, whole_number(u, "u", 0, MAX_DEGREE), 0)
        return self._from_net(nets.elevated(rows, whole_number(v, "v", 0, MAX_DEGREE), 1))
