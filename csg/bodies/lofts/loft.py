"""A solid between two profiles, centred on z = 0.

Polygons, discs and rounded rectangles that are built alike are faceted directly. Any other loft mixes the profiles'
distances, and is faceted as the formula that it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....intervals.boxes import Affine, Extent
from ....intervals.transforms import uniform_scale
from ....runtime.arrays import Floats
from ...facets.circles import sag, sides_for
from ...facets.rings import Rings
from ...facets.surfaces import SurfaceKind, new_surfaces
from ...facets.sweeps.extruding import capped
from ...facets.triangles import Facets, check_count, skin
from ...facets.vector_arrays import HASH_WEIGHTS, dots, norms, units
from ...implicit.lines_and_circles import NEGLIGIBLE, Curve
from ...implicit.lofts import lofted, paired_sides
from ...rewriting import all_of, any_of, unwrapped
from ...sets import Set, moved
from ..base import Z_AXIS, Body, FacetOptions, Part, RoundFaces
from ..profiles.disc import Disc
from ..profiles.properties import is_bounded_profile, is_polygonal
from ..profiles.rectangle import STRAIGHT, Rectangle
from ..solids.cone import Cone

_DEEPEST = 50  # of the Booleans in a profile that are lofted operand by operand
_FEW_SIDES = 100  # whose square is within the limit on a loft's faces


def _scale_of(place: Affine) -> float | None:
    """Within the xy plane, if it is the same in every direction."""
    linear = place.linear.copy()
    linear[2, 2] = math.hypot(*linear[:2, 0])
    return uniform_scale(Affine.of(linear))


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
        corners = np.array(self.bottom._extent.hull(self.top._extent))
        corners[:, 2] = -self.height / 2, self.height / 2
        if self._rectangles is None and not self._is_ruled:
            # A side between two that are turned against each other bulges past both.
            corners[:, :2] += np.array([[-0.5], [0.5]]) * np.ptp(corners[:, :2], axis=0).max()
        return Extent.of(corners).padded()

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
        return paired_sides(self.bottom, self.top)

    @property
    def is_straight(self) -> bool:
        """Whether it joins lines to parallel lines and circles to circles, so that its sides are straight."""
        if self._rectangles is not None:
            return True
        if not self.bottom._leaves == self.top._leaves <= _FEW_SIDES:
            return False
        is_alike = (
            isinstance(a, Curve) and isinstance(b, Curve) and abs(a.normal - b.normal) < NEGLIGIBLE
            for a, b in self._pairs
        )
        return (
            bool(self._pairs)
            and all(is_alike)
            and (self.stand_in is None or bool(self._by_operands(self.bottom, self.top, 0)))
        )

    @property
    def _is_ruled(self) -> bool:
        """Whether every side keeps its direction, so that each corner moves in a straight line."""
        is_alike = (isinstance(a, Curve) and isinstance(b, Curve) and a.normal == b.normal for a, b in self._pairs)
        return bool(self._pairs) and all(is_alike) and unwrapped(self.bottom)[0]._op == "body"

    @cached_property
    def _rectangles(self) -> list[tuple[Rectangle, Floats]] | None:
        """Each with its centre, if they are two rounded rectangles that are alike and square to the axes."""
        found = []
        for node, place in map(unwrapped, (self.bottom, self.top)):
            body, (x, y) = node._detail, np.diag(place.linear)[:2].tolist()
            if not (
                isinstance(body, Rectangle) and body.radius and x == y > 0 and not place.linear[[0, 1], [1, 0]].any()
            ):
                return None
            found.append((Rectangle(body.half * x, body.radius * x), place.offset[:2]))
        return found if np.array_equal(found[0][0].centers == 0, found[1][0].centers == 0) else None

    @cached_property
    def stand_in(self) -> Set | None:
        if self._rectangles is not None:
            return None
        if self._pairs and is_polygonal(self.bottom) and is_polygonal(self.top):
            return None
        return (self._pairs and self._by_operands(self.bottom, self.top, 0) or [self.implicit])[0]

    def _by_operands(self, bottom: Set, top: Set, depth: int) -> list[Set]:
        """The same Booleans of lofts of the profiles' bodies; an empty list if those do not pair up."""
        (low, low_place), (high, high_place) = unwrapped(bottom), unwrapped(top)
        if (low._op, len(low._operands)) != (high._op, len(high._operands)) or depth > _DEEPEST:
            return []
        if isinstance(low._detail, Disc) and isinstance(high._detail, Disc):
            scales, shift = (_scale_of(low_place), _scale_of(high_place)), high_place.offset - low_place.offset
            if scales[0] is None or scales[1] is None:
                return []
            cone = Cone(low._detail.radius * scales[0], high._detail.radius * scales[1], self.height).as_set()
            shear = np.eye(3) + np.outer(shift / self.height, (0, 0, 1))
            return [moved(cone, Affine.of(shear, low_place.offset + shift / 2))]
        if low._op == "body":
            own = Loft(bottom, top, self.height)
            return [own.as_set()] if depth and own.stand_in is None else []
        pairs = zip(low._operands, high._operands, strict=True)
        parts = [self._by_operands(moved(a, low_place), moved(b, high_place), depth + 1) for a, b in pairs]
        if not all(parts) or low._op not in ("union", "intersection", "complement"):
            return []
        lofts = [part[0] for part in parts]
        return [~lofts[0] if low._op == "complement" else (any_of if low._op == "union" else all_of)(*lofts)]

    def rounds(self, chord: float) -> RoundFaces | None:
        if self._rectangles is None:
            return None
        axes, radius = Z_AXIS.repeat(8, axis=0), max(body.radius for body, _ in self._rectangles)
        axes[:, 0, :2] = np.concatenate([body.centers + center for body, center in self._rectangles])
        return RoundFaces(axes, radius, sides_for(radius, chord))

    def parts(self, chord: float) -> list[Part]:
        return [] if self._rectangles else [Part(each, chord, is_flat=True) for each in (self.bottom, self.top)]

    def facets(self, fineness: FacetOptions, parts: Sequence[Any]) -> Facets | None:
        if self._rectangles is not None:
            return self._between_rectangles(self._rectangles, fineness)
        lines = [[(each.normal.real, each.normal.imag, -each.distance(0j)) for each in pair] for pair in self._pairs]
        return self._between_polygons(parts[0], parts[1], np.array(lines), fineness.chord)

    def _solid(self, levels: Floats, rings: Rings, is_reversed: Any = False) -> Facets:
        """Through evenly spaced copies of the rings' points."""
        vertices = np.empty((*levels.shape[:2], 3))
        vertices[..., :2], vertices[..., 2] = levels, np.linspace(-0.5, 0.5, len(levels))[:, None] * self.height
        grid, top = np.arange(vertices.size // 3).reshape(len(levels), -1), rings._replace(points=levels[-1])
        sides = skin(grid, rings.following, is_reversed)
        return capped(rings, vertices.reshape(-1, 3), grid, sides, rings.labels, rings.curves, top)

    def _between_rectangles(self, ends: list[tuple[Rectangle, Floats]], fineness: FacetOptions) -> Facets:
        (low, low_center), (high, high_center) = ends
        (bottom, labels), (top, _) = low.outline(fineness.sides), high.outline(fineness.sides)
        first, last = low.centers + low_center, high.centers + high_center
        table = new_surfaces(5, SurfaceKind.REVOLVED, error=sag(max(low.radius, high.radius), fineness.sides))
        table["conic"][:, 3:] = 1, (low.radius - high.radius) / self.height, -(low.radius + high.radius) / 2
        table["frame"][:STRAIGHT, :2, 2:] = np.stack([(first - last) / self.height, -(first + last) / 2], axis=2)
        table["sides"][:STRAIGHT] = (
            (norms(first - last) < 1e-12 * low.half.max()) * fineness.sides * fineness.is_aligned
        )
        table[STRAIGHT:] = new_surfaces(1, SurfaceKind.FLAT, sheet=STRAIGHT)
        is_kept = (bottom != np.roll(bottom, -1, axis=0)).any(axis=1)
        levels = np.array([bottom + low_center, top + high_center])[:, is_kept]
        return self._solid(levels, Rings(levels[0], np.array([is_kept.sum()]), labels[is_kept], table))

    def _between_polygons(self, bottom: Rings, top: Rings, lines: Floats, chord: float) -> Facets | None:
        """`lines` is each pair of sides, as (normal, offset). None if a side vanishes on the way up, or one appears."""
        if len(bottom.points) == 0:
            return None
        reach, following = float(np.abs(bottom.points).max()), bottom.following
        normals = units(bottom.steps[:, ::-1] * (1, -1))
        keys, known = (
            each @ (HASH_WEIGHTS / (1, 1, reach))
            for each in (np.c_[normals, dots(normals, bottom.points)], lines[:, 0])
        )
        order = np.argsort(known)
        sides = lines[order[np.searchsorted(known[order], keys - 1e-9).clip(max=len(order) - 1)]]
        ends = np.empty_like(sides)
        ends[following] = sides

        def corners(slices: int) -> Floats:
            shares = np.linspace(0, 1, slices + 1)[:, None, None]
            one, other = ((1 - shares) * each[:, 0] + shares * each[:, 1] for each in (ends, sides))
            meetings = np.cross(one, other)
            with np.errstate(all="ignore"):
                return -meetings[..., :2] / meetings[..., 2:]

        slices = 1
        while (
            norms((fine := corners(2 * slices))[1::2] - (fine[:-1:2] + fine[2::2]) / 2).max() > chord / 2
            and slices < 4096
        ):
            slices *= 2
        edges = fine[:, following] - fine
        if not (
            slices < 4096
            and (dots(edges[1:], edges[:-1]) > 0).all()
            and np.allclose(fine[0], bottom.points, 0, 1e-7 * reach)
        ):
            return None
        if not math.isclose(_area(bottom._replace(points=fine[-1])), _area(top), rel_tol=1e-7):
            return None
        turns = np.angle(
            sides[:, 1, :2]
            @ (
                1,
                1j,
            )
            / (sides[:, 0, :2] @ (1, 1j))
        )
        # A quadrilateral strays from its triangles by a quarter of its width times its turn.
        warps = np.abs(turns) * norms(edges).max(axis=0) * norms(sides[:, :, :2]).max(axis=1) / (2 * chord)
        slices = max(slices, math.ceil(math.sqrt(warps.max())))
        counts, levels = np.ceil(warps / slices).clip(1).astype(np.int64), corners(slices)
        check_count(2 * slices * counts.sum())
        owners = np.arange(len(counts)).repeat(counts)
        shares = ((np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / counts[owners])[:, None]
        levels = levels[:, owners] * (1 - shares) + levels[:, following[owners]] * shares
        table, is_plane = new_surfaces(len(counts), SurfaceKind.UNKNOWN, error=chord), np.abs(turns) < 1e-11
        table["kind"][is_plane], table["error"][is_plane] = SurfaceKind.FLAT, 0
        sizes = np.add.reduceat(counts, np.cumsum(bottom.sizes) - bottom.sizes)
        return self._solid(levels, Rings(levels[0], sizes, owners, table))


def _area(rings: Rings) -> float:
    (x, y), (dx, dy) = rings.points.T, rings.steps.T
    return float(x @ dy - y @ dx) / 2
