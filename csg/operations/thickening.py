"""Solids from sheets: every point within half a thickness of them."""

from collections import defaultdict
from typing import Any

import numpy as np

from ...primitives.base import Primitive
from ...primitives.patches import adjacency
from ...primitives.patches.kinds import PatchSheet, ThickPatches
from ...primitives.patches.triangle_walls import ThickTriangles
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from ..bodies.endless.wall import Wall
from ..implicit.analytic import surface_of
from ..implicit.known_extents import extent_of
from ..rewriting import any_of, has_sheets, mapped, styled, united_parts
from ..scene import Scene, flatten
from ..sets import Set, inside
from ..shapes.sizes import checked_size
from ..shapes.standard import enclosure
from ..sheet_regions import region_of, sheet_literals, solid_part
from ..tokens import primitive_of

_TOLERANCE = 1 / 100  # of the thickness: the tolerance where a sheet has to be meshed
_MARGIN = 0.01  # of the sheet's size, so that the window cuts none of it
_FINEST = 1e-4  # of the sheet's size; a tolerance this small serves even so, up to a tenth of the thickness


def thickened(shape: Set, t: Any) -> Set:
    """The solid of all points within `t / 2` of a set's sheets, and of its solids."""
    radius = checked_size(t, "The thickness") / 2
    if not has_sheets(flatten(shape)):
        raise Error("thicken takes a sheet. To grow a solid use .offset(distance); to hollow it, .shell(thickness).")
    solids = []
    # Patches of one style are taken together, so that neighbours make one wall however they were united.
    patches: dict[Any, list[Floats]] = defaultdict(list)
    sources = {}  # a literal that has each style
    for part in united_parts(shape):
        scene = flatten(part)
        for literal in sheet_literals(scene):
            primitive = scene.primitives[primitive_of(literal)]
            if len(scene.program) > 1:
                trimmed = Set("sheet", (), primitive) & _as_set(region_of(scene, literal, is_cut_by_sheet=False))
                solids.append(styled(_by_mesh(trimmed, np.array(extent_of(part)), radius), scene, literal))
            elif isinstance(primitive, PatchSheet):
                patches[scene.style_of(literal)] += primitive.patches
                sources[scene.style_of(literal)] = scene, literal
            else:
                solids.append(styled(_around_equation(primitive, radius), scene, literal))
        solids.append(_as_set(solid_part(scene)).offset(radius))
    for style, group in patches.items():
        # Pieces that pass through one another meet in a sharp edge only if they are separate primitives.
        walls = [ThickPatches(tuple(piece), radius) for piece in adjacency.pieces(adjacency.quilt_of(group))]
        solids.append(styled(any_of(*(inside(wall, wall.extent) for wall in walls)), *sources[style]))
    return any_of(*solids)


def _as_set(scene: Scene) -> Set:
    return mapped(scene, lambda primitive: primitive)


def _by_mesh(sheet: Set, corners: Floats, radius: float) -> Set:
    """The wall round a mesh of a sheet that lies in a box."""
    if (corners[0] > corners[1]).any():
        return any_of()
    size = float(np.ptp(corners, axis=0).max())
    window = enclosure(corners + np.array([[-_MARGIN], [_MARGIN]]) * size)
    mesh = (sheet & window).mesh(min(max(2 * radius * _TOLERANCE, _FINEST * size), radius / 5))
    if len(mesh.faces) == 0:
        return any_of()
    wall = ThickTriangles(np.array(mesh.vertices), np.array(mesh.faces, np.int64), radius)
    return inside(wall, wall.extent)


def _around_equation(primitive: Primitive, radius: float) -> Set:
    """The wall round a primitive's zeros: exact for a standard surface, and an endless body if they are unbounded."""
    if surface_of(primitive):
        return inside(primitive).offset(radius) - inside(primitive).offset(-radius)
    sheet = Set("sheet", (), primitive)
    try:
        corners = np.array(extent_of(sheet))
    except Error:
        return Wall(primitive, radius).as_set()
    return _by_mesh(sheet, corners, radius)
