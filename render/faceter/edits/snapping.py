"""Put vertices on the true surface: the grid's, which lie on its linear interpolants, and new ones amid edges."""

from ....csg.facets.halfedges import apex_of, around, face_of, head_of
from ....csg.tokens import primitive_of
from ....intervals.vectors import Vector, along, cross, dot, length, load, middle, minus, times
from ....runtime.arrays import Pointer, stack_floats, stack_ints
from ....runtime.kernels import inlined, inner
from ..projection import closest_gap, project
from ..settings import WELD, Degree, Mark
from .elementary import (
    Mesh,
    is_planar,
    label_at,
    links_of,
    mark_changed,
    marks_of,
    move,
    point_of,
    step_between,
    vertex_at,
)
from .fitting import GOOD_FIT, NO_HEIGHT, bulge, measure, surface_normal

_MOST_SURFACES = 16  # at one vertex; three of them fix its place, and the rest are only checked
_NORMAL_FLOATS = 3 * _MOST_SURFACES
_PRECISION = 0.05  # of the distance allowed: Newton's method takes one more step after reaching it
_MOST_CELLS = 3  # that a free vertex may move; further off, Newton's method has found another piece of the surface
_PINCH_CELLS = 12  # how far from a welded vertex its point of contact may be: twice the cells that one takes up


@inlined
def add_surface(mesh: Mesh, primitives: Pointer, count: int, primitive: int) -> int:
    """Add a primitive to a list if it is new, and return the count. Planes go first, so that they are met exactly."""
    for k in range(count):
        if primitives[k] == primitive:
            return count
    primitives[count] = primitive
    if mesh.degrees[primitive] == Degree.PLANAR:
        primitives[0], primitives[count] = primitive, primitives[0]
    return count + 1


@inlined
def _are_tangent(mesh: Mesh, vertex: int, first: int, second: int) -> bool:
    """Whether two primitives are so nearly tangent at a vertex that their common curve is hard to find."""
    return abs(dot(surface_normal(mesh, vertex, first), surface_normal(mesh, vertex, second))) > GOOD_FIT


@inlined
def _precision(mesh: Mesh, allowance: float, size: float) -> float:
    """The precision of Newton's method, among edges of this size."""
    return max(_PRECISION * min(mesh.tolerance, allowance, size / 16), 2 * WELD * mesh.noise)


@inlined
def _drop_tangent_surfaces(mesh: Mesh, vertex: int, primitives: Pointer, count: int) -> int:
    """Drop each curved surface that is nearly tangent to one before it. Returns the new count."""
    kept = 0
    for k in range(count):
        is_tangent = False
        if mesh.degrees[primitives[k]] != Degree.PLANAR:
            for j in range(kept):
                is_tangent |= _are_tangent(mesh, vertex, primitives[k], primitives[j])
        if not is_tangent:
            primitives[kept] = primitives[k]
            kept += 1
    return kept


@inner
def _point_of_contact(mesh: Mesh, vertex: int, primitives: Pointer, count: int) -> Vector:
    """Where two surfaces that are tangent at a welded vertex touch; or the vertex's own point, if none is near."""
    start, radius = point_of(mesh, vertex), max(mesh.tolerance, _PINCH_CELLS * vertex_at(mesh, vertex).cell_side)
    for j in range(count):
        for i in range(j):
            if _are_tangent(mesh, vertex, primitives[i], primitives[j]):
                point = closest_gap(mesh.evaluator, (primitives[i], primitives[j]), start, radius, mesh.noise)[1]
                return point if length(minus(point, start)) < radius else start
    return start


@inner
def _worst_fit(mesh: Mesh, vertex: int) -> float:
    first = edge = links_of(mesh, vertex).leaving
    worst = 1.0
    while True:
        worst = min(worst, measure(mesh, vertex, head_of(mesh, edge), apex_of(mesh, edge), label_at(mesh, edge))[0])
        edge = around(mesh, edge)
        if edge == first:
            return worst


@inlined
def _list_surfaces(mesh: Mesh, vertex: int, only_planes: bool, primitives: Pointer) -> int:
    """List the primitives round a vertex, whose triangles are marked as changed. Returns how many."""
    first = edge = links_of(mesh, vertex).leaving
    count = 0
    while count < _MOST_SURFACES:
        if not only_planes or is_planar(mesh, label_at(mesh, edge)):
            count = add_surface(mesh, primitives, count, primitive_of(label_at(mesh, edge)))
        mark_changed(mesh, face_of(edge))
        edge = around(mesh, edge)
        if edge == first:
            break
    return count


@inner
def snap(mesh: Mesh, vertex: int) -> bool:
    """Move a vertex onto its surfaces. False if it must move and cannot.

    A fixed one moves only if that does no harm. On a thin wall or in rough cells, it only loses its planes' noise.
    """
    marks, known = marks_of(mesh, vertex), vertex_at(mesh, vertex)
    is_pinch, is_fixed = marks & Mark.PINCH != 0, marks & Mark.FIXED != 0
    is_fragile = marks & (Mark.GUARDED | Mark.ROUGH) != 0
    primitives, normals = stack_ints(_MOST_SURFACES), stack_floats(_NORMAL_FLOATS)
    count = _list_surfaces(mesh, vertex, is_fragile and not is_pinch, primitives)
    if is_pinch:
        move(mesh, vertex, _point_of_contact(mesh, vertex, primitives, count))
    if is_fixed:
        count = _drop_tangent_surfaces(mesh, vertex, primitives, count)

    start, precision = known.point, _precision(mesh, known.allowance, known.cell_side)
    point, has_arrived = project(mesh.evaluator, primitives, count, start, precision, normals)
    while is_pinch and count > 1 and not (has_arrived and length(minus(point, start)) <= mesh.tolerance):
        count -= 1  # its planes, which come first, matter most
        point, has_arrived = project(mesh.evaluator, primitives, count, start, precision, normals)
    step = length(minus(point, start))
    if not (has_arrived and step <= (mesh.tolerance if is_fixed else _MOST_CELLS * known.cell_side)):
        return is_fixed

    if not is_fixed or is_pinch or step <= NO_HEIGHT * mesh.noise:
        move(mesh, vertex, point)
    elif not is_fragile:
        old_fit = _worst_fit(mesh, vertex)
        move(mesh, vertex, point)
        if _worst_fit(mesh, vertex) < min(old_fit, GOOD_FIT):
            move(mesh, vertex, start)
    return True


@inlined
def middle_on_surface(
    mesh: Mesh, a: int, b: int, primitives: Pointer, count: int, normals: Pointer
) -> tuple[Vector, bool]:
    """The point of one or two surfaces over the middle of a chord, and whether it was found."""
    step, center = step_between(mesh, a, b), middle(point_of(mesh, a), point_of(mesh, b))
    first, second = surface_normal(mesh, a, primitives[0]), surface_normal(mesh, b, primitives[0])
    guess = along(center, middle(first, second), bulge(step, first, second)[0])
    if count == 2:  # from the curve's tangents, or Newton's method might go to the far side of a narrow loop
        start = cross(first, surface_normal(mesh, a, primitives[1]))
        end = cross(second, surface_normal(mesh, b, primitives[1]))
        turn = along(times(start, 1.0 / dot(start, step)), end, -1.0 / dot(end, step))
        guess = along(center, turn, dot(step, step) / 8) if length(turn) * length(step) < 2.0 else center
    precision = _precision(mesh, min(vertex_at(mesh, a).allowance, vertex_at(mesh, b).allowance), length(step))
    point, has_arrived = project(mesh.evaluator, primitives, count, guess, precision, normals)
    return point, has_arrived and dot(minus(point, center), minus(point, center)) < dot(step, step) / 4


@inlined
def remember_normals(mesh: Mesh, vertex: int, primitives: Pointer, count: int, normals: Pointer) -> None:
    """Keep the one or two normals that `middle_on_surface` found as a new vertex's frames."""
    links, known = links_of(mesh, vertex), vertex_at(mesh, vertex)
    links.framed, known.frame.normal, known.frame.height = primitives[0], load(normals, 0), 0.0
    if count == 2:
        links.older_framed, known.older_frame.normal, known.older_frame.height = primitives[1], load(normals, 3), 0.0
