"""3MF: the union of a build's items, without their supports. Its production and beam lattice extensions are read."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...csg.rewriting import all_of, any_of, negated
from ...csg.scene import check_size
from ...csg.sets import EMPTY, Set
from ...csg.shapes.mesh_solids import from_triangles
from ...runtime.arrays import Floats
from ...runtime.errors import Error, warn, warn_unresolved
from ...runtime.units import MILLIMETRES, SYMBOLS, conversion
from .three_mf_beams import lattice
from .three_mf_xml import PRODUCTION, Package, failure, option, plain_name, table
from .triangles import check_indices, printed_rounding

MAX_NESTING = 100
_KINDS = ("model", "support", "solidsupport", "surface", "other")
_SLICER_SETTINGS = ("/metadata/slic3r_pe_model.config", "/metadata/model_settings.config")
_SLICER_VOLUMES = re.compile(
    rb'"(NegativeVolume|ParameterModifier|Support(Blocker|Enforcer)|negative_part|modifier_part)"'
)


def read(content: bytes, units: str | None, repair: bool) -> Set:
    package = Package(content)
    build = _Build(package, repair)
    root = package.root_name()
    unit = build.part(root).unit
    shape = any_of(*(build.placed(item, root) for item in build.part(root).model.iterfind("{*}build/{*}item")))
    if shape is EMPTY:
        held = f": it has only objects of type {', '.join(sorted(build.left_out))}" if build.left_out else ""
        raise Error(f"Its build holds no solid{held}.")
    if unread := sorted(build.left_out & {"surface", "other"}):
        warn_unresolved(
            f"The 3MF file's objects of type {' and '.join(unread)} are not solids, and are left out. "
            "Export them as closed models to keep them."
        )
    if any(_SLICER_VOLUMES.search(package.content(name) or b"") for name in _SLICER_SETTINGS):
        warn_unresolved(
            "A slicer has marked parts of the 3MF file as cuts or modifiers. Those marks are not read, "
            "so the parts are solid. Export the finished shape from the slicer as STL."
        )
    if units is None and unit != "millimeter":
        warn(
            f"The 3MF file's unit is the {unit}, and its coordinates are used as they are. "
            f'Pass units="mm" to convert them, or units="{SYMBOLS[unit]}" to keep them.'
        )
    return shape if units is None or units == unit else shape.scale(conversion(unit, units))


def _transform_of(reference: Any) -> Floats:
    """An item's or a component's 3 x 4 matrix, which the file lists by columns."""
    with suppress(ValueError):
        matrix = np.array(reference.get("transform", "").split() or np.eye(4, 3), float).reshape(4, 3).T
        if np.isfinite(matrix).all():
            return matrix
    raise failure(reference, "needs twelve finite numbers for its transform.")


class _Part:
    """One model part of the package: its XML, its unit, and its objects by their ids."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.unit = option(model, "unit", tuple(MILLIMETRES), "millimeter")
        self.objects: dict[int, Any] = {}
        elements = model.findall("{*}resources/{*}object")
        for number, element in zip(table(elements, ("id",), int).ravel().tolist(), elements, strict=True):
            if self.objects.setdefault(number, element) is not element:
                raise failure(element, f"has the id {number}, which another has already.")


class _Build:
    """Makes sets of a package's objects. Each is read once, however many items and components place it."""

    def __init__(self, package: Package, repair: bool) -> None:
        self._package, self._repair = package, repair
        self._parts: dict[str, _Part] = {}
        self._shapes: dict[tuple[str, int], Set] = {}
        self._depth = 0
        self.left_out: set[str] = set()

    def part(self, name: str) -> _Part:
        if name not in self._parts:
            self._parts[name] = _Part(self._package.model(name))
        return self._parts[name]

    def placed(self, reference: Any, home: str) -> Set:
        """The set that an item or a component places, in the unit of the part `home` that the reference is in."""
        name = plain_name(reference.get(f"{{{PRODUCTION}}}path") or home)
        shape = self._object(reference, "objectid", name)
        matrix = _transform_of(reference)
        matrix[:, :3] *= conversion(self.part(name).unit, self.part(home).unit)
        if shape is EMPTY or np.linalg.matrix_rank(matrix[:, :3]) < 3:
            return EMPTY
        return shape if np.array_equal(matrix, np.eye(3, 4)) else shape.transform(matrix)

    def _object(self, reference: Any, attribute: str, name: str) -> Set:
        """The set of the object whose id is in this attribute, in the part with this name."""
        number = int(table([reference], (attribute,), int)[0, 0])
        if (name, number) not in self._shapes:
            if number not in self.part(name).objects:
                raise failure(reference, f"uses object {number}, which is not in {name}.")
            if self._depth == MAX_NESTING:
                raise failure(reference, f"is part of itself, or is nested past the limit of {MAX_NESTING}.")
            self._depth += 1
            self._shapes[name, number] = self._shape(self.part(name).objects[number], name)
            self._depth -= 1
            check_size(self._shapes[name, number])
        return self._shapes[name, number]

    def _shape(self, element: Any, name: str) -> Set:
        if (components := element.find("{*}components")) is not None:  # its own type is then of no account
            return any_of(*(self.placed(each, name) for each in components.iterfind("{*}component")))
        if (kind := option(element, "type", _KINDS, "model")) != "model":
            self.left_out.add(kind)
            return EMPTY
        if (mesh := element.find("{*}mesh")) is None:
            held = ", ".join(child.tag for child in element.iterfind("*"))[:300]
            instead = f", but {held}, which is not read" if held else ""
            raise failure(element, f"has neither a mesh nor components{instead}.")
        points = table(mesh.findall("{*}vertices/{*}vertex"), ("x", "y", "z"), float)
        faces = table(mesh.findall("{*}triangles/{*}triangle"), ("v1", "v2", "v3"), int)
        if not np.isfinite(points).all():
            raise failure(mesh, "has a vertex that is not finite.")
        try:
            check_indices(faces, len(points), "A triangle")
            rounding = printed_rounding(points)
            solid = from_triangles(points, faces, rounding, self._repair, trusts_winding=True) if len(faces) else EMPTY
        except Error as error:
            raise Error(f"object {element.get('id')}: {error}") from None
        return any_of(solid, *(self._clipped_lattice(each, points, name) for each in mesh.iterfind("{*}beamlattice")))

    def _clipped_lattice(self, element: Any, points: Floats, name: str) -> Set:
        """A beam lattice, cut by its clipping mesh if it has one."""
        struts = lattice(element, points)
        if (mode := option(element, "clippingmode", ("none", "inside", "outside"), "none")) == "none":
            return struts
        clip = self._object(element, "clippingmesh", name)
        return all_of(struts, clip if mode == "inside" else negated(clip))
