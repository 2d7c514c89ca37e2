"""`Profile`: a region of the xy plane, to extrude, revolve and loft. It is held as a set that ignores z."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...intervals.transforms import cos_sin
from ...runtime.arguments import Direction, PerAxis, Points, Vector, advised
from ...runtime.arrays import Bools, Floats
from ...runtime.checks import direction, finite, per_axis, point_array, shown, vector
from ...runtime.errors import Error
from ..assembly.standalone import rings_of_profile
from ..bodies.profiles.properties import is_bounded_profile, size_of
from ..bodies.sweeps.draft import Draft
from ..bodies.sweeps.extrusion import Extrusion
from ..bodies.sweeps.revolution import Revolution
from ..bodies.sweeps.screw import Screw
from ..facets.vector_arrays import box_of
from ..implicit import known_extents
from ..implicit.lines_and_circles import NEGLIGIBLE
from ..implicit.warps import revolutions, twists
from ..sets import EMPTY, Set
from ..shapes.sizes import checked_size, checked_sizes
from . import patterns
from .path_sweeps import swept_along
from .paths import Curve, Path

MAX_DRAFT = 89.0  # degrees
_BOUNDS_CHORD = 1e-5  # of its size
_SHOWN_THICKNESS = 0.01  # of its size
_NOTEBOOK_SIZE = (480, 360)


class Profile:
    """A region of the xy plane. Make one with `circle`, `rectangle`, `polygon`, `outline` or `region`."""

    __slots__ = ("_prism",)
    __array_ufunc__ = None

    def __init__(self, prism: Set) -> None:
        """For `berncsg` code only."""
        self._prism = prism

    def __or__(self, other: "Profile") -> "Profile":
        return Profile(self._prism | prism_of(other))

    def __and__(self, other: "Profile") -> "Profile":
        return Profile(self._prism & prism_of(other))

    def __sub__(self, other: "Profile") -> "Profile":
        return Profile(self._prism - prism_of(other))

    def __xor__(self, other: "Profile") -> "Profile":
        return Profile(self._prism ^ prism_of(other))

    def __invert__(self) -> "Profile":
        return Profile(~self._prism)

    def __add__(self, other: object) -> "Profile":
        raise Error("Profiles are not added. Write a | b for their union; to move one, .translate().")

    __radd__ = __add__

    def __bool__(self) -> bool:
        raise Error("A profile is neither true nor false. Write a | b, a & b and ~a in place of or, and, not.")

    @advised
    def translate(self, offset: Vector) -> "Profile":
        """Move by a vector of two numbers."""
        return Profile(self._prism.translate((*vector(offset, "offset", 2), 0)))

    @advised
    def rotate(self, degrees: float) -> "Profile":
        """Turn anticlockwise about the origin."""
        return Profile(self._prism.rotate(degrees))

    @advised
    def scale(self, factor: PerAxis) -> "Profile":
        """Scale about the origin, by one factor or two."""
        return Profile(self._prism.scale((*per_axis(factor, "The scale factor", 2), 1)))

    @advised
    def mirror(self, normal: Direction) -> "Profile":
        """Reflect in the line through the origin with this normal, such as "x" or (1, 1)."""
        return Profile(self._prism.mirror((*direction(normal, "normal", 2), 0)))

    @advised
    def offset(self, distance: float, tolerance: float | None = None, *, join: str = "round") -> "Profile":
        """Grow by a true distance; shrink if it is negative. Corners that open are "round", "miter" or "bevel".

        A round offset is exact for lines and circles, and otherwise within `tolerance`: by default, at most
        1/2,000 of the profile's size.
        """
        from .derived.joins import offset_profile

        return Profile(offset_profile(self._prism, distance, tolerance, join))

    def shell(self, thickness: float, tolerance: float | None = None) -> "Profile":
        """Hollow the profile, keeping what lies within `thickness` of its edge. `tolerance` is as for `offset`."""
        return self - self.offset(-checked_size(thickness, "thickness"), tolerance)

    @advised
    def linear_array(self, count: int, step: Vector) -> "Profile":
        """The union of `count` copies, each moved from the one before by the vector `step`."""
        return Profile(patterns.linear(self._prism, count, (*vector(step, "step", 2), 0)))

    @advised
    def polar_array(self, count: int, degrees: float = 360) -> "Profile":
        """The union of `count` copies about the origin: spread round a full turn, or with the last at `degrees`."""
        return Profile(patterns.polar(self._prism, count, degrees, (0, 0, 1)))

    def contains(self, points: Points) -> Bools:
        """For each of `(n, 2)` points, whether it is in the profile or on its edge."""
        return self._prism.contains(np.pad(point_array(points, "points", 2), ((0, 0), (0, 1))))

    @property
    def bounds(self) -> Floats:
        """The box round the profile, as `[lower corner, upper corner]`. It may be loose by 1/100,000 of its size."""
        if (prism := _bounded(self._prism, "have bounds")) is not EMPTY:
            rings = rings_of_profile(prism, _BOUNDS_CHORD * size_of(prism, True))
            if len(rings.points):
                errors = rings.curves["error"][rings.labels, None]
                ends = np.r_[rings.points, rings.points + rings.steps]
                box = box_of(np.r_[ends - np.r_[errors, errors], ends + np.r_[errors, errors]])
                return np.array(box.clip(*np.array(prism._extent)[:, :2]))
        raise Error("The profile is empty, so it has no bounds. Check its cuts and intersections.")

    @advised
    def extrude(
        self, height: float, twist: float = 0, taper: PerAxis = 1, *, bottom: float | None = None, draft: float = 0
    ) -> Set:
        """A prism with this profile at its base, which is at z = `bottom`. Without that, it is centred on z = 0.

        Its top is turned anticlockwise by `twist` degrees, then scaled about the z axis by `taper`: one factor or two.
        Or `draft` leans every wall inward by so many degrees, and outward if it is negative.
        """
        height, factors = checked_size(height, "height"), per_axis(taper, "taper", 2)
        if factors.min() < 0:
            raise Error(f"taper is the scale of the top, so it must not be negative; it is {shown(taper)}.")
        checked_sizes(np.append(factors[factors > 0], 1.0), "taper")
        turn, base = finite(twist, "twist"), -height / 2 if bottom is None else finite(bottom, "bottom")
        is_straight = turn == 0 and (factors == 1).all()
        if lean := finite(draft, "draft"):
            if not is_straight:
                raise Error("draft does not go with twist or taper. Use .twist(degrees, height) on the result.")
            return _raised(_drafted(self._prism, height, lean), base)
        prism = self._prism if is_straight else with_flat_extent(self._prism)
        if is_bounded_profile(prism):
            centered = Extrusion(prism, height, turn, (float(factors[0]), float(factors[1]))).as_set()
        else:
            centered = twists.extruded(prism, height, turn, factors)
        return _raised(centered, base + height / 2)

    @advised
    def revolve(self, degrees: float = 360, pitch: float = 0) -> Set:
        """Turn the part with x >= 0 about z, anticlockwise from the x axis. The profile's y becomes z.

        With a `pitch`, it rises by that much in each full turn, and `degrees` may pass 360.
        """
        turn, rise = finite(degrees, "degrees"), finite(pitch, "pitch")
        if turn == 0 or (abs(turn) > 360 and rise == 0):
            raise Error(f"degrees must be between -360 and 360 unless there is a pitch, and not 0; it is {turn:g}.")
        section = with_flat_extent(self._prism)
        left, right = (corner[0] for corner in section._extent)
        if -math.inf < left < right < NEGLIGIBLE * -left:
            raise Error("The profile's x is the radius, but it lies wholly at x <= 0. Translate or mirror it.")
        if rise:
            checked_size(abs(rise), "pitch")
            if _bounded(section, "be given a pitch") is EMPTY:
                return EMPTY
            screw = Screw(section, abs(turn), rise).as_set()
            return screw.mirror((0, 1, 0)) if turn < 0 else screw
        if not (is_bounded_profile(section) and right > 0):
            return revolutions.turned(section, turn)
        ring = Revolution(section, abs(turn)).as_set()
        return ring.mirror((0, 1, 0)) if -360 < turn < 0 else ring

    @advised
    def sweep(self, path: Path | Curve | Iterable[Curve], twist: float = 0) -> Set:
        """Carry the profile's origin along a path, with the profile perpendicular to it. Corners are mitred.

        The profile starts with its y as nearly up as it can be. It does not roll, except by `twist` degrees over the
        whole path.
        """
        return swept_along(_bounded(self._prism, "be swept"), path, finite(twist, "twist"))

    def show(self, *, tolerance: float | None = None) -> str | None:
        """Show the profile as a thin plate, as `Model.show` does."""
        path: str | None = self._plate().show(tolerance=tolerance)
        return path

    def _repr_png_(self) -> bytes | None:
        """For Jupyter, which shows the text form instead if the profile cannot be drawn."""
        try:
            picture = self._plate().render(size=_NOTEBOOK_SIZE, view="top", orthographic=True, shadows=False)
        except Error:
            return None
        data: bytes | None = picture._repr_png_()
        return data

    def _plate(self) -> Set:
        if (prism := _bounded(self._prism, "be shown")) is EMPTY:
            raise Error("The profile is empty, so there is nothing to show. Check its cuts and intersections.")
        return Profile(prism).extrude(_SHOWN_THICKNESS * size_of(prism, True))

    def __repr__(self) -> str:
        return f"<Profile of {self._prism._leaves:,} curve{'s' * (self._prism._leaves != 1)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self._prism,)


def prism_of(value: Any) -> Set:
    if not isinstance(value, Profile):
        raise Error(f"A profile is needed here, not {shown(value)}. To mix profiles with solids, .extrude() them.")
    return value._prism


def with_flat_extent(prism: Set) -> Set:
    """A profile's prism, with its extent proved if it had none and one can be."""
    return prism if is_bounded_profile(prism) else known_extents.with_known_extent(prism, is_flat=True)


def _bounded(prism: Set, purpose: str) -> Set:
    """The prism with a known extent, or EMPTY. An unbounded one is refused, since it cannot serve the purpose."""
    if (known := with_flat_extent(prism))._extent.is_empty:
        return EMPTY
    if not is_bounded_profile(known):
        raise Error(f"The profile must be bounded to {purpose}. Intersect it with a rectangle.")
    return known


def _raised(shape: Set, step: float) -> Set:
    return shape.translate((0, 0, step)) if step else shape


def _drafted(prism: Set, height: float, degrees: float) -> Set:
    """The extrusion from z = 0 whose walls lean inward by so many degrees."""
    if abs(degrees) > MAX_DRAFT:
        raise Error(f"draft must be between {-MAX_DRAFT:g} and {MAX_DRAFT:g} degrees, not {degrees:g}.")
    section, (cosine, sine) = _bounded(prism, "be given draft"), cos_sin(degrees)
    inset = math.copysign(checked_size(height * abs(sine) / cosine, "The lean that draft gives"), sine)
    return EMPTY if section is EMPTY else Draft(section, height, inset).as_set()
