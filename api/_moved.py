"""Old names of modules, kept alive so that the pickles of earlier releases still open.

A pickle names the module of each class in it. When you move a module whose classes a user could have pickled, add a row
here, and never remove one.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module that became a package of the same name is not listed: that package hands out its classes itself.
_MOVED = {
    "csg.booleans": "csg.operations.booleans",
    "csg.chunks": "csg.voxels.chunks",
    "csg.comparison_grids": "csg.comparison.grids",
    "csg.comparison_methods": "csg.comparison.methods",
    "csg.comparison_tables": "csg.comparison.tables",
    "csg.comparison_tapes": "csg.comparison.expression_bounds",
    "csg.contours": "csg.plane_contours",
    "csg.measures": "csg.volume.measures",
    "csg.profiles": "csg.operations.profiles",
    "csg.solids": "csg.shapes.from_formulas",
    "csg.surfaces": "csg.proximity.surface_points",
    "csg.sweeps": "csg.operations.sweeps",
    "polynomials.bernstein_tensors": "polynomials.bernstein.tensors",
    "polynomials.cell_bounds": "polynomials.ranges.cell_bounds",
    "polynomials.conversion": "polynomials.bernstein.conversion",
    "polynomials.expression": "polynomials.formulas.expression",
    "polynomials.implicitization": "polynomials.implicit.implicitization",
    "polynomials.parser": "polynomials.formulas.parser",
    "polynomials.power": "polynomials.formulas.power",
    "primitives.graph": "primitives.bezier.graph",
    "primitives.splines": "primitives.bezier.splines",
    "primitives.triangles": "primitives.patches.triangle_walls",
    "primitives.tube": "primitives.bezier.tube",
    "primitives.warped": "primitives.formula.warped",
    "render.camera": "render.tracing.camera",
}
_PREFIX = "berncsg."


class _OldNames:
    """An import finder and loader, whose modules pass every lookup on to the module that took their place."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        successor = importlib.import_module(_PREFIX + _MOVED[module.__name__.removeprefix(_PREFIX)])
        public = importlib.import_module("berncsg")

        def lookup(name: str) -> Any:
            """A public function may have moved on again, as when a module is split."""
            return getattr(public if name in public.__all__ else successor, name)

        vars(module)["__getattr__"] = lookup


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())
