import runpy
from pathlib import Path

import numpy as np
import pytest

import berncsg as bc

EXAMPLE = runpy.run_path(Path(__file__).parents[2] / "examples" / "thesis_tables.py")


@pytest.mark.parametrize("name", ["9.1", "9.4", "9.5", "9.6"])
def test_a_table_comes_out_as_printed(name, capsys):
    EXAMPLE["show"](name)
    assert f"Table {name}: as printed" in capsys.readouterr().out


def test_the_per_cell_experiment_is_interval_arithmetic_on_each_cell():
    text, bounds = "x^2 + y^3 + z - 1/2", ((0, 0, 0), (1, 1, 1))
    table = EXAMPLE["per_cell_table"](bc.compare(text, bounds, 2, "power"), text, bounds)
    method = "bernstein-interval"
    cells = [(np.divide(corner, 2), np.add(corner, 1) / 2) for corner in np.ndindex(2, 2, 2)]
    counts = sum(np.array(bc.compare(text, cell, 1, method, exact=True).counts(method)) for cell in cells)
    assert table.sum(axis=0).tolist() == counts.tolist() == [0, 0, 8]
