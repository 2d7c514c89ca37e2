"""What all commands share: their inputs, their errors and their exit status."""

import os
import pty
import select
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh

import berncsg as bc
from berncsg._cli import main

COMMAND = Path(sys.executable).with_name("berncsg")
SCRIPT = "import berncsg as bc\r\n# café\r\nmodel = bc.box(2) - bc.box(1, center=(0, 0, 1))\r\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_mesh_of_a_script(encoding):
    Path("a part.PY").write_bytes(SCRIPT.encode(encoding))
    assert main(["mesh", "a part.PY", "-o", "out.stl"]) == 0
    assert trimesh.load("out.stl").volume == pytest.approx(7.5)


def test_voxels_of_a_formula_that_begins_with_a_minus():
    bounds = ["--bounds", "-1e0", "-1", "-1", "1", "1", "1"]
    assert main(["voxelize", "--formula", "-x+1/2", *bounds, "--shape", "4", "2", "1", "-o", "out.npz"]) == 0
    assert np.load("out.npz")["filled"][:, 0, 0].tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    "script, words, expected",
    [
        ("import berncsg as bc\n\nmodel = bc.sphere(-1)\n", [], "line 3: `model = bc.sphere(-1)`: radius"),
        ("x = 1\nmodel = (\n", [], "line 2"),
        ("x = 1 / 0\n", [], "line 1: `x = 1 / 0`: ZeroDivisionError"),
        ("x = 1\n", [], "variable `model`"),
        (SCRIPT, ["--tolerance", "-1"], "tolerance"),
        (SCRIPT, ["--threads", "0"], "threads"),
        (None, [], "Cannot read"),
    ],
)
def test_bad_input_is_one_line(capsys, script, words, expected):
    if script:
        Path("part.py").write_text(script)
    assert main(["mesh", "part.py", "-o", "out.stl", *words]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert expected in line and not Path("out.stl").exists()


def test_version_and_help():
    assert subprocess.check_output([COMMAND, "--version"], text=True).strip() == f"berncsg {bc.__version__}"
    assert "--tolerance" in subprocess.check_output([COMMAND, "mesh", "--help"], text=True)


def test_long_work_shows_progress_and_ctrl_c_leaves_nothing():
    terminal, its_end = pty.openpty()
    size = ["--bounds", "-9", "-9", "-9", "9", "9", "9", "--shape", "700"]
    words = [COMMAND, "voxelize", "--formula", "sin(40x*y)+cos(50y*z)+sin(60z*x)", *size, "-o", "out.npz"]
    settings, shown = os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "20"}, b""
    # A shell's background job ignores Ctrl-C, and would pass that on to the command.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(words, stderr=its_end, env=settings)
    signal.signal(signal.SIGINT, handler)
    try:
        while b"voxelizing" not in shown and select.select([terminal], [], [], 240)[0]:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
    assert b"voxelizing" in shown and list(Path().iterdir()) == []
