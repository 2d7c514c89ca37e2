"""`berncsg render`, `info` and `view`, the last on a display of the test's own."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from math import pi
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import berncsg as bc
from berncsg._cli import main

BALL = ["--formula", "x^2 + y^2 + z^2 - 1"]
SCRIPT = 'import berncsg as bc\nmodel = bc.box(1).color("{}")\n'
GALLERY = ["chain_link", "heart", "barth_sextic", "sine_sheet", "gyroid", "bracket"]

# Edits the script while it is watched, and notes the colour in the middle of the window after each edit.
WATCHING = f"""
import pathlib, sys, warnings
from berncsg._cli import main
from berncsg.render.viewer import Window

warnings.filterwarnings("error", module="berncsg[.]")
script, edits, say = pathlib.Path(sys.argv[1]), ["model = (", {SCRIPT.format("blue")!r}], Window.say

def say_and_edit(window, message):
    say(window, message)
    window.has_news = True

def run(window, tick, run=Window.run):
    def tick_and_look():
        tick()
        if vars(window).pop("has_news", False):
            image = window._plotter.screenshot(sys.argv[2])
            print("sees", "rgb"[image[image.shape[0] // 2 + 9, image.shape[1] // 2 + 9, :3].argmax()])
            script.write_text(edits.pop(0)) if edits else window._plotter.iren.interactor.InvokeEvent("ExitEvent")
    run(window, tick_and_look)

Window.say, Window.run = say_and_edit, run
sys.exit(main(["view", str(script), "--watch", "--depth", "6", "--bounds", "-1", "-1", "-1", "1", "1", "1"]))
"""


@contextmanager
def display(*options):
    if not shutil.which("Xvfb"):
        pytest.skip("needs Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@pytest.mark.parametrize("name", GALLERY)
def test_the_gallery_renders(name, tmp_path):
    script = Path(__file__).parents[3] / "examples" / f"{name}.py"
    assert main(["render", str(script), "-o", str(tmp_path / "out.png"), "--size", "48x36"]) == 0
    image = np.asarray(Image.open(tmp_path / "out.png"))
    assert image.shape == (36, 48, 3) and 0.08 < (image < 250).any(axis=2).mean() < 0.7


def test_a_free_camera_matches_the_api(tmp_path):
    options = "--camera 0 -5 1 --target 0 0 1 --fov 50 --orthographic --background navy --no-shadows --size 32"
    assert main(["render", *BALL, "-o", str(tmp_path / "out.png"), *options.split()]) == 0
    camera, model = bc.Camera((0, -5, 1), (0, 0, 1), fov=50), bc.Model(bc.solid(BALL[1]))
    expected = model.render(size=32, view=camera, orthographic=True, background="navy", shadows=False)
    assert Image.open(tmp_path / "out.png").tobytes() == expected.tobytes()


def test_a_section(tmp_path, capsys):
    assert main(["render", *BALL, "--section", "y=-0.6", "-o", str(tmp_path / "cut.svg")]) == 0
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(0.64 * pi, rel=1e-3)
    assert (tmp_path / "cut.svg").read_text().startswith("<svg")


def test_info_rounds_the_volume_outward(capsys):
    assert main(["info", *BALL, "--rtol", "0.01"]) == 0
    report = capsys.readouterr().out
    lo, hi = map(float, re.search(r"volume +(\S+) to (\S+) \(proved\)", report).groups())
    assert 4.14 < lo < 4 * pi / 3 < hi < 4.24
    assert "area        12.6 " in report and "centre      (0, 0, 0) " in report and "(1.68, 0, 0)" in report


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("render -o out.png --size 0x5", "width must be"),
        ("render -o out.png --camera 1 2 3 --target 1 2 3", "same point"),
        ("render -o out.png --fov 30", "--camera"),
        ("view --watch", "needs an INPUT"),
        ("view --depth -1", "boxes must be"),
        ("info --rtol 0", "rtol must be"),
    ],
)
def test_bad_options(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([*words.split(), *BALL]) == 1
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_show_falls_back_to_a_picture(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.warns(UserWarning, match="there is no display"):
        assert Image.open(bc.box(1).show()).size == (800, 600)
    with display("-extension", "GLX") as name, pytest.warns(UserWarning, match="no usable OpenGL"):
        monkeypatch.setenv("DISPLAY", name)
        assert Path(bc.box(1).show()).parent == tmp_path


def test_watching_keeps_the_last_good_model(tmp_path):
    script = tmp_path / "part.py"
    script.write_text(SCRIPT.format("red"))
    with display() as name:
        command = [sys.executable, "-c", WATCHING, str(script), str(tmp_path / "window.png")]
        result = subprocess.run(
            command, env=os.environ | {"DISPLAY": name}, capture_output=True, text=True, timeout=400
        )
    assert result.returncode == 0, result.stderr
    assert re.findall(r"sees (\w)", result.stdout) == ["r", "r", "b"]
    assert "line 1" in result.stderr and "last good model is kept" in result.stderr
