"""A solid between two profiles, centred on z = 0.

Polygons, discs and rounded rectangles that are built alike are faceted directly. Any other loft mixes the profiles'
distances, and is faceted as the formula that it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....intervals.boxes import Affine, Extent
from ....intervals.transforms import even_along_z, uniform_scale
from ....runtime.arrays import Floats
from ...facets.lofts.polygons import between_polygons, through_levels
from ...facets.plane.circles import sides_for
from ...facets.plane.rings import Rings
from ...facets.surfaces import flat_surface, stacked
from ...facets.triangles import Facets
from ...facets.vector_arrays import grown_box, longest_side, norms
from ...implicit.lines_and_circles import NEGLIGIBLE, Curve
from ...implicit.lofts import lofted, paired_sides
from ...rewriting import all_of, any_of, unwrapped
from ...sets import Set, moved
from ..base import Body, FacetOptions, Part, RoundFaces, upright_axes
from ..profiles.disc import Disc
from ..profiles.properties import is_bounded_profile, is_polygonal
from ..profiles.rectangle import Rectangle
from ..solids.cone import Cone, cone_surfaces

_DEEPEST = 50  # of the Booleans in a profile that are lofted operand by operand, since that recurses
_FEW_SIDES = 100  # whose square is within the limit on a loft's faces
_UPRIGHT = 1e-12  # of the size: a rounded corner whose centre shifts by less is a cone about an upright axis


class _Rounded(NamedTuple):
    rectangle: Rectangle
    center: Floats

    @property
    def arc_centers(self) -> Floats:
        return self.rectangle.centers + self.center


@dataclass(frozen=True, eq=False)
class Loft(Body):
    bottom: Set
    top: Set
    height: float

    kind = "loft"

    def __post_init__(self) -> None:
        self._require(self.height > 0, "a positive height")
        self._require(is_bounded_profile(self.bottom) and is_bounded_profile(self.top), "two bounded profiles")

    @cached_property
    def extent(self) -> Extent:
        box = np.array(self.bottom._extent.hull(self.top._extent))
        corners_go_straight = unwrapped(self.bottom)[0]._op == "body" and self._are_sides_parallel(0.0)
        if self._rectangles is None and not corners_go_straight:
            # A side between two that are turned against each other bulges past both.
            box = grown_box(box, longest_side(box[:, :2]) / 2)
        box[:, 2] = -self.height / 2, self.height / 2
        return Extent.of(box).padded()

    @property
    def leaves(self) -> int:
        return self.bottom._leaves + 6

    @property
    def is_standard(self) -> bool:
        return self._rectangles is not None

    def _implicit(self) -> Set:
        return lofted(self.bottom, self.top, self.height)

    @cached_property
    def _pairs(self) -> list[tuple[Any, Any]]:
        """Each side of the bottom with the side of the top that it turns into, if they are built alike."""
        return paired_sides(self.bottom, self.top)

    def _are_sides_parallel(self, angle: float) -> bool:
        """Whether it joins circles to circles, and lines to lines that are parallel to within an angle."""
        return bool(self._pairs) and all(
            isinstance(a, Curve) and isinstance(b, Curve) and abs(a.normal - b.normal) <= angle for a, b in self._pairs
        )

    @property
    def is_straight(self) -> bool:
        """Whether its sides are planes and cones, which it can facet without a formula."""
        if self._rectangles is not None:
            return True
        if not (self.bottom._leaves == self.top._leaves <= _FEW_SIDES and self._are_sides_parallel(NEGLIGIBLE)):
            return False
        return self.stand_in is None or self._by_operands(self.bottom, self.top) is not None

    @cached_property
    def _rectangles(self) -> tuple[_Rounded, _Rounded] | None:
        """The two profiles, if they are rounded rectangles that have the same straight sides."""
        low, high = _as_rounded(self.bottom), _as_rounded(self.top)
        if low is None or high is None or not np.array_equal(low.rectangle.centers == 0, high.rectangle.centers == 0):
            return None
        return low, high

    @cached_property
    def stand_in(self) -> Set | None:
        if self._rectangles is not None:
            return None
        if not self._pairs:
            return self.implicit
        if is_polygonal(self.bottom) and is_polygonal(self.top):
            return None
        bodies = self._by_operands(self.bottom, self.top)
        return self.implicit if bodies is None else bodies

    def _by_operands(self, bottom: Set, top: Set, depth: int = 0) -> Set | None:
        """The profiles' Booleans, applied to the lofts of their bodies. None if those do not pair up."""
        (low, low_place), (high, high_place) = unwrapped(bottom), unwrapped(top)
        if (low._op, len(low._operands)) != (high._op, len(high._operands)) or depth > _DEEPEST:
            return None
        if isinstance(low._detail, Disc) and isinstance(high._detail, Disc):
            return _leaning_cone(low._detail, low_place, high._detail, high_place, self.height)
        if low._op == "body":
            own = Loft(bottom, top, self.height)
            return own.as_set() if depth > 0 and own.stand_in is None else None
        if low._op not in ("union", "intersection", "complement"):
            return None
        lofts = []
        for a, b in zip(low._operands, high._operands, strict=True):
            if (loft := self._by_operands(moved(a, low_place), moved(b, high_place), depth + 1)) is None:
                return None
            lofts.append(loft)
        if low._op == "complement":
            return ~lofts[0]
        return any_of(*lofts) if low._op == "union" else all_of(*lofts)

    def round_faces(self, chord: float) -> RoundFaces | None:
        if self._rectangles is None:
            return None
        radius = max(each.rectangle.radius for each in self._rectangles)
        axes = upright_axes(np.concatenate([each.arc_centers for each in self._rectangles]))
        return RoundFaces(axes, radius, sides_for(radius, chord))

    def parts(self, chord: float) -> list[Part]:
        return [] if self._rectangles else [Part(each, chord, is_flat=True) for each in (self.bottom, self.top)]

    def facets(self, options: FacetOptions, parts: Sequence[Any]) -> Facets | None:
        if self._rectangles is not None:
            return _between_rectangles(*self._rectangles, self.height, options)
        lines = [[(side.normal.real, side.normal.imag, -side.distance(0j)) for side in pair] for pair in self._pairs]
        return between_polygons(parts[0], parts[1], np.array(lines), self.height, options.chord)


def _as_rounded(profile: Set) -> _Rounded | None:
    """The rounded rectangle that a profile is, if it is one that is square to the axes and not stretched."""
    node, place = unwrapped(profile)
    (scale, xy), (yx, y_scale) = place.linear[:2, :2].tolist()
    body = node._detail
    if not (isinstance(body, Rectangle) and body.radius and scale == y_scale > 0 and xy == yx == 0):
        return None
    return _Rounded(Rectangle(body.half * scale, body.radius * scale), place.offset[:2])


def _leaning_cone(low: Disc, low_place: Affine, high: Disc, high_place: Affine, height: float) -> Set | None:
    """The loft between two placed discs. None if either is stretched into an ellipse."""
    low_scale, high_scale = uniform_scale(even_along_z(low_place)), uniform_scale(even_along_z(high_place))
    if low_scale is None or high_scale is None:
        return None
    cone = Cone(low.radius * low_scale, high.radius * high_scale, height).as_set()
    shift = high_place.offset - low_place.offset
    shear = np.eye(3) + np.outer(shift / height, (0, 0, 1))
    return moved(cone, Affine.of(shear, low_place.offset + shift / 2))


def _between_rectangles(low: _Rounded, high: _Rounded, height: float, options: FacetOptions) -> Facets:
    """Four leaning cones, joined by planes."""
    first, last = low.arc_centers, high.arc_centers
    cones = cone_surfaces(len(first), low.rectangle.radius, high.rectangle.radius, height, options)
    cones["frame"][:, :2, 2] = (first - last) / height
    cones["frame"][:, :2, 3] = -(first + last) / 2
    cones["sides"][norms(first - last) >= _UPRIGHT * low.rectangle.half.max()] = 0
    bottom, labels = low.rectangle.outline(options.sides)
    top, _ = high.rectangle.outline(options.sides)
    has_length = (bottom != np.roll(bottom, -1, axis=0)).any(axis=1)
    levels = np.array([bottom + low.center, top + high.center])[:, has_length]
    rings = Rings(levels[0], np.array([has_length.sum()]), labels[has_length], stacked([cones, flat_surface()]))
    return through_levels(rings, levels, height)
