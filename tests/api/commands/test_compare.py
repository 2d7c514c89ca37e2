"""`berncsg compare`."""

import json

import pytest

from berncsg._cli import main

CIRCLE = ["compare", "x^2+y^2-x-y+17/50", "--bounds", "0", "0", "1", "1"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_prints_saves_and_plots(tmp_path, capsys):
    options = "--grid 50 --exact --methods power,bernstein-interval -o a.json --plot a.png --plot-resolution b.svg"
    assert main([*CIRCLE, *options.split()]) == 0
    assert ["unknown", "131", "145", "356", "632"] in map(str.split, capsys.readouterr().out.splitlines())
    assert json.loads((tmp_path / "a.json").read_text())["methods"][1]["unknown"] == 356
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.json", "a.png", "b.svg"]


def test_bounds_are_exact_and_may_be_negative(capsys):
    assert main(["compare", "-3x + 1", *"--bounds -1/3 -1 2/3 1 --grid 3 1 --methods power --exact".split()]) == 0
    assert capsys.readouterr().out.splitlines()[2].split()[:4] == ["power", "0", "1", "2"]


def test_with_no_window_a_plot_goes_to_a_new_file(tmp_path, monkeypatch):
    monkeypatch.setattr("berncsg.csg.comparison.plots.can_open_window", lambda: False)
    (tmp_path / "comparison.png").write_text("kept")
    assert main([*CIRCLE, "--depth", "3", "--methods", "power", "--plot"]) == 0
    assert (tmp_path / "comparison.png").read_text() == "kept"
    assert (tmp_path / "comparison-2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--grid 4 4 4", "does not match"),
        ("--grid many", "takes numbers"),
        ("--bounds 0 1", "X0 Y0 X1 Y1"),
        ("--bounds 0 1 0 1", "empty box"),
        ("--methods fast", "one of power"),
        ("--plot a.doc", ".png"),
        ("-o missing/a.csv", "folder"),
    ],
)
def test_bad_input_gets_one_line_before_any_work(options, cause, capsys):
    assert main([*CIRCLE, *options.split()]) == 1
    output = capsys.readouterr()
    assert cause in output.err and output.err.count("\n") == 1 and not output.out
