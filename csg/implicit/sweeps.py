"""The implicit forms of a profile that is screwed about z, or carried along lines and arcs."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

from ...intervals.boxes import Affine
from ...intervals.transforms import cos_sin
from ...polynomials.formulas.expression import PI, Field, X, Y, Z, call, exact
from ...primitives.base import Primitive
from ...primitives.formula.kind import OFF_AXIS
from ...primitives.formula.warped import Warped
from ...primitives.plane import Plane
from ..facets.sweeps.along_tracks import meridian_maps
from ..facets.sweeps.tracks import STRAIGHT, Track
from ..facets.vector_arrays import units
from ..rewriting import all_of, any_of, mapped, negated
from ..scene import flatten
from ..sets import Set, inside, moved
from .analytic import curve_of
from .lines_and_circles import NEGLIGIBLE, half_plane, sector
from .warps.revolutions import revolved, turned_primitive
from .warps.twists import twisted


def screwed(section: Set, degrees: float, pitch: float) -> Set:
    """A profile screwed about z. It is built half a turn at a time, with an angle that jumps only in the other half."""
    lead = exact(pitch) / (2 * PI)
    mappings = [(OFF_AXIS, Z - lead * call("atan2", -sign * X, sign * Y), Z) for sign in (1, -1)]
    front, halves = half_plane(0j, -1j), []
    for half in range(math.ceil(degrees / 180)):
        raised = flatten(section, Affine.of(offset=(0, pitch * (half / 2 + 0.25), 0)))
        if degrees >= 180 * (half + 1):
            room = negated(front) if half % 2 else front
        else:
            room = sector(0j, (-1) ** half, complex(*cos_sin(degrees)))
        halves.append(all_of(room, mapped(raised, partial(_screwed_primitive, mappings[half % 2]))))
    return any_of(*halves)


def _screwed_primitive(mapping: tuple[Field, Field, Field], primitive: Primitive) -> Set | Primitive:
    """The image of a primitive under a screw. An upright line becomes a plain cylinder."""
    curve = curve_of(primitive)
    is_upright = curve and curve.normal and abs(curve.normal.imag) <= NEGLIGIBLE
    return turned_primitive(primitive) if is_upright else Warped(primitive, mapping)


def _spun(point: tuple[Field, Field], angle: Field) -> tuple[Field, Field, Field]:
    """The point of a profile that a turn takes to this one."""
    (x, y), cosine, sine = point, call("cos", angle), call("sin", angle)
    return cosine * x + sine * y, cosine * y - sine * x, Z


def _warped(section: Set, mapping: tuple[Field, Field, Field]) -> Set:
    return mapped(flatten(section), lambda primitive: Warped(primitive, mapping))


def _along_line(section: Set, length: float, spin: float, mitres: list[complex]) -> Set:
    """A straight piece in its own frame. A twist runs evenly between its two end planes, so that mitres meet."""
    if spin == 0 or max(map(abs, mitres)) <= STRAIGHT:
        return twisted(section, math.degrees(spin), length)
    start, end = (Fraction(each.real) * X + Fraction(each.imag) * Y for each in mitres)
    return _warped(section, _spun((X, Y), spin * (Z - start) / (length + end - start)))


def _round_arc(section: Set, flat: Affine, rate: float) -> Set:
    """A piece about z from the x axis. `flat` takes the profile to radius and height; it spins `rate` a radian."""
    if rate == 0:
        return revolved(moved(section, flat))
    (a, b, _), (c, d, _), _ = (map(Fraction, row) for row in flat.linear.tolist())
    outward = OFF_AXIS - Fraction(flat.offset[0])
    return _warped(section, _spun((a * outward + c * Z, b * outward + d * Z), rate * call("atan2", Y, X)))


def _walls(track: Track, is_closed: bool) -> list[Set]:
    """The half-space behind the start of each piece of a track, and that behind the end of the last."""
    magnitude, count = float(np.abs(track.origins).max() + track.lengths.max()), len(track.lengths)
    slants = np.column_stack([-track.mitres[:, 0].real, -track.mitres[:, 0].imag, np.ones(count)])
    normals = units((track.frames @ slants[..., None])[..., 0])
    walls = [inside(Plane.through(*each, magnitude)) for each in zip(track.origins, normals, strict=True)]
    if is_closed:
        return [*walls, walls[0]]
    triangle = np.array([(0, 0), (1, 0), (0, 1)]) * track.lengths[-1] / 4
    end, across, up = track.places(triangle, np.array([count]), False)[0]
    return [*walls, inside(Plane.through(end, units(np.cross(across - end, up - end)), magnitude))]


def along(section: Set, track: Track, is_closed: bool) -> Set:
    """A profile carried along a track. Each piece lies between two planes, which it shares with its neighbours."""
    flats, solids = meridian_maps(track)
    walls = _walls(track, is_closed)
    pieces = []
    for k, (length, bend, spin) in enumerate(np.column_stack([track.lengths, track.bends, track.spins]).tolist()):
        if bend:
            flat, place = (Affine.of(each[k, :3, :3], each[k, :3, 3]) for each in (flats, solids))
            piece = moved(_round_arc(section, flat, spin / bend), place)
        else:
            piece = _along_line(section, length, spin, track.mitres[k].tolist())
            piece = moved(piece, Affine.of(track.frames[k], track.origins[k]))
        pieces.append(all_of(negated(walls[k]), walls[k + 1], piece))
    return any_of(*pieces)
