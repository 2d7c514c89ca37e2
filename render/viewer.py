"""The interactive window. VTK crashes the process when it finds no OpenGL, so a child process tries it first."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..intervals.states import STATE_NAMES
from ..runtime.arrays import Floats
from .preview.figure import BOX_LOOKS, CREASE, box_edges, face_colors
from .tracing.camera import VIEWS

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow
window = vtkRenderWindow()
window.SetShowWindow(False)
window.AddRenderer(vtkRenderer())
window.Render()
is_headless = window.GetClassName() in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow", "vtkRenderWindow")
raise SystemExit(is_headless or not window.SupportsOpenGL())
"""
_PROBE_SECONDS = 60
_TICK = 0.01  # seconds between looks at the window's events
_QUIETLY = {"reset_camera": False, "render": False}  # one frame is drawn, once all is in place


def why_no_window() -> str | None:
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        return "there is no display"
    return None if _has_opengl(os.environ.get("DISPLAY")) else "there is no usable OpenGL"


@cache
def _has_opengl(display: str | None) -> bool:
    """The display is an argument so that each is tried once."""
    try:
        command = [sys.executable, "-P", "-c", _PROBE]
        return subprocess.run(command, capture_output=True, timeout=_PROBE_SECONDS).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


class Window:
    def __init__(self) -> None:
        import pyvista

        self._plotter = pyvista.Plotter(title="berncsg", off_screen=False, notebook=False)
        self._plotter.add_axes()
        self._actors: list[Any] = []
        self._is_framed = False

    def draw(self, mesh: Any, boxes_by_state: list[Floats]) -> None:
        """Replace what is shown by a Trimesh and a division's boxes. The camera is set only the first time."""
        import pyvista

        plotter = self._plotter
        plotter.remove_actor(self._actors, render=False)
        self._actors = []
        if len(mesh.faces):
            surface = pyvista.PolyData.from_regular_faces(np.array(mesh.vertices), np.array(mesh.faces))
            surface.cell_data["colors"] = face_colors(mesh)
            look = {"smooth_shading": True, "split_sharp_edges": True, "feature_angle": CREASE, "specular": 0.25}
            actor = plotter.add_mesh(surface, scalars="colors", rgb=True, specular_power=40, **look, **_QUIETLY)
            self._actors.append(actor)
        for state, (boxes, (color, opacity)) in enumerate(zip(boxes_by_state, BOX_LOOKS, strict=False)):
            if len(boxes):
                lines = pyvista.line_segments_from_points(box_edges(boxes).reshape(-1, 3))
                edges = plotter.add_mesh(lines, color=color, opacity=opacity, lighting=False, **_QUIETLY)
                label = f"{STATE_NAMES[state]}: {len(boxes):,}  (F{state + 1})"
                place = (12, 150 + 26 * state)
                self._actors += [
                    edges,
                    plotter.add_text(label, position=place, font_size=10, color=color, render=False),
                ]
                plotter.clear_events_for_key(f"F{state + 1}")
                plotter.add_key_event(f"F{state + 1}", self._toggler(edges))
        if self._actors and not self._is_framed:
            plotter.view_vector(VIEWS["default"], viewup=(0, 0, 1))
            self._is_framed = True
        plotter.reset_camera_clipping_range()
        self.say("")

    def _toggler(self, actor: Any) -> Callable[[], None]:
        def toggle() -> None:
            actor.visibility = not actor.visibility
            self._plotter.render()

        return toggle

    def say(self, message: str) -> None:
        self._plotter.add_text(
            message, position="upper_left", font_size=9, color="firebrick", name="message", render=False
        )
        self._plotter.render()

    def run(self, tick: Callable[[], None]) -> None:
        """Until the window is closed. The loop is Python's, not VTK's, so that Ctrl-C works."""
        plotter, exits = self._plotter, []
        plotter.iren.add_observer("ExitEvent", lambda *_: exits.append(True))
        try:
            plotter.show(auto_close=False, interactive_update=True)
            while not exits and plotter.render_window is not None:
                tick()
                time.sleep(_TICK)
                plotter.iren.process_events()
        finally:
            plotter.close()
