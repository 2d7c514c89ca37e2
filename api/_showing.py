"""`Model.show`: a window if there can be one, and otherwise a picture."""

import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from .csg.division import MAX_DEPTH
from .render.viewer import Window, why_no_window
from .runtime.checks import positive, whole_number
from .runtime.progress import is_notebook

if TYPE_CHECKING:
    from ._model import Model

DEFAULT_BOX_DEPTH = 12
_TICK = 0.05  # seconds


class Viewer:
    """Shows one model after another."""

    def __init__(self, boxes: bool | int, tolerance: float | None) -> None:
        depth = DEFAULT_BOX_DEPTH if boxes is True else boxes
        self._depth = None if boxes is False else whole_number(depth, "boxes", 0, MAX_DEPTH)
        self._tolerance = None if tolerance is None else positive(tolerance, "tolerance")
        self._obstacle = why_no_window()
        self._window: Window | None = None
        self.picture_path: str | None = None

    def draw(self, model: "Model") -> None:
        """If this raises, the last model stays."""
        if self._obstacle is None:
            mesh, division = model.mesh(self._tolerance), None if self._depth is None else model.divide(self._depth)
            self._window = self._window or Window()
            self._window.draw(mesh, division)
        elif self.picture_path is not None:
            model.render(self.picture_path)
        else:
            picture = model.render()
            descriptor, self.picture_path = tempfile.mkstemp(".png", "berncsg-")
            with os.fdopen(descriptor, "wb") as file:
                picture.save(file, "png")
            warnings.warn(
                f"No window can open, since {self._obstacle}. A picture is in {self.picture_path}", stacklevel=4
            )

    def say(self, message: str) -> None:
        if self._window:
            self._window.say(message)

    def run(self, tick: Callable[[], None] | None = None) -> None:
        """Wait for the window to close. Given `tick`, call it often; with no window, for ever."""
        if self._window:
            self._window.run(tick or (lambda: None))
        while tick and not self._window:
            tick()
            time.sleep(_TICK)


def show(model: "Model", boxes: bool | int, tolerance: float | None) -> str | None:
    if is_notebook():
        sys.modules["IPython.display"].display(model.render())
        return None
    viewer = Viewer(boxes, tolerance)
    viewer.draw(model)
    viewer.run()
    return viewer.picture_path
