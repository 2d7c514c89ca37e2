"""`solve`: every real solution of a system within a box or a simplex."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.checks import one_of, positive, whole_number
from ..runtime.errors import warn_unresolved
from ..runtime.memory import within_memory
from .methods.barycentric import Barycentric
from .methods.polytope import Polytope
from .methods.tensor import MAX_COEFFICIENTS, MAX_DEGREE, Tensor
from .problem import pose
from .results import Solutions
from .search.gathering import gather
from .search.loop import Limits, Search, far_centre
from .search.method import Method
from .system import System, sizes, tensor_degrees

METHODS: dict[str, Callable[[System, Floats], Method]] = {
    "tensor": Tensor,
    "barycentric": Barycentric,
    "polytope": Polytope,
}
_SMALL_TENSOR = 300  # the methods tie on quadrics in five unknowns, which have 243 coefficients


@within_memory("Solving this system", "Use smaller bounds, or max_iterations.")
def solve(
    equations: Any,
    bounds: Mapping[str, Any] | None = None,
    method: str = "auto",
    tolerance: float = 1e-8,
    inequalities: Any = (),
    *,
    simplex: Any = None,
    variables: Iterable[str] | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
) -> Solutions:
    """Find every point within `bounds`, or within a `simplex` in `variables`, where the system holds.

    Formulas are text, fields or polynomials; one with no relation means `= 0`, or `<= 0` among the inequalities.
    `bounds` maps each variable to `(lo, hi)`. Boxes are split down to `tolerance`. At `time_limit` seconds or
    `max_iterations` the search stops with a warning, and gives the roots so far and the undecided boxes.
    """
    one_of(method, "method", ("auto", *METHODS))
    limits = Limits(
        positive(tolerance, "tolerance"),
        math.inf if max_iterations is None else whole_number(max_iterations, "max_iterations", 1, 2**62),
        None if time_limit is None else positive(time_limit, "time_limit"),
    )
    problem = pose(equations, inequalities, bounds, simplex, variables)
    system, box = problem.system, problem.box
    if method == "auto":
        method = _best_method(system)
    make_first, origin = METHODS[method], far_centre(box)
    if method == "barycentric" and problem.simplex is not None:
        make_first, origin = partial(Barycentric, simplex=problem.simplex), np.zeros_like(origin)
    harvest = Search(system, METHODS[method], limits).run(box, origin, make_first)
    undecided = np.clip(harvest.undecided, box[0], box[1])
    if len(undecided):
        warn_unresolved(
            f"The search stopped at a limit after {harvest.iterations:,} iterations, with {len(undecided):,} boxes "
            "undecided. Allow it longer or narrow the bounds. For a curve of solutions, raise the tolerance."
        )
    return Solutions(
        system.variables, *gather(problem, harvest, limits.tolerance), undecided, harvest.iterations, method
    )


def _best_method(system: System) -> str:
    """A box costs the tensor method its coefficients, and the polytope method about the square of its monomials."""
    n, row_sizes = len(system.variables), sizes(system)
    degrees = tensor_degrees(system.variables, row_sizes)
    count = math.prod(degree + 1 for degree in degrees)
    is_too_large = max(degrees) > MAX_DEGREE or count * (len(row_sizes) + 1) > MAX_COEFFICIENTS
    if is_too_large or not all(size.is_polynomial for size in row_sizes):
        return "polytope"
    dense = math.comb(n + max(size.total_degree for size in row_sizes), n)
    sparse = n + sum(size.terms * size.total_degree for size in row_sizes)
    return "tensor" if count <= max(_SMALL_TENSOR, min(dense, sparse) ** 2 // 3) else "polytope"
