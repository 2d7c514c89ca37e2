"""Facets of all the points within a radius of a chain of chords.

Each chord has a prism round it. Two prisms meet in a mitre; at a sharp bend, a piece of a ball fills its outer side.
"""

import math

import numpy as np

from ....runtime.arrays import Floats
from ..chords import Chords
from ..circles import sides_for
from ..surfaces import SurfaceKind, Surfaces, circle_conic, new_surfaces, stacked
from ..triangles import Facets, check_count, skin, without_collapsed
from ..vector_arrays import cross, dots, norms, units

_SHARPEST = -0.99  # the cosine of a bend; the mitre of a sharper one is longer than 14 radii


def _turned(vectors: Floats, axes: Floats, angles: Floats) -> Floats:
    along = axes * dots(axes, vectors)[..., None]
    turned: Floats = (
        along + (vectors - along) * np.cos(angles)[..., None] + cross(axes, vectors) * np.sin(angles)[..., None]
    )
    return turned


def _across(headings: Floats) -> Floats:
    return units(cross(headings, np.eye(3)[np.abs(headings).argmin(axis=1)]))


def _surfaces(chords: Chords, radius: float, chord: float) -> Surfaces:
    """A cylinder or a torus for each chord, then a ball at the start of each and at the last end."""
    starts, middles, ends, _ = chords
    headings = units(ends - starts)
    lengths, progress = norms(ends - starts), dots(middles - starts, headings)
    asides = middles - starts - progress[:, None] * headings
    is_bent = norms(asides) > 1e-4 * chord
    outward = np.where(is_bent[:, None], units(asides), _across(headings))
    depths = (progress * (lengths - progress) - dots(asides, asides)) / (2 * np.where(is_bent, norms(asides), 1))
    is_bent &= depths > radius  # or the torus would pass through itself
    centers = (starts + ends) / 2 - outward * (depths * is_bent)[:, None]
    aside = cross(outward, headings)
    linear = np.where(
        is_bent[:, None, None], np.stack([outward, headings, aside], 1), np.stack([aside, outward, headings], 1)
    )
    sides = new_surfaces(
        len(starts), SurfaceKind.EXTRUDED, frame=np.concatenate([linear, -linear @ centers[..., None]], axis=2)
    )
    sides["kind"][is_bent], sides["origin"][:, 0] = SurfaceKind.REVOLVED, np.hypot(depths, lengths / 2) * is_bent
    balls = new_surfaces(len(starts) + 1, SurfaceKind.REVOLVED)
    balls["frame"][..., 3] = -np.r_[starts, ends[-1:]]
    table = stacked([sides, balls])
    table["conic"], table["error"] = circle_conic(radius), min(chord, radius / 8)
    table["sheet"][: len(starts)] = np.cumsum(np.r_[False, ~(is_bent[1:] & is_bent[:-1])])
    return table


def piped(chords: Chords, radius: float, chord: float, is_closed: bool) -> Facets | int:
    """The chords must be within half of `chord` of the curve. If a mitre does not fit, gives a chord to split at."""
    starts, count, sides = chords.starts, len(chords.starts), sides_for(radius, chord / 2)
    check_count(sides * (2 * count + sides))
    headings, step = units(chords.ends - starts), math.tau / sides
    arriving = np.roll(headings, 1, axis=0)
    arriving[0] = arriving[0] if is_closed else headings[0]
    if (is_reversal := dots(arriving, headings) < _SHARPEST).any():
        return int(is_reversal.argmax())
    axes, across = cross(arriving, headings), _across(headings)
    bends, axes = np.arctan2(norms(axes), dots(arriving, headings)), units(axes)
    # The meridians are carried round each bend without rolling. A loop rolls evenly until they meet up again.
    carried = _turned(np.roll(across, 1, axis=0), axes, bends)
    rolls = np.arctan2(dots(cross(across, carried), headings), dots(across, carried))
    shift = round(rolls.sum() / step) if is_closed else 0
    excess = (shift * step - rolls.sum()) / count if is_closed else 0.0
    angles = (np.cumsum(rolls) + excess * np.arange(count))[:, None] + step * np.arange(sides)
    leaving = _turned(across[:, None], headings[:, None], angles)
    spokes = _turned(leaving, axes[:, None], -bends[:, None])
    overshoots = dots(spokes, headings[:, None]) / (1 + dots(arriving, headings))[:, None]
    mitres, is_inner = spokes - overshoots[..., None] * arriving[:, None], overshoots > -1e-9

    fans = np.where(radius * (1 / np.cos(bends / 2) - 1) > chord / 2, np.ceil(bends / step), 0).astype(np.int64)
    joints = np.arange(count).repeat(fans + 1)
    places = np.arange(len(joints)) - (np.cumsum(fans + 1) - fans - 1)[joints]
    rings, fanned = mitres[joints], np.flatnonzero(fans[joints])
    at = joints[fanned]
    swung = _turned(spokes[at], axes[at, None], (bends[at] * places[fanned] / fans[at])[:, None])
    rings[fanned] = np.where(is_inner[at, :, None], rings[fanned], swung)
    grid = (np.arange(len(joints))[:, None] - places[:, None] * is_inner[joints]) * sides + np.arange(sides)
    rings, labels = starts[joints, None] + radius * rings, np.where(places == fans[joints], joints, count + joints)
    if is_closed:
        grid = np.r_[grid, np.roll(grid[:1], -shift, axis=1)]
    else:
        latitudes = (step * np.arange(sides // 4 + 1))[:, None, None]
        first = starts[0] + radius * (np.cos(latitudes) * leaving[0] - np.sin(latitudes) * headings[0])
        last = chords.ends[-1] + radius * (np.cos(latitudes) * leaving[-1] + np.sin(latitudes) * headings[-1])
        caps = rings.size // 3 + np.arange(2 * len(first) * sides).reshape(2, -1, sides)
        caps[:, -1] = caps[:, -1, :1]
        rings, grid = np.r_[rings, first, last], np.r_[caps[0, :0:-1], grid, caps[1]]
        labels = np.r_[np.full(sides // 4, count), labels, np.full(sides // 4, 2 * count)]
    vertices, along = rings.reshape(-1, 3), np.flatnonzero(labels < count)
    advances = dots(vertices[grid[along + 1]] - vertices[grid[along]], headings[:, None]).min(axis=1)
    if (is_folded := advances <= 1e-3 * norms(chords.ends - starts)).any():
        return int((bends * (is_folded | np.roll(is_folded, 1))).argmax())
    faces = skin(grid, np.roll(np.arange(sides), -1)).reshape(-1, 3)
    return without_collapsed(Facets(vertices, faces, labels.repeat(2 * sides), _surfaces(chords, radius, chord)))
