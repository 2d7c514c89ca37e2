"""`berncsg solve`, and its files of equations."""

import json

import numpy as np
import pytest

from berncsg._cli import main

PHC = " 2\n x**2 + y**2\n   - 2.5E+01;\n x*y -\n 12;\n\nTITLE : a circle; and a hyperbola\n\nTHE SOLUTIONS :\n4 2\n"
LINES = "# a circle and a hyperbola\nx² + y² = 25\n\n-12 + xy  # starts with a sign\nx in [-9, 3pi]\ny in [-9, 9]\n"
ROOTS = np.array([(-4, -3), (-3, -4), (3, 4), (4, 3)])


def points(capsys, *words):
    assert main(["solve", *map(str, words), "--json"]) == 0
    return np.array([root["point"] for root in json.loads(capsys.readouterr().out)["roots"]])


def test_formulas_give_a_table(capsys):
    assert main(["solve", "x^2+y^2=25", "-x*y+12", "x>y", "--bounds", "-9:9", "x=0:9"]) == 0
    header, row, summary = capsys.readouterr().out.splitlines()
    assert header.split()[:2] == ["x", "y"] and row.split()[:2] == ["4", "3"] and summary == "1 proved root; complete"


@pytest.mark.parametrize("text", [PHC, LINES, "x^2+y^2-25; x*y-12;", "x^2+y^2-25;\nx*y-12"])
@pytest.mark.parametrize("encoding, newline", [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_files(text, encoding, newline, tmp_path, capsys):
    (tmp_path / "system").write_text(text, encoding=encoding, newline=newline)
    assert points(capsys, tmp_path / "system", "--bounds", "-9:9") == pytest.approx(ROOTS)


@pytest.mark.parametrize(
    "text, options, root",
    [
        ("2\n p[1,2]*p[2,1] - 6;\n p[1,2] - 2;", [], {"p[1,2]": 2, "p[2,1]": 3}),
        ("3\n u - 2;\n v - 3;\n 2E-1*uv - 1;", ["u=0:9", "v=0:9"], {"u": 2, "uv": 5, "v": 3}),
        ("2\n pi - 1;\n max*pi - 2;", [], {"max": 2, "pi": 1}),
        ("1\n x - sin(pi/2);", [], {"x": 1}),
        ("x[0] + x[1] = 5\nx[0] = 2[x[1] - 2]\nx[0] in [0, 3]", [], {"x[0]": 2, "x[1]": 3}),
    ],
)
def test_names_are_whole_words(text, options, root, tmp_path, capsys):
    (tmp_path / "system").write_bytes(f"{text}\n# 連立、方程式\n".encode("cp932"))
    assert main(["solve", str(tmp_path / "system"), "--json", "--bounds", "-9:9", *options]) == 0
    report = json.loads(capsys.readouterr().out)
    (found,) = report["roots"]
    assert dict(zip(report["variables"], found["point"], strict=True)) == pytest.approx(root)


def test_a_simplex(capsys):
    assert points(capsys, "x^2+y^2-25", "x*y-12", "--simplex", "0,0", "9,0", "9,9") == pytest.approx(ROOTS[3:])


@pytest.mark.filterwarnings("default")
def test_a_limit_is_reported_in_the_file(tmp_path, capsys):
    assert main(["solve", "sin(x)", "--bounds", "0:99", "--max-iterations", "3", "-o", str(tmp_path / "out.json")]) == 0
    report = json.loads((tmp_path / "out.json").read_text())
    assert not report["complete"] and report["undecided"] and "warning" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text, message",
    [
        ("x-1\ny+*2", "line 2"),
        ("3\nx-1;\ny-1;", "promises 3"),
        ("1\nx-1;\ny-1;", "promises only 1"),
        ("1\nx-i;", "imaginary"),
        ("# nothing", "no equations"),
        ("x-y\nx in [0, 1]", "no bounds for y"),
        ("x\nx in [0, y]", "bounds of x"),
    ],
)
def test_bad_files(text, message, tmp_path, capsys):
    (tmp_path / "system.txt").write_text(text)
    assert main(["solve", str(tmp_path / "system.txt")]) == 1 and message in capsys.readouterr().err


def test_a_missing_file_is_not_read_as_a_formula(capsys):
    assert main(["solve", "missing.txt"]) == 1 and "Cannot read" in capsys.readouterr().err
