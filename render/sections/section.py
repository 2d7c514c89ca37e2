"""`Section`: a plane slice of a model, in the plane's own coordinates."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np

from ...csg.plane_contours import contours
from ...csg.scene import flatten
from ...csg.sets import Set
from ...csg.styles import PLAIN, styled_parts
from ...intervals.boxes import Affine
from ...runtime.arrays import Floats
from ...runtime.errors import Error, warn_unresolved
from ...runtime.files import PathLike, as_path, written_whole
from ...runtime.units import unit_named
from ..tracing.camera import axes_toward
from .drawings import Layer, curves_of, polygons_of, save_plot, svg_of

_MAX_STYLES = 256  # each is sliced on its own; past this many, a drawing is plain


class Section:
    """What a plane cuts from a model, seen from the side that its normal points to. Make one with `Model.section`."""

    def __init__(self, shape: Set, bounds: Floats, normal: Floats, point: Floats, tolerance: float) -> None:
        self._shape, self._tolerance, self._axes = shape, tolerance, axes_toward(normal)
        self._height = float(point @ normal)
        corners = np.array(list(itertools.product(*bounds.T))) @ self._axes[:2].T
        self._extent = np.array([corners.min(axis=0), corners.max(axis=0)])
        self._placement = Affine(self._axes, np.array([0, 0, -self._height]), float(np.abs(point).max()))
        scene = flatten(shape, self._placement)
        if not all(primitive.has_inside for primitive in scene.primitives):
            warn_unresolved("Sections leave out sheets of Bézier patches. Thicken a sheet to slice it.")
        self._whole = contours(scene, self._extent, tolerance)
        self._has_few_styles = len(scene.colors) + len(scene.names) <= _MAX_STYLES

    @property
    def polygons(self) -> list[Any]:
        """The solid, as Shapely polygons with holes. Outlines run anticlockwise."""
        return polygons_of(self._whole)

    @property
    def curves(self) -> list[Floats]:
        """Where sheets cross the plane, as `(n, 2)` arrays. A closed one ends at its first point."""
        return curves_of(self._whole)

    @property
    def area(self) -> float:
        """The area of the solid, in square model units."""
        return float(self._whole.region.area)

    @property
    def to_3d(self) -> Floats:
        """The 4 x 4 matrix that takes `(u, v, 0, 1)` in the section to the model's coordinates."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self._axes.T, self._height * self._axes[2]
        return matrix

    def save(self, path: PathLike, *, units: str | None = None) -> None:
        """Save an `.svg` drawing, or a `.png` plot with axes.

        `units` names the model's, such as "mm", so that a drawing has its true size. By default it is about 800 pixels.
        """
        suffix, unit = as_path(path).suffix.lower(), unit_named(units)
        if suffix not in (".svg", ".png"):
            raise Error(f"Cannot save a section as {as_path(path).name}: the suffix must be .svg or .png.")
        with written_whole(path) as draft:
            if suffix == ".svg":
                draft.write_text(svg_of(self._layers, self._extent, unit), encoding="utf-8")
            else:
                save_plot(self._layers, self._extent, self._axes, draft)

    def __repr__(self) -> str:
        return f"<Section of {len(self.polygons):,} polygons and {len(self.curves):,} curves, area {self.area:.6g}>"

    def _repr_svg_(self) -> str:
        return svg_of(self._layers, self._extent)

    @cached_property
    def _layers(self) -> list[Layer]:
        """The slice of each colour and name, in the order of drawing, so that the first part is on top."""
        parts = styled_parts(self._shape) if self._has_few_styles else {PLAIN: self._shape}
        if len(parts) == 1:
            return [(next(iter(parts)), self._whole)]
        scenes = ((style, flatten(part, self._placement)) for style, part in reversed(parts.items()))
        return [(style, contours(scene, self._extent, self._tolerance)) for style, scene in scenes]
