"""`Model.mesh`: the faceter's result as a `trimesh.Trimesh`."""

from typing import TYPE_CHECKING

import numpy as np
import trimesh

from .csg.colors import DEFAULT_COLOR
from .render.faceter.solids import CellFaceter
from .render.meshing import mesh_model
from .runtime.arrays import Floats
from .runtime.checks import positive
from .runtime.errors import warn_unresolved

if TYPE_CHECKING:
    from ._model import Model

DEFAULT_TOLERANCE = 1e-3  # of the longest side


def mesh_of(model: "Model", tolerance: float | None, facet_runs: CellFaceter | None = None) -> trimesh.Trimesh:
    given = None if tolerance is None else positive(tolerance, "tolerance")

    def tolerance_for(bounds: Floats) -> float:
        return DEFAULT_TOLERANCE * float(np.ptp(bounds, axis=0).max()) if given is None else given

    result = mesh_model(model._set, model._given_bounds, lambda: model._bounds, tolerance_for, facet_runs)
    boxes = np.concatenate([result.unresolved, result.faulty])
    metadata = {
        "tolerance": result.tolerance,
        "route": result.route,
        "unresolved": len(boxes),
        "unresolved_boxes": boxes,
    }
    mesh = trimesh.Trimesh(result.vertices, result.faces, process=False, metadata=metadata)
    if any(color for color, _ in result.styles):
        colors = np.array([color or DEFAULT_COLOR for color, _ in result.styles], np.uint8)
        mesh.visual = trimesh.visual.ColorVisuals(mesh, face_colors=colors[result.style])
    if names := list(dict.fromkeys(name for _, name in result.styles if name)):
        numbers = {name: number for number, name in enumerate(names)}
        mesh.metadata["parts"] = names
        mesh.face_attributes["part"] = np.array([numbers.get(name or "", -1) for _, name in result.styles], np.int32)[
            result.style
        ]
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
    return mesh


def _place(boxes: Floats) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in boxes[len(boxes) // 2].mean(axis=0)) + ")"
