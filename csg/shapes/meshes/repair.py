"""Close an open mesh, keeping as many of its triangles as can be kept.

Cracks are zipped, the surface is cut into pieces in which no more than two triangles share an edge, and each piece's
holes are covered. Where a piece then passes through itself, the triangles there are cut out and covered in turn. If
that does not settle it, the piece is traced anew on a grid.
"""

import numpy as np

from ....primitives.mesh.areas import area_vectors
from ....runtime.arrays import Floats, Ints
from ....runtime.errors import warn
from ....runtime.graphs import groups_of
from ...facets.contacts.faults import Fault, faults_of
from .cracks import zipped
from .holes import covers
from .resampling import resampled
from .shells import check_count, signed_volume
from .topology import are_open, components_of, edges_of, ends_of, grouped, is_flat, patches_of, separated, wound_alike

_FLAT = 1e-4  # of a piece's size: it is a fin, a wall or a lid, and covering it would enclose nothing
_CRUMB = 1e-3  # of the area of the piece that it hangs from
_ATTEMPTS = 6
_MOST_CUT = 0.02  # the share of a piece's area that may be cut out where it crosses itself


def repaired(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """Components that are closed already are not changed."""
    is_open = are_open(components_of(faces), edges_of(faces))
    parts, rest = [(points, faces[~is_open])], zipped(points, faces[is_open])
    pieces = _pieces(points, rest) if len(rest) else []
    check_count(len(pieces))
    tangles: dict[bool, list[tuple[Floats, Ints]]] = {}  # by whether they are wound outward
    for piece in pieces:
        vertices, triangles = separated(points, piece)
        triangles, is_sound = _closed(vertices, triangles)
        (parts if is_sound else tangles.setdefault(signed_volume(vertices[triangles]) > 0, [])).append(
            (vertices, triangles)
        )
    pitches = []
    for is_outward, group in tangles.items():
        vertices, triangles = separated(*_joined(group))
        vertices, triangles, pitch = resampled(vertices, triangles if is_outward else triangles[:, ::-1])
        parts.append((vertices, triangles if is_outward else triangles[:, ::-1]))
        pitches.append(pitch)
    if pitches:
        warn(
            "Once closed, the mesh passed through itself, so it was traced anew there. "
            f"Detail finer than {max(pitches):.2g} is lost."
        )
    return _joined(parts)


def _joined(parts: list[tuple[Floats, Ints]]) -> tuple[Floats, Ints]:
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in parts)])
    shifted = [triangles + start for (_, triangles), start in zip(parts, starts, strict=False)]
    return np.concatenate([vertices for vertices, _ in parts]), np.concatenate(shifted)


def _areas(points: Floats, faces: Ints) -> Floats:
    areas: Floats = np.linalg.norm(area_vectors(points[faces]), axis=1) / 2
    return areas


def _pieces(points: Floats, faces: Ints) -> list[Ints]:
    """Largest first. At an edge of more than two triangles, the largest patches that face alike stay together."""
    faces, patches = wound_alike(faces, edges_of(faces))
    edges, areas = edges_of(faces), _areas(points, faces)
    patch_areas, crowded = np.bincount(patches, areas), np.flatnonzero(edges.uses > 2)
    crowded = crowded[np.argsort(-patch_areas[patches[crowded // 3]], kind="stable")]
    is_forward, links = np.less(*ends_of(faces, crowded).T), [edges.pairs]
    for sides in grouped(edges.keys[crowded]):
        forward, backward = crowded[sides[is_forward[sides]]], crowded[sides[~is_forward[sides]]]
        links.append(np.column_stack([forward[: len(backward)], backward[: len(forward)]]))
    labels, components = groups_of(len(faces), np.concatenate(links) // 3), components_of(faces)
    piece_areas, component_areas = np.bincount(labels, areas), np.bincount(components, areas)
    groups = sorted(grouped(labels), key=lambda group: -piece_areas[labels[group[0]]])
    return [
        faces[group]
        for group in groups
        if piece_areas[labels[group[0]]] > _CRUMB * component_areas[components[group[0]]]
        and not is_flat(points[faces[group].ravel()], _FLAT)
    ]


def _closed(points: Floats, faces: Ints) -> tuple[Ints, bool]:
    """A closed surface, and whether it is free of crossings. If it is not, it is the first that was tried."""
    first, area = faces[:0], _areas(points, faces).sum()
    for attempt in range(_ATTEMPTS):
        faces = _manifold(points, faces)
        if not len(faces) or (len(first) and _areas(points, faces).sum() < (1 - _MOST_CUT) * area):
            break
        whole = np.concatenate([faces, covers(points, faces)])
        is_faulty = (edges_of(whole).uses != 2).reshape(-1, 3).any(axis=1)
        if not is_faulty.any():
            first, is_faulty = first if len(first) else whole, faults_of(points, whole) == Fault.CROSSING
        if not is_faulty.any():
            return whole, True
        for _ in range(1 + attempt // 2):
            is_faulty = np.isin(whole, whole[is_faulty]).any(axis=1)
        faces = faces[~is_faulty[: len(faces)]]
    return first, not len(first)


def _manifold(points: Floats, faces: Ints) -> Ints:
    """Wound one way, and without the triangles that prevent it, those at crowded edges, and the crumbs that leaves."""
    while len(faces):
        faces, _ = wound_alike(faces, edges_of(faces))
        edges = edges_of(faces)
        clashes = edges.pairs[np.equal(*faces.ravel()[edges.pairs].T)]
        patches, areas = patches_of(faces, edges), _areas(points, faces)
        is_kept = np.bincount(patches, areas)[patches] > _CRUMB * areas.sum()
        if is_kept.all():
            is_kept[np.r_[np.flatnonzero(edges.uses > 2), clashes.ravel()] // 3] = False
        if is_kept.all():
            break
        faces = faces[is_kept]
    return faces
