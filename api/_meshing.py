"""A model's mesh: as a `trimesh.Trimesh`, or in a file."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np

from ._formats.mesh_writers.formats import encode
from ._formats.mesh_writers.plain_mesh import NO_PART, PlainMesh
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
    from .render.routes import StyledMesh

DEFAULT_TOLERANCE = 1e-3  # of the longest side


def mesh_of(model: "Model", tolerance: float | None, client: Any = None) -> "Trimesh":
    import trimesh

    result = _meshed(model, tolerance, client)
    plain = _plain(result)
    boxes = np.concatenate([result.unresolved, result.faulty])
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
        mesh.metadata["parts"] = plain.names
        mesh.face_attributes["part"] = plain.parts
    return mesh


def save_mesh(
    model: "Model", path: PathLike, tolerance: float | None, unit: str | None, client: Any = None
) -> PlainMesh:
    """Mesh the model and write it, without importing trimesh. The path's suffix must be that of a mesh."""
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
    _warn_of_defects(result)
    return result


def _plain(result: "StyledMesh") -> PlainMesh:
    """The mesh with a colour and a part for each face, in place of its table of styles."""
    colors = parts = None
    if any(color for color, _ in result.styles):
        colors = np.array([color or DEFAULT_COLOR for color, _ in result.styles], np.uint8)[result.style]
    if names := list(dict.fromkeys(name for _, name in result.styles if name)):
        numbers = {name: number for number, name in enumerate(names)}
        parts = np.array([numbers.get(name or "", NO_PART) for _, name in result.styles], np.int32)[result.style]
    return PlainMesh(result.vertices, result.faces.astype(np.int64, copy=False), colors, parts, names, result.tolerance)


def _warn_of_defects(result: "StyledMesh") -> None:
    problems = []
    if len(result.unresolved):
        problems.append(
            f"The mesh may lack a very thin feature {_where(result.unresolved)}. The surface could not be resolved "
            "there: it has a singular point, a jump, or a part with no thickness. If something is missing, use a "
            "smaller tolerance or make that part thicker."
        )
    if len(result.faulty):
        problems.append(
            f"The mesh failed its own check {_where(result.faulty)}. There, triangles cross each other, have no area, "
            "or are further than the tolerance from the true surface, so other programs may reject it. Try another "
            "tolerance. If two parts only just touch there, make them overlap or leave a gap; if a loaded mesh passes "
            "through itself there, mend that file."
        )
    if problems:
        listing = 'To see every such place, call .mesh() and read its .metadata["unresolved_boxes"].'
        warn_unresolved(" ".join([*problems, listing]))


def _where(boxes: Floats) -> str:
    """A phrase that counts `(n, 2, 3)` boxes and gives the place of one."""
    point = ", ".join(f"{coordinate:.6g}" for coordinate in boxes[len(boxes) // 2].mean(axis=0))
    return f"near ({point})" if len(boxes) == 1 else f"in {len(boxes):,} places, such as near ({point})"
