"""The choice among the tests that prove a root unique, and whether each applies to a system."""

import numpy as np

from ...runtime.arrays import Floats, Ints
from ...runtime.errors import Error
from ..expansion import TooLarge, multiplied_out
from ..system import System, sizes
from ..tape import Tape
from .certification import TESTS, Findings, certify, polish
from .chebyshev import ChebyshevForm, chebyshev_form
from .coefficient_tests import prove


def check_test(test: str, system: System) -> None:
    """Raise an error unless the test applies to the system."""
    if test == "auto":
        return
    m, n = len(system.equations), len(system.variables)
    row_sizes = sizes(system)[:m]
    if m != n:
        cause, remedy = f"as many equations as unknowns, and this system has {m} in {n}", "auto"
    elif test != "krawczyk" and not all(size.is_polynomial for size in row_sizes):
        cause, remedy = "polynomial equations", "krawczyk"
    elif test == "kantorovich" and (degree := max(size.total_degree for size in row_sizes)) > 2:
        cause, remedy = f"quadratic equations, and this system has degree {degree}", "miranda"
    else:
        return
    raise Error(f'The test "{test}" needs {cause}. Use test="{remedy}".')


class Prover:
    """Certifies boxes by one test. `"auto"` is Krawczyk's, and then Miranda's if a method has the `form` at hand."""

    def __init__(self, test: str, system: System, box: Floats, tape: Tape, form: ChebyshevForm | None = None) -> None:
        self.tape, self._test = tape, test
        if test in ("miranda", "kantorovich"):
            try:
                equations = System(system.variables, system.equations, ())
                form = chebyshev_form(multiplied_out(equations, box), len(system.variables))
            except TooLarge as cause:
                raise TooLarge(f'The test "{test}" does not apply. {cause} Use test="krawczyk".') from None
        is_square = form is not None and form.equations == len(system.equations) == len(system.variables)
        self._form = form if is_square and test != "krawczyk" else None

    def certify(self, boxes: Floats) -> Findings:
        """Narrow boxes in place, and say what each holds. Krawczyk's operator narrows them, whichever test proves."""
        may_prove = self._test in ("auto", "krawczyk")
        # The other tests try each box as it was given first. Narrowed to its rounding, it would give too small a
        # region to tell its root from a neighbour's.
        trials = [boxes] if may_prove else [boxes.copy(), boxes]
        findings = certify(self.tape, boxes, may_prove)
        for trial in trials:
            chosen = np.flatnonzero(findings.is_open)
            if self._form is not None and (len(chosen) or not len(boxes)):  # a call on nothing is for compiling
                is_settled, roots, regions = prove(self._form, trial[chosen], self._test == "kantorovich")
                self._record(boxes, findings, chosen[is_settled], roots[is_settled], regions[is_settled])
        return findings

    def _record(self, boxes: Floats, findings: Findings, chosen: Ints, roots: Floats, regions: Floats) -> None:
        """Polish these boxes' roots on the formulas as written, and check them against the inequalities."""
        if not len(chosen):
            return
        polished = boxes[chosen]
        results = polish(self.tape, polished, roots)
        is_done = ~results.is_open
        done = chosen[is_done]
        boxes[done] = polished[is_done]
        findings.verdicts[done] = results.verdicts[is_done]
        findings.regions[done] = regions[is_done]
        findings.tests[done] = TESTS.index("miranda" if self._test == "auto" else self._test)
