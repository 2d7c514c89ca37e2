"""`Model.show`: a view in a notebook, a window if there can be one, and otherwise a picture."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from .csg.division import MAX_DEPTH
from .intervals.states import STATE_NAMES
from .render.preview.figure import figure_of
from .render.preview.raster import picture
from .render.viewer import Window, why_no_window
from .runtime.arrays import Floats
from .runtime.checks import positive, whole_number
from .runtime.errors import warn
from .runtime.files import written_whole
from .runtime.progress import is_notebook

if TYPE_CHECKING:
    from trimesh import Trimesh

    from ._model import Model

DEFAULT_BOX_DEPTH = 12
_PICTURE_SIZE = (800, 600)  # pixels, of the quick picture that stands in for a window
_POLL_SECONDS = 0.02  # between ticks when there is no window; longer would answer later, shorter would use more CPU


class _Contents:
    """The options of `show`, checked: they say what a view holds of a model."""

    def __init__(self, boxes: bool | int, tolerance: float | None) -> None:
        depth = DEFAULT_BOX_DEPTH if boxes is True else boxes
        self._depth = None if boxes is False else whole_number(depth, "boxes", 0, MAX_DEPTH)
        self._tolerance = None if tolerance is None else positive(tolerance, "tolerance")

    def of(self, model: "Model") -> tuple["Trimesh", list[Floats]]:
        """The model's mesh, and if they are wanted the `(n, 2, 3)` boxes of each state."""
        mesh = model.mesh(self._tolerance)
        if self._depth is None:
            return mesh, []
        division = model.divide(self._depth)
        return mesh, [division.bounds[division.state == state] for state in range(len(STATE_NAMES))]


class Viewer:
    """Shows one model after another. With no window it writes a picture: ray traced, or if `is_quick`, of the mesh."""

    def __init__(self, boxes: bool | int, tolerance: float | None, is_quick: bool = False) -> None:
        self._contents, self._is_quick = _Contents(boxes, tolerance), is_quick
        self._obstacle = why_no_window()
        self._window: Window | None = None
        self.picture_path: str | None = None

    def draw(self, model: "Model") -> None:
        """Show this model in place of the last one, which stays if this raises."""
        if self._obstacle is None:
            contents = self._contents.of(model)
            self._window = self._window or Window()
            self._window.draw(*contents)
            return
        image = picture(figure_of(*self._contents.of(model)), _PICTURE_SIZE) if self._is_quick else model.render()
        path = self.picture_path or _new_picture_path()
        with written_whole(path) as draft:
            image.save(draft, compress_level=1)
        if self.picture_path is None:
            self.picture_path = path
            warn(f"No window can open, since {self._obstacle}. A picture is in {path}")

    def say(self, message: str) -> None:
        if self._window:
            self._window.say(message)

    def run(self, tick: Callable[[], None] | None = None) -> None:
        """Wait for the window to close. Given `tick`, call it often; with no window, for ever."""
        if self._window:
            self._window.run(tick or (lambda: None))
        elif tick:
            while True:
                tick()
                time.sleep(_POLL_SECONDS)


def _new_picture_path() -> str:
    descriptor, path = tempfile.mkstemp(".png", "berncsg-")
    os.close(descriptor)
    return path


def show(model: "Model", boxes: bool | int, tolerance: float | None) -> str | None:
    if is_notebook():
        from .render.preview.page import bundle

        sys.modules["IPython.display"].display(bundle(*_Contents(boxes, tolerance).of(model)), raw=True)
        return None
    viewer = Viewer(boxes, tolerance)
    viewer.draw(model)
    viewer.run()
    return viewer.picture_path
