"""Prove a box round a set that does not know one, before a map or an offset makes that harder."""

from ...intervals.boxes import Extent
from ...runtime.errors import Error
from ..bounds.automatic import automatic_bounds
from ..rewriting import held_by
from ..scene import flatten
from ..sets import Set
from ..slabs import slab
from .polygons import flat_extent


def extent_of(shape: Set) -> Extent:
    """A finite box that holds the set."""
    return shape._extent if shape._extent.is_bounded else Extent.of(automatic_bounds(shape, flatten(shape)))


def with_known_extent(shape: Set, is_flat: bool = False) -> Set:
    """The set with its bounds proved now if they can be, since that is harder once a formula is warped."""
    try:
        extent = extent_of(shape & slab(-1, 1) if is_flat else shape)
    except Error:
        return shape
    return held_by(shape, flat_extent(extent.lower[:2], extent.upper[:2]) if is_flat else extent)
