"""The kinds that a saved model may hold, by name. Loading builds no others."""

from ..primitives.base import Primitive
from ..primitives.bezier.graph import BezierGraph
from ..primitives.bezier.tube import Tube
from ..primitives.formula.kind import Formula
from ..primitives.formula.warped import Warped
from ..primitives.mesh.kind import MeshSolid
from ..primitives.patches.kinds import ClosedPatches, PatchSheet, ThickPatches
from ..primitives.patches.triangles import ThickTriangles
from ..primitives.plane import Plane
from ..primitives.polynomial.kind import BernsteinForm
from ..primitives.quadric import Quadric

PRIMITIVES: dict[str, type[Primitive]] = {
    each.kind: each
    for each in (
        BernsteinForm, BezierGraph, ClosedPatches, Formula, MeshSolid, PatchSheet, Plane, Quadric, ThickPatches,
        ThickTriangles, Tube, Warped,
    )
}  # fmt: skip
