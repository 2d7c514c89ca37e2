"""`solve`: every real solution of a system within a box or a simplex."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np

from ..polynomials.formulas.power import NotPolynomial
from ..runtime.arguments import Matrix
from ..runtime.arrays import Floats
from ..runtime.checks import one_of, positive, whole_number
from ..runtime.errors import Error, warn_unresolved
from ..runtime.memory import within_memory
from .expansion import TooLarge
from .methods.barycentric import Barycentric
from .methods.envelope import Envelope
from .methods.polytope import Polytope
from .methods.tensor import MAX_COEFFICIENTS, MAX_DEGREE, Tensor
from .problem import Ends, Formula, pose
from .results import Solutions
from .search.certification import TESTS
from .search.gathering import gather
from .search.loop import Limits, Search, far_centre
from .search.method import Method
from .search.proofs import check_test
from .system import System, sizes, tensor_degrees

METHODS: dict[str, Callable[..., Method]] = {
    "envelope": Envelope,
    "tensor": Tensor,
    "barycentric": Barycentric,
    "polytope": Polytope,
}
# The methods that have each contraction.
CONTRACTIONS = {
    "hull": ("tensor", "barycentric"),
    "mourrain": ("tensor", "barycentric"),
    "bernstein": ("polytope",),
    "beaumont": ("polytope",),
}
_MANY_UNKNOWNS = 30  # the envelope and polytope methods tie on the icosahedron, which has 30 unknowns
_MANY_CONSTRAINTS = 200  # the envelope method holds a dense row and a column for each
_SMALL_TENSOR = 300  # the methods tie on quadrics in five unknowns, which have 243 coefficients


@within_memory("Solving this system", "Use smaller bounds, or max_iterations.")
def solve(
    equations: Formula | Iterable[Formula],
    bounds: Mapping[str, Ends] | None = None,
    method: str = "auto",
    tolerance: float = 1e-8,
    inequalities: Formula | Iterable[Formula] = (),
    *,
    simplex: Matrix | None = None,
    variables: Iterable[str] | None = None,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    test: str = "auto",
    contraction: str = "auto",
) -> Solutions:
    """Find every point within `bounds`, or within a `simplex` in `variables`, where a system holds, as `Solutions`.

        bc.solve(["x^2 + y^2 = 25", "x*y = 12"], {"x": (-9, 9), "y": (-9, 9)})

    Formulas are text, fields or polynomials; one with no relation means `= 0`, or `<= 0` among the inequalities.
    `bounds` maps each variable to `(lo, hi)`. Boxes are split until they are `tolerance` wide. At `time_limit` seconds
    or `max_iterations` boxes, if given, the search warns and gives the roots so far and the undecided boxes.

    `method` is "envelope", "tensor", "barycentric" or "polytope". `test`, which proves a root unique, is "krawczyk",
    "miranda" or "kantorovich". `contraction`, which shrinks a box, is "hull", "mourrain", "bernstein" or "beaumont".
    For each, "auto" chooses one to suit the system.
    """
    one_of(method, "method", ("auto", *METHODS))
    one_of(test, "test", ("auto", *TESTS))
    one_of(contraction, "contraction", ("auto", *CONTRACTIONS))
    limits = Limits(
        positive(tolerance, "tolerance"),
        math.inf if max_iterations is None else whole_number(max_iterations, "max_iterations", 1, 2**62),
        None if time_limit is None else positive(time_limit, "time_limit"),
    )
    problem = pose(equations, inequalities, bounds, simplex, variables)
    system, box = problem.system, problem.box
    check_test(test, system)
    make_first = make_method = _method_factory(method, contraction, system)
    origin = far_centre(box)
    if method == "barycentric" and problem.simplex is not None:
        make_first, origin = partial(make_method, simplex=problem.simplex), np.zeros_like(origin)
    found = Search(system, make_method, test, limits).run(box, origin, make_first)
    undecided = np.clip(found.undecided, box[0], box[1])
    if len(undecided):
        warn_unresolved(
            f"The search stopped at a limit after {found.iterations:,} iterations, with {len(undecided):,} boxes "
            "undecided. Allow it longer or narrow the bounds. For a curve of solutions, raise the tolerance."
        )
    points, boxes, tests = gather(problem, found, test, limits.tolerance)
    unique = np.array([name is not None for name in tests], bool)
    return Solutions(system.variables, points, boxes, unique, undecided, found.iterations, found.method, tuple(tests))


def _method_factory(method: str, contraction: str, system: System) -> Callable[..., Method]:
    """What makes the chosen method for a system and a box. A contraction chooses the method if that is "auto"."""
    if contraction == "auto":
        return _best_method if method == "auto" else METHODS[method]
    owners = CONTRACTIONS[contraction]
    if method not in ("auto", *owners):
        choices = " or ".join(f'method="{name}"' for name in owners)
        raise Error(f'The contraction "{contraction}" does not apply to the {method} method. Use {choices}.')
    if "polytope" not in owners and not all(size.is_polynomial for size in sizes(system)):
        raise Error(f'The contraction "{contraction}" takes only polynomials. Leave it out.')
    return partial(METHODS[owners[0] if method == "auto" else method], contraction=contraction)


def _best_method(system: System, box: Floats) -> Method:
    with suppress(NotPolynomial, TooLarge):
        if len(system.variables) <= _MANY_UNKNOWNS and len(system.fields) <= _MANY_CONSTRAINTS:
            return Envelope(system, box)
    return METHODS[_tensor_or_polytope(system)](system, box)


def _tensor_or_polytope(system: System) -> str:
    """The cheaper method on a box: the tensor's cost is its size, and the polytope's about its monomials squared."""
    n, row_sizes = len(system.variables), sizes(system)
    degrees = tensor_degrees(system.variables, row_sizes)
    count = math.prod(degree + 1 for degree in degrees)
    is_too_large = max(degrees) > MAX_DEGREE or count * (len(row_sizes) + 1) > MAX_COEFFICIENTS
    if is_too_large or not all(size.is_polynomial for size in row_sizes):
        return "polytope"
    dense = math.comb(n + max(size.total_degree for size in row_sizes), n)
    sparse = n + sum(size.terms * size.total_degree for size in row_sizes)
    return "tensor" if count <= max(_SMALL_TENSOR, min(dense, sparse) ** 2 // 3) else "polytope"
