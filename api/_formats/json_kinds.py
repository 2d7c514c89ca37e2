"""The kinds that a saved model may hold, by name. Loading builds no others."""

from collections.abc import Mapping

from ..csg.bodies.base import Body
from ..csg.bodies.blends.blend import Blend
from ..csg.bodies.derived.filled import Filled
from ..csg.bodies.derived.hulls import FlatHull, RoundHull
from ..csg.bodies.derived.shadow import Shadow
from ..csg.bodies.derived.sharp_offset import SharpOffset
from ..csg.bodies.derived.stepped import SteppedRevolution
from ..csg.bodies.derived.sums import FlatSum, Sum
from ..csg.bodies.lattices.periodic_walls import SheetLattice
from ..csg.bodies.lattices.struts import StrutLattice
from ..csg.bodies.profiles.disc import Disc
from ..csg.bodies.profiles.outline import Outline
from ..csg.bodies.profiles.polygon import Polygon
from ..csg.bodies.profiles.rectangle import Rectangle
from ..csg.bodies.solids.ball import Ball
from ..csg.bodies.solids.bead import CurvedBead, RoundBead, StraightBead
from ..csg.bodies.solids.box import Box, ChamferedBox, RoundedBox
from ..csg.bodies.solids.cone import Cone, RoundedCylinder
from ..csg.bodies.solids.extrusion import Extrusion
from ..csg.bodies.solids.hull import Hull
from ..csg.bodies.solids.loft import Loft
from ..csg.bodies.solids.offset import FlatOffset, Offset
from ..csg.bodies.solids.pipe import Pipe
from ..csg.bodies.solids.polyhedron import Polyhedron
from ..csg.bodies.solids.revolution import Revolution
from ..csg.bodies.solids.torus import Torus
from ..csg.bodies.solids.wall import Wall
from ..csg.bodies.solids.warp import Bend, Twist
from ..csg.bodies.sweeps.draft import Draft
from ..csg.bodies.sweeps.ruled import RuledLoft
from ..csg.bodies.sweeps.screw import Screw
from ..csg.bodies.sweeps.sweep import Sweep
from ..csg.bodies.sweeps.thread import Thread
from ..primitives.base import Primitive
from ..primitives.bezier.graph import BezierGraph
from ..primitives.bezier.tube import Tube
from ..primitives.formula.kind import Formula
from ..primitives.formula.warped import Warped
from ..primitives.mesh.kind import MeshSolid
from ..primitives.patches.kinds import ClosedPatches, PatchSheet, ThickPatches
from ..primitives.patches.triangle_walls import ThickTriangles
from ..primitives.periodic.rods import Rods
from ..primitives.periodic.spline import PeriodicSpline
from ..primitives.plane import Plane
from ..primitives.polynomial.kind import BernsteinForm
from ..primitives.quadric import Quadric

PRIMITIVES: dict[str, type[Primitive]] = {
    each.kind: each
    for each in (
        BernsteinForm, BezierGraph, ClosedPatches, Formula, MeshSolid, PatchSheet, Plane, Quadric, ThickPatches,
        ThickTriangles, Tube, Warped, PeriodicSpline, Rods,
    )
}  # fmt: skip
BODIES: dict[str, type[Body]] = {
    each.kind: each
    for each in (
        Ball, Box, Cone, Disc, Extrusion, Hull, Loft, Offset, FlatOffset, Outline, Pipe, Polygon, Polyhedron,
        Rectangle, Revolution, RoundedBox, RoundedCylinder, Torus, StraightBead, RoundBead, CurvedBead, Twist, Bend,
        Wall, RoundHull, FlatHull, Sum, FlatSum, Shadow, SharpOffset, SteppedRevolution, Filled,
        ChamferedBox, Draft, RuledLoft, Screw, Sweep, Thread,
        SheetLattice, StrutLattice, Blend,
    )
}  # fmt: skip
KINDS: dict[str, Mapping[str, type[Primitive] | type[Body]]] = {"primitive": PRIMITIVES, "body": BODIES}
