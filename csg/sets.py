"""`Set`: an immutable Boolean expression over primitives. Nothing here recurses, so depth is no limit."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

from ..intervals import transforms
from ..intervals.boxes import EVERYWHERE, NOWHERE, Affine, Extent
from ..primitives.base import Primitive
from ..runtime.arguments import ColorLike, Counts, Direction, Matrix, PerAxis, Points, Vector, advised
from ..runtime.arrays import Bools, Floats
from ..runtime.checks import finite, point_array, positive, shown, vector
from ..runtime.errors import Error
from ..runtime.files import PathLike
from .colors import parse_color

if TYPE_CHECKING:
    from PIL.Image import Image
    from trimesh import Trimesh

    from ..intervals.interval import Interval
    from .operations.profiles import Profile

MAX_NAME_LENGTH = 1000


class Set:
    """A region of space. Make one with `sphere`, `box`, `solid` and the like, and combine them with `| & - ^ ~`."""

    # op             operands  detail
    # "solid"        none      a primitive: the set is where it is not positive
    # "sheet"        none      a primitive: the set is where it is zero
    # "body"         none      a Body, which knows its own extent, facets and implicit form
    # "union", "intersection", "xor"; "complement", of one
    # "transform"    one       an Affine
    # "color"/"name" one       the colour or the name
    # "precision"    one       a distance: faces this close are meant to meet, and a mesh joins them
    __slots__ = ("_op", "_operands", "_detail", "_extent", "_leaves")
    __array_ufunc__ = None

    def __init__(
        self, op: str, operands: tuple["Set", ...] = (), detail: Any = None, extent: Extent | None = None
    ) -> None:
        """For `berncsg` code only. `extent` is a box known to hold the set, if that is more than its operands say."""
        self._op, self._operands, self._detail = op, operands, detail
        self._extent: Extent = _extent_of(op, operands, detail) if extent is None else extent
        self._leaves: int = detail.leaves if op == "body" else int(op in ("solid", "sheet"))
        self._leaves += sum(operand._leaves for operand in operands)

    def __or__(self, other: "Set") -> "Set":
        return combine("union", (self, other))

    def __and__(self, other: "Set") -> "Set":
        return combine("intersection", (self, other))

    def __sub__(self, other: "Set") -> "Set":
        return self & ~as_set(other)

    def __xor__(self, other: "Set") -> "Set":
        return combine("xor", (self, other))

    def __invert__(self) -> "Set":
        return self._operands[0] if self._op == "complement" else Set("complement", (self,))

    def __add__(self, other: object) -> "Set":
        raise Error("Sets are not added. Write a | b for their union, or bc.union(*sets); to move one, .translate().")

    __radd__ = __add__

    def __bool__(self) -> bool:
        raise Error("A set is neither true nor false. Write a | b, a & b and ~a in place of or, and, not.")

    @advised
    def translate(self, offset: Vector) -> "Set":
        """Move by a vector."""
        return moved(self, Affine.of(offset=vector(offset, "offset")))

    @advised
    def rotate(self, degrees: float, axis: Direction = (0, 0, 1)) -> "Set":
        """Turn about an axis through the origin, such as "x" or (1, 1, 0), anticlockwise seen from its tip."""
        return moved(self, transforms.rotation(degrees, axis))

    @advised
    def scale(self, factor: PerAxis) -> "Set":
        """Scale about the origin, by one factor or three."""
        return moved(self, transforms.scaling(factor))

    @advised
    def mirror(self, normal: Direction) -> "Set":
        """Reflect in the plane through the origin with this normal, such as "x" or (1, 1, 0)."""
        return moved(self, transforms.reflection(normal))

    def transform(self, matrix: Matrix) -> "Set":
        """Apply an affine matrix (3 x 3, 3 x 4 or 4 x 4) that acts on column vectors."""
        return moved(self, transforms.from_matrix(matrix))

    def thicken(self, t: float) -> "Set":
        """The solid of all points within `t / 2` of a sheet."""
        from .operations.thickening import thickened

        return thickened(self, t)

    @advised
    def offset(self, distance: float, tolerance: float | None = None) -> "Set":
        """Grow by a true distance, which rounds edges; shrink if it is negative.

        It is exact for prisms, solids of revolution and polyhedra. For other sets, queries are within `tolerance`,
        whose default is at most 1/2,000 of the set's size.
        """
        from .operations.offsets import offset

        return offset(self, distance, tolerance)

    def shell(
        self, thickness: float, tolerance: float | None = None, *, open: Direction | Sequence[Direction] | None = None
    ) -> "Set":
        """Hollow the solid, keeping what lies within `thickness` of its surface.

        `open` leaves out the outermost flat face in a direction such as "z", or in each of a list of them.
        """
        from .operations.hollowing import shell

        return shell(self, positive(thickness, "thickness"), tolerance, open)

    def projection(self) -> "Profile":
        """The profile of the set's shadow on the xy plane."""
        from .operations.derived.projections import projected

        return projected(self)

    @advised
    def twist(self, degrees: float, height: float = 1) -> "Set":
        """Turn each level anticlockwise about z: not at all at z = 0, and by `degrees` at z = `height`."""
        from .operations.warps import twisted

        return twisted(self, finite(degrees, "degrees"), positive(height, "height"))

    @advised
    def bend(self, radius: float) -> "Set":
        """Wrap the x axis, keeping its length, round the circle through the origin whose centre is (0, radius, 0)."""
        from .operations.warps import bent

        if (size := finite(radius, "radius")) == 0:
            raise Error("radius must not be 0.")
        return bent(self, size) if size > 0 else bent(self.mirror((0, 1, 0)), -size).mirror((0, 1, 0))

    @advised
    def linear_array(self, count: int, step: Vector) -> "Set":
        """The union of `count` copies, each moved from the one before by the vector `step`."""
        from .operations.patterns import linear

        return linear(self, count, step)

    @advised
    def polar_array(self, count: int, degrees: float = 360, axis: Direction = (0, 0, 1)) -> "Set":
        """The union of `count` copies about an axis through the origin: round a full turn, or the last at `degrees`."""
        from .operations.patterns import polar

        return polar(self, count, degrees, axis)

    def color(self, c: ColorLike) -> "Set":
        """Colour the whole set: a CSS name, "#rrggbb", or 3 or 4 numbers from 0 to 1 (or to 255, if one is over 1)."""
        return Set("color", (self,), parse_color(c))

    def named(self, text: str) -> "Set":
        """Name the whole set. Meshes carry the name on its faces."""
        if not (isinstance(text, str) and 0 < len(text) <= MAX_NAME_LENGTH and text.isprintable()):
            raise Error(f"A name must be 1 to {MAX_NAME_LENGTH} printable characters, not {shown(text)}.")
        return Set("name", (self,), text)

    def contains(self, points: Points) -> Bools:
        """For each of `(n, 3)` points, whether it is in the set or on its boundary."""
        from .membership import contains

        return contains(self, point_array(points, "points"))

    @property
    def bounds(self) -> Floats:
        """A box that is proved to hold the set, as `[lower corner, upper corner]`. See `Model.bounds`."""
        corners: Floats = self._model().bounds
        return corners

    def mesh(self, tolerance: float | None = None, **options: Any) -> "Trimesh":
        """A closed triangle mesh that is within `tolerance` of the surface. See `Model.mesh`."""
        mesh: Trimesh = self._model().mesh(tolerance, **options)
        return mesh

    def volume(self, rtol: float = 1e-3) -> "Interval":
        """An interval that is proved to hold the volume, no wider than `rtol` times that. See `Model.volume`."""
        volume: Interval = self._model().volume(rtol)
        return volume

    def voxelize(self, pitch: PerAxis | None = None, shape: Counts | None = None) -> Any:
        """A grid of voxels, given their size (`pitch`) or their count on each axis (`shape`). See `Model.voxelize`."""
        return self._model().voxelize(pitch, shape)

    def render(self, path: PathLike | None = None, size: Counts = (800, 600), **options: Any) -> "Image":
        """A ray-traced picture of `size` pixels, which is also saved if a `path` is given. See `Model.render`."""
        picture: Image = self._model().render(path, size, **options)
        return picture

    def save(self, path: PathLike, tolerance: float | None = None, **options: Any) -> None:
        """Write a mesh, voxels, a picture or the model itself, as the path's suffix says. See `Model.save`."""
        self._model().save(path, tolerance, **options)

    def show(self, **options: Any) -> Any:
        """Open the set in a window, or show it in a notebook. See `Model.show`."""
        return self._model().show(**options)

    def _repr_png_(self) -> Any:
        return self._model()._repr_png_()

    def _model(self) -> Any:
        from .shorthand import model_of

        return model_of(self)

    def __repr__(self) -> str:
        node, name = self, ""
        while node._op in ("transform", "color", "name", "precision"):
            name = name or (f" {node._detail!r}" if node._op == "name" else "")
            node = node._operands[0]
        kind = node._detail.kind if node._op == "body" else node._op
        return f"<Set{name}: {kind} of {self._leaves:,} primitive{'s' * (self._leaves != 1)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_rows, (to_rows(self),)


def _extent_of(op: str, operands: tuple[Set, ...], detail: Any) -> Extent:
    if op == "body":
        own: Extent = detail.extent
        return own
    extents = [operand._extent for operand in operands]
    if op in ("union", "xor"):
        return reduce(Extent.hull, extents) if extents else NOWHERE
    if op == "transform":
        return extents[0].transformed(detail)
    return EVERYWHERE if op == "complement" else reduce(Extent.overlap, extents, EVERYWHERE)


EMPTY = Set("union")
EVERYTHING = Set("intersection")


def as_set(value: Any) -> Set:
    if hasattr(value, "extrude") and hasattr(value, "revolve"):
        raise Error("A set is needed here, not a profile. Make one with .extrude(height) or .revolve().")
    if not isinstance(value, Set):
        raise Error(f"A set is needed here, not {shown(value)}. Make one from a formula with bc.solid(...).")
    return value


def inside(primitive: Primitive, extent: Extent | None = None) -> Set:
    """The set where a primitive is not positive. `extent` is a box that is known to hold it."""
    return Set("solid", (), primitive, extent)


def moved(shape: Set, affine: Affine) -> Set:
    return Set("transform", (shape,), affine)


def unpacked(items: Iterable[Any]) -> list[Any]:
    """The items, with the contents of each list or generator in its place."""
    groups = (each if isinstance(each, Iterable) and not isinstance(each, str) else (each,) for each in items)
    return [each for group in groups for each in group]


def combine(op: str, sets: Iterable[Any]) -> Set:
    """A Boolean of whatever a user passed, once that is checked to be sets."""
    operands = tuple(map(as_set, unpacked(sets)))
    return operands[0] if len(operands) == 1 else Set(op, operands)


Row = tuple[str, tuple[int, ...], Any, Extent]


def to_rows(root: Set) -> list[Row]:
    """List each node once, after its operands, as (op, their indices, detail, extent)."""
    rows: list[Row] = []
    index: dict[int, int] = {}
    pending = [(root, False)]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            index[id(node)] = len(rows)
            rows.append((node._op, tuple(index[id(each)] for each in node._operands), node._detail, node._extent))
        elif id(node) not in index:
            pending.append((node, True))
            pending += [(operand, False) for operand in reversed(node._operands)]
    return rows


def from_rows(rows: Iterable[Row]) -> Set:
    built: list[Set] = []
    for op, operands, detail, extent in rows:
        built.append(Set(op, tuple(built[index] for index in operands), detail, extent))
    return built[-1]
