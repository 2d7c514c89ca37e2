"""Sets of Bézier patches as primitives: a sheet, a thickened sheet, and the inside of a closed set."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...intervals.boxes import ROUNDING, Affine, Extent
from ...intervals.transforms import uniform_scale
from ...runtime.arrays import Floats
from ...runtime.checks import positive
from ...runtime.errors import Error
from ..base import Payload, Primitive
from ..bezier import nets
from ..bezier.shapes import check_degree, weighted_net
from ..packing import Packer
from ..placements import placement_number
from . import adjacency
from .kernels import KERNELS, payload_for
from .kinks import kinks_of
from .table import sorted_by_place, table_of

MAX_PATCHES = 20_000


@dataclass(frozen=True, eq=False)
class _Patches(Primitive):
    """What the three kinds share. Each patch is an `(m + 1, n + 1, 4)` array of points followed by their weights."""

    patches: tuple[Floats, ...]

    kernels = KERNELS

    def __post_init__(self) -> None:
        if not 0 < len(self.patches) <= MAX_PATCHES:
            raise Error(f"A set of patches must have from 1 to {MAX_PATCHES:,} of them, not {len(self.patches):,}.")
        for net in self.patches:
            if not (isinstance(net, np.ndarray) and net.dtype == float and net.ndim == 3 and net.shape[2] == 4):
                raise Error("A patch must be an (m + 1, n + 1, 4) array of points and weights.")
            check_degree(max(weighted_net(net[..., :3], net[..., 3], 2).shape[:2]) - 1)

    @cached_property
    def quilt(self) -> adjacency.Quilt:
        return adjacency.quilt_of(self.patches)

    @cached_property
    def _table(self) -> Floats:
        normals = [nets.normal_net(net) for net in self.quilt.patches]
        batches = [(net[None], each[None]) for net, each in zip(self.quilt.patches, normals, strict=True)]
        return sorted_by_place(table_of(batches, kinks_of(self.quilt, normals)))

    @cached_property
    def _numbers(self) -> Floats:
        """Every control point, followed by its weight."""
        return np.concatenate([net.reshape(-1, 4) for net in self.patches])

    @property
    def extent(self) -> Extent:
        return extent_around(self._numbers[:, :3], 0.0)

    def transformed(self, affine: Affine) -> Primitive:
        return replace(self, patches=tuple(np.dstack([affine(net[..., :3]), net[..., 3]]) for net in self.patches))

    @property
    def coordinate_magnitude(self) -> float:
        return float(np.abs(self._numbers[:, :3]).max())

    def likeness(self, magnitude: float) -> tuple[Hashable, float]:
        family = self.kind, tuple(net.shape for net in self.patches), self._numbers[:, 3].tobytes()
        return family, placement_number(Affine.of(offset=self._numbers[:, :3].mean(axis=0)), magnitude)

    def compare(self, other: Self) -> int:
        in_radius = abs(self.sheet_thickness - other.sheet_thickness) / 2
        return int(max(np.abs(self._numbers - other._numbers).max(), in_radius) <= ROUNDING * self.coordinate_magnitude)


def extent_around(points: Floats, radius: float) -> Extent:
    return Extent.of([points.min(axis=0) - radius, points.max(axis=0) + radius]).padded()


@dataclass(frozen=True, eq=False)
class PatchSheet(_Patches):
    """The distance to the patches."""

    kind = "patch sheet"
    has_inside = False

    def payload(self, packer: Packer) -> Payload:
        return payload_for(self._table)


@dataclass(frozen=True, eq=False)
class ThickPatches(_Patches):
    """The distance to the patches, less a radius."""

    radius: float

    kind = "thick patches"

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.radius, "radius")

    @property
    def sheet_thickness(self) -> float:
        return 2 * self.radius

    @property
    def extent(self) -> Extent:
        return extent_around(self._numbers[:, :3], self.radius)

    def payload(self, packer: Packer) -> Payload:
        return payload_for(self._table, self.radius)

    def transformed(self, affine: Affine) -> Primitive:
        if scale := uniform_scale(affine):
            return _Patches.transformed(replace(self, radius=self.radius * scale), affine)
        return Primitive.transformed(self, affine)


@dataclass(frozen=True, eq=False)
class ClosedPatches(_Patches):
    """The signed distance to one closed surface that does not cross itself. Its patches may face either way."""

    kind = "closed patches"

    @cached_property
    def quilt(self) -> adjacency.Quilt:
        quilt = adjacency.quilt_of(self.patches)
        check_closed(quilt)
        origin = self._numbers[:, :3].mean(axis=0)
        volume = sum(_volume_under(net - (*origin, 0)) for net in quilt.patches)
        if abs(volume) <= quilt.tolerance**3 / adjacency.JOINED:  # the size, times the tolerance squared
            raise Error("The patches are closed, but they hold no volume. For a surface, use bc.sheet(...).")
        return quilt if volume > 0 else adjacency.quilt_of([net[::-1] for net in quilt.patches])

    def payload(self, packer: Packer) -> Payload:
        return payload_for(self._table, gap=2 * max(edge.gap for edge in self.quilt.edges))


def check_closed(quilt: adjacency.Quilt) -> None:
    """Refuse patches that do not bound a solid, and say where."""

    def spelled(point: Floats) -> str:
        return "({:g}, {:g}, {:g})".format(*np.where(np.abs(point) < quilt.tolerance, 0, point))

    for edge in sorted(quilt.edges, key=lambda edge: len(edge.sides)):
        if len(edge.sides) == 2 and adjacency.are_alike(*edge.sides):
            continue
        start, middle, end = map(spelled, adjacency.on_curve(quilt.curve(edge.sides[0]), [0, 0.5, 1]))
        where = f"the edge from {start} through {middle} to {end}"
        if len(edge.sides) == 1:
            others = sum(len(each.sides) == 1 for each in quilt.edges) - 1
            more = f", and {others} more" if others else ""
            raise Error(
                f"The patches are not closed: there is a gap along {where}{more}. "
                "Close it, or give the open surface a thickness with bc.sheet(patches).thicken(t)."
            )
        cause = f"{len(edge.sides)} of them meet" if len(edge.sides) > 2 else "their surface turns inside out"
        raise Error(f"The patches bound no one solid: {cause} at {where}. Make separate solids, and unite them.")


def _volume_under(weighted: Floats) -> float:
    """The signed volume of the cone from the origin to a patch, by Gauss's rule."""
    net = nets.homogeneous(weighted)
    nodes, weights = nets.gauss_rule(2 * max(net.shape[:2]) + 8)  # exact for a polynomial patch, with some to spare
    values = [
        nets.evaluated(each, nodes[:, None], nodes) for each in (net, nets.derivative(net, 0), nets.derivative(net, 1))
    ]
    triple = np.linalg.det(np.stack(values, axis=2)[..., :3]) / values[0][..., 3] ** 3
    return float(weights @ triple @ weights / 3)
