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
from ...facets.mending.faults import Fault, faults_of
from ...facets.vector_arrays import grouped
from .cracks import zipped
from .holes import covers
from .resampling import resampled
from .shells import check_shell_count, signed_volume
from .topology import are_open, components_of, edges_of, ends_of, is_flat, patches_of, separated, wound_alike

_FLAT = 1e-4  # of a piece's size: one that is flatter is a fin, a wall or a lid, and covering it would enclose nothing
_DEBRIS = 1e-3  # a piece with a smaller fraction of the area of what it hangs from is dropped
_ATTEMPTS = 6  # at cutting out crossings, which cut up to three rings of triangles round each
_MOST_CUT = 0.02  # the fraction of a piece's area that may be cut out; with more, real features would be covered over


def repaired(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """The points and faces of the closed mesh. Components that are closed already are not changed."""
    is_open = are_open(components_of(faces), edges_of(faces))
    parts = [(points, faces[~is_open])]
    rest = zipped(points, faces[is_open])
    pieces = _pieces(points, rest) if len(rest) else []
    check_shell_count(len(pieces))
    crossed: dict[bool, list[tuple[Floats, Ints]]] = {}  # by whether they are wound outward
    for piece in pieces:
        vertices, triangles = separated(points, piece)
        triangles, is_sound = _covered(vertices, triangles)
        if is_sound:
            parts.append((vertices, triangles))
        else:
            crossed.setdefault(signed_volume(vertices[triangles]) > 0, []).append((vertices, triangles))
    pitches = []
    for is_outward, group in crossed.items():
        vertices, triangles = separated(*_joined(group))
        vertices, triangles, pitch = resampled(vertices, triangles if is_outward else triangles[:, ::-1])
        parts.append((vertices, triangles if is_outward else triangles[:, ::-1]))
        pitches.append(pitch)
    if pitches:
        warn(
            "Once closed, the mesh passed through itself, so those pieces of it were traced anew. Their detail finer "
            f"than {max(pitches):.2g} is lost. To keep it, close the mesh in the program that made it."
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
    """Cut the surface into pieces, largest first, and drop those that are debris or flat."""
    faces, patches = wound_alike(faces, edges_of(faces))
    areas = _areas(points, faces)
    labels = groups_of(len(faces), _paired_sides(faces, patches, areas) // 3)
    components = components_of(faces)
    piece_areas, component_areas = np.bincount(labels, areas)[labels], np.bincount(components, areas)[components]
    is_debris = piece_areas <= _DEBRIS * component_areas
    groups = sorted(grouped(labels), key=lambda group: -piece_areas[group[0]])
    pieces = [faces[group] for group in groups if not is_debris[group[0]]]
    return [piece for piece in pieces if not is_flat(points[piece.ravel()], _FLAT)]


def _paired_sides(faces: Ints, patches: Ints, areas: Floats) -> Ints:
    """The `(n, 2)` sides that stay joined. Where an edge has over two, opposite ones pair off, largest first."""
    edges = edges_of(faces)
    patch_areas = np.bincount(patches, areas)[patches]
    crowded = np.flatnonzero(edges.uses > 2)
    crowded = crowded[np.argsort(-patch_areas[crowded // 3], kind="stable")]
    is_forward = np.less(*ends_of(faces, crowded).T)
    pairs = [edges.pairs]
    for sides in grouped(edges.keys[crowded]):
        forward, backward = crowded[sides[is_forward[sides]]], crowded[sides[~is_forward[sides]]]
        pairs.append(np.column_stack([forward[: len(backward)], backward[: len(forward)]]))
    return np.concatenate(pairs)


def _covered(points: Floats, faces: Ints) -> tuple[Ints, bool]:
    """A piece with its holes covered, and whether it is free of crossings.

    If no attempt is free of them, this is the first that was closed. If none was closed, it has no faces.
    """
    first_closed = None
    least_area = (1 - _MOST_CUT) * _areas(points, faces).sum()
    for attempt in range(_ATTEMPTS):
        faces = _manifold(points, faces)
        if not len(faces) or (first_closed is not None and _areas(points, faces).sum() < least_area):
            break
        whole = np.concatenate([faces, covers(points, faces)])
        is_faulty = (edges_of(whole).uses != 2).reshape(-1, 3).any(axis=1)
        if not is_faulty.any():
            is_faulty = faults_of(points, whole) == Fault.CROSSING
            if not is_faulty.any():
                return whole, True
            if first_closed is None:
                first_closed = whole
        for _ in range(1 + attempt // 2):  # spread to the triangles that share a vertex
            is_faulty = np.isin(whole, whole[is_faulty]).any(axis=1)
        faces = faces[~is_faulty[: len(faces)]]
    return (faces[:0], True) if first_closed is None else (first_closed, False)


def _manifold(points: Floats, faces: Ints) -> Ints:
    """Wind the triangles one way. Drop those that cannot be, those on edges with more than two, and the debris left."""
    while len(faces):
        faces, _ = wound_alike(faces, edges_of(faces))
        edges = edges_of(faces)
        clashes = edges.pairs[np.equal(*faces.ravel()[edges.pairs].T)]
        patches = patches_of(faces, edges)
        areas = _areas(points, faces)
        is_kept = np.bincount(patches, areas)[patches] > _DEBRIS * areas.sum()
        if is_kept.all():
            is_kept[np.r_[np.flatnonzero(edges.uses > 2), clashes.ravel()] // 3] = False
        if is_kept.all():
            break
        faces = faces[is_kept]
    return faces
