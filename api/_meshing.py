"""A model's mesh: as a `trimesh.Trimesh`, or in a file."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from ._formats.meshes import PlainMesh, encode
from .csg.colors import DEFAULT_COLOR
from .render.meshing import mesh_model
from .runtime.arrays import Floats
from .runtime.checks import positive
from .runtime.errors import warn_unresolved
from .runtime.files import PathLike, written_whole
from .runtime.memory import within_memory
from .runtime.progress import reporting

if TYPE_CHECKING:
    from trimesh import Trimesh

    from ._model import Model
    from .render.division_route import StyledMesh

DEFAULT_TOLERANCE = 1e-3  # of the longest side


def mesh_of(model: "Model", tolerance: float | None, client: Any = None) -> "Trimesh":
    import trimesh

    result = _meshed(model, tolerance, client)
    plain, boxes = _plain(result), np.concatenate([result.unresolved, result.faulty])
    metadata = {
        "tolerance": result.tolerance,
        "route": result.route,
        "unresolved": len(boxes),
        "unresolved_boxes": boxes,
    }
    mesh = trimesh.Trimesh(result.vertices, result.faces, process=False, metadata=metadata)
    if plain.colors is not None:
        mesh.visual = trimesh.visual.ColorVisuals(mesh, face_colors=plain.colors)
    if plain.parts is not None:
        mesh.metadata["parts"], mesh.face_attributes["part"] = plain.names, plain.parts
    return mesh


def save_mesh(
    model: "Model", path: PathLike, tolerance: float | None, unit: str | None, client: Any = None
) -> PlainMesh:
    """The path's suffix must be that of a mesh."""
    with written_whole(path) as draft:
        mesh = _plain(_meshed(model, tolerance, client))
        draft.write_bytes(encode(mesh, draft.suffix, unit))
    return mesh


@within_memory("The mesh", "Use a larger tolerance.")
def _meshed(model: "Model", tolerance: float | None, client: Any) -> "StyledMesh":
    given = None if tolerance is None else positive(tolerance, "tolerance")

    def tolerance_for(bounds: Floats) -> float:
        return DEFAULT_TOLERANCE * float(np.ptp(bounds, axis=0).max()) if given is None else given

    with reporting("meshing"), ExitStack() as stack:
        facet_runs = None
        if client is not None:
            from ._cluster.meshes import faceting_on

            facet_runs = stack.enter_context(faceting_on(client))
        result = mesh_model(model._set, model._given_bounds, lambda: model._bounds, tolerance_for, facet_runs)
    _warn_of_doubts(result)
    return result


def _plain(result: "StyledMesh") -> PlainMesh:
    colors = parts = None
    if any(color for color, _ in result.styles):
        colors = np.array([color or DEFAULT_COLOR for color, _ in result.styles], np.uint8)[result.style]
    if names := list(dict.fromkeys(name for _, name in result.styles if name)):
        numbers = {name: number for number, name in enumerate(names)}
        parts = np.array([numbers.get(name or "", -1) for _, name in result.styles], np.int32)[result.style]
    return PlainMesh(result.vertices, result.faces.astype(np.int64, copy=False), colors, parts, names, result.tolerance)


def _warn_of_doubts(result: "StyledMesh") -> None:
    causes = []
    if len(result.unresolved):
        causes.append(
            f"{len(result.unresolved):,} small boxes could not be resolved, such as at {_place(result.unresolved)}. "
            "The surface is singular, jumps or has no inside there, so something thinner than they are may be missing."
        )
    if len(result.faulty):
        causes.append(
            f"In {len(result.faulty):,} small boxes, such as at {_place(result.faulty)}, triangles cross, have no area "
            "or stray past the tolerance. A loaded mesh may cross itself there; if not, try another tolerance."
        )
    if causes:
        warn_unresolved(" ".join([*causes, 'They are listed in metadata["unresolved_boxes"].']))


def _place(boxes: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in boxes[len(boxes) // 2].mean(axis=0)) + ")"
