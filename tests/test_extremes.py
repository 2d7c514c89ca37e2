"""A quick sample of the cases in `extremes/`."""

import pytest
from extremes import CASES, outcomes


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.__name__)
def test_what_is_proved_is_true(case):
    counts = outcomes(case, range(20 + 5 * CASES[case]))
    assert counts["held"] > counts["refused"]
