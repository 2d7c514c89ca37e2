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
_PROBE_SECONDS = 60  # a probe that takes longer is taken to have hung, and no window is opened
_POLL_SECONDS = 0.01  # between looks at the window's events
_LEGEND_LEFT, _LEGEND_BOTTOM, _LEGEND_SPACING = 12, 150, 26  # pixels; it stands above the axes
_QUIETLY = {"reset_camera": False, "render": False}  # one frame is drawn, once all is in place


def why_no_window() -> str | None:
    """The reason why no window can open here, or None if one can."""
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        return "there is no display"
    return None if _has_opengl(os.environ.get("DISPLAY")) else "there is no usable OpenGL"


@cache
def _has_opengl(display: str | None) -> bool:
    """Try OpenGL in a child process. The display is an argument only so that the answer is cached for each."""
    try:
        command = [sys.executable, "-P", "-c", _PROBE]
        return subprocess.run(command, capture_output=True, timeout=_PROBE_SECONDS).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


class Window:
    """A PyVista window that shows one mesh after another."""

    def __init__(self) -> None:
        import pyvista

        self._plotter = pyvista.Plotter(title="berncsg", off_screen=False, notebook=False)
        self._plotter.add_axes()
        self._actors: list[Any] = []
        self._is_framed = False

    def draw(self, mesh: Any, boxes_by_state: list[Floats]) -> None:
        """Replace what is shown by a Trimesh and a division's boxes. The camera is set only the first time."""
        self._plotter.remove_actor(self._actors, render=False)
        self._actors = []
        if len(mesh.faces):
            self._add_surface(mesh)
        for state, boxes in enumerate(boxes_by_state):
            if len(boxes):
                self._add_boxes(state, boxes)
        if self._actors and not self._is_framed:
            self._plotter.view_vector(VIEWS["default"], viewup=(0, 0, 1))
            self._is_framed = True
        self._plotter.reset_camera_clipping_range()
        self.say("")

    def _add_surface(self, mesh: Any) -> None:
        import pyvista

        surface = pyvista.PolyData.from_regular_faces(np.array(mesh.vertices), np.array(mesh.faces))
        surface.cell_data["colors"] = face_colors(mesh)
        look = {"smooth_shading": True, "split_sharp_edges": True, "feature_angle": CREASE, "specular": 0.25}
        actor = self._plotter.add_mesh(surface, scalars="colors", rgb=True, specular_power=40, **look, **_QUIETLY)
        self._actors.append(actor)

    def _add_boxes(self, state: int, boxes: Floats) -> None:
        """Draw the boxes of one state, with a line in the legend and a function key that hides them."""
        import pyvista

        plotter, key = self._plotter, f"F{state + 1}"
        color, opacity = BOX_LOOKS[state]
        lines = pyvista.line_segments_from_points(box_edges(boxes).reshape(-1, 3))
        edges = plotter.add_mesh(lines, color=color, opacity=opacity, lighting=False, **_QUIETLY)
        label = f"{STATE_NAMES[state]}: {len(boxes):,}  ({key})"
        position = _LEGEND_LEFT, _LEGEND_BOTTOM + _LEGEND_SPACING * state
        self._actors += [edges, plotter.add_text(label, position=position, font_size=10, color=color, render=False)]

        def toggle() -> None:
            edges.visibility = not edges.visibility
            plotter.render()

        plotter.clear_events_for_key(key)
        plotter.add_key_event(key, toggle)

    def say(self, message: str) -> None:
        self._plotter.add_text(
            message, position="upper_left", font_size=9, color="firebrick", name="message", render=False
        )
        self._plotter.render()

    def run(self, tick: Callable[[], None]) -> None:
        """Call `tick` often until the window is closed. The loop is Python's, not VTK's, so that Ctrl-C works."""
        plotter, exits = self._plotter, []
        plotter.iren.add_observer("ExitEvent", lambda *_: exits.append(True))
        try:
            plotter.show(auto_close=False, interactive_update=True)
            while not exits and plotter.render_window is not None:
                tick()
                time.sleep(_POLL_SECONDS)
                plotter.iren.process_events()
        finally:
            plotter.close()
