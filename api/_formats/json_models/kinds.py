"""The kinds that a saved model may hold, by name. Loading builds no others."""

from collections.abc import Mapping

from ...csg.bodies.base import Body
from ...csg.bodies.blends.beads import CurvedBead, RoundBead, StraightBead
from ...csg.bodies.blends.blend import Blend
from ...csg.bodies.derived.filled import Filled
from ...csg.bodies.derived.hulls import FlatHull, Hull
from ...csg.bodies.derived.offset import FlatOffset, Offset
from ...csg.bodies.derived.projection import Projection
from ...csg.bodies.derived.sharp_offset import SharpOffset
from ...csg.bodies.derived.sums import FlatMinkowskiSum, MinkowskiSum
from ...csg.bodies.derived.warp import Bend, Twist
from ...csg.bodies.endless.sheet_lattice import SheetLattice
from ...csg.bodies.endless.strut_lattice import StrutLattice
from ...csg.bodies.endless.wall import Wall
from ...csg.bodies.lofts.loft import Loft
from ...csg.bodies.lofts.ruled_loft import RuledLoft
from ...csg.bodies.polyhedra.convex import ConvexPolyhedron
from ...csg.bodies.polyhedra.polyhedron import Polyhedron
from ...csg.bodies.profiles.disc import Disc
from ...csg.bodies.profiles.outline import Outline
from ...csg.bodies.profiles.polygon import Polygon
from ...csg.bodies.profiles.rectangle import Rectangle
from ...csg.bodies.solids.ball import Ball
from ...csg.bodies.solids.box import Box, ChamferedBox, RoundedBox
from ...csg.bodies.solids.cone import Cone, RoundedCylinder
from ...csg.bodies.solids.torus import Torus
from ...csg.bodies.sweeps.draft import Draft
from ...csg.bodies.sweeps.extrusion import Extrusion
from ...csg.bodies.sweeps.pipe import Pipe
from ...csg.bodies.sweeps.revolution import Revolution
from ...csg.bodies.sweeps.screw import Screw
from ...csg.bodies.sweeps.stepped_revolution import SteppedRevolution
from ...csg.bodies.sweeps.sweep import Sweep
from ...csg.bodies.sweeps.thread import Thread
from ...primitives.base import Primitive
from ...primitives.bezier.graph import BezierGraph
from ...primitives.bezier.tube import Tube
from ...primitives.formula.kind import Formula
from ...primitives.formula.warped import Warped
from ...primitives.mesh.kind import MeshSolid
from ...primitives.patches.kinds import ClosedPatches, PatchSheet, ThickPatches
from ...primitives.patches.triangle_walls import ThickTriangles
from ...primitives.periodic.rods import Rods
from ...primitives.periodic.spline import PeriodicSpline
from ...primitives.plane import Plane
from ...primitives.polynomial.kind import BernsteinForm
from ...primitives.quadric import Quadric

_PRIMITIVE_CLASSES: tuple[type[Primitive], ...] = (
    Plane, Quadric, BernsteinForm, Formula, Warped, MeshSolid,
    BezierGraph, Tube, PatchSheet, ClosedPatches, ThickPatches, ThickTriangles,
    PeriodicSpline, Rods,
)  # fmt: skip
_BODY_CLASSES: tuple[type[Body], ...] = (
    Disc, Rectangle, Polygon, Outline,
    Ball, Box, RoundedBox, ChamferedBox, Cone, RoundedCylinder, Torus, ConvexPolyhedron, Polyhedron,
    Extrusion, Draft, Revolution, SteppedRevolution, Screw, Thread, Sweep, Pipe, Loft, RuledLoft,
    Offset, FlatOffset, SharpOffset, Hull, FlatHull, MinkowskiSum, FlatMinkowskiSum, Projection, Filled, Twist, Bend,
    StraightBead, RoundBead, CurvedBead, Blend,
    Wall, SheetLattice, StrutLattice,
)  # fmt: skip

PRIMITIVES = {each.kind: each for each in _PRIMITIVE_CLASSES}
BODIES = {each.kind: each for each in _BODY_CLASSES}
KINDS: dict[str, Mapping[str, type[Primitive] | type[Body]]] = {"primitive": PRIMITIVES, "body": BODIES}
