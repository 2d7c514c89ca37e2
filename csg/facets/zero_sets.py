"""`ZeroSet`: the surface of a primitive, with its normals, and Newton's method to move points onto it."""

import numpy as np

from ...primitives.base import Primitive
from ...primitives.packing import answers_by, pack
from ...primitives.queries import Query
from ...runtime.arrays import Floats
from ...runtime.pool import run_tasks
from .vector_arrays import box_of, norms

POINTS_PER_TASK = 16_384  # enough to hide the cost of a call, and few enough to make a task for every core


class ZeroSet:
    def __init__(self, primitive: Primitive, box: Floats, frame: Floats | None = None) -> None:
        """Prepare for points within a box. `frame` is a 3 x 4 map from their coordinates to the primitive's."""
        frame = np.eye(3, 4) if frame is None else frame
        self._linear, self._offset = frame[:, :3], frame[:, 3]
        self._packed = pack([primitive], box_of(box @ self._linear.T + self._offset))

    def step(self, points: Floats) -> tuple[Floats, Floats]:
        """The points after one step of Newton's method, and the unit normals where they were."""
        moved, normals = np.empty_like(points), np.empty_like(points)

        def task(span: slice) -> None:
            local = np.einsum("ij,nj->ni", self._linear, points[span]) + self._offset
            found = answers_by(Query.GRADIENTS, self._packed, local)
            gradients = np.einsum("ni,ij->nj", found[:, 1:], self._linear)
            slopes = norms(gradients)[:, None]
            with np.errstate(all="ignore"):
                normals[span] = gradients / slopes
                moved[span] = points[span] - np.nan_to_num(found[:, :1] / slopes * normals[span])

        run_tasks(task, [slice(k, k + POINTS_PER_TASK) for k in range(0, len(points), POINTS_PER_TASK)], "refining")
        return moved, normals

    def normals(self, points: Floats) -> Floats:
        return self.step(points)[1]

    def projected(self, points: Floats, steps: int = 3) -> Floats:
        """The points moved onto the surface, which they must be near."""
        for _ in range(steps):
            points, _ = self.step(points)
        return points
