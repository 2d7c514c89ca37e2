"""`berncsg view --watch` with no window."""

import os
import re
import subprocess
import sys

import pytest
from PIL import Image


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_script_s_helpers_are_watched_too(tmp_path):
    (tmp_path / "part.py").write_text("import berncsg as bc, paints\nmodel = bc.box(1).color(paints.COLOR)")
    (tmp_path / "paints.py").write_text("COLOR = '#f00'")
    code = "import signal, berncsg._cli; signal.alarm(300); berncsg._cli.main()"
    environment = os.environ | {"DISPLAY": "", "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", code, "view", str(tmp_path / "part.py"), "--watch"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
        try:
            path = next(found[1] for line in run.stdout if (found := re.search("picture is in (.*)", line)))
            for color, channel in ("#00f", 2), ("#0f0", 1):
                (tmp_path / "paints.py").write_text(f"COLOR = '{color}'")
                assert any("reloaded" in line for line in run.stdout)
                with Image.open(path) as picture:
                    assert (middle := picture.getpixel((400, 300)))[channel] == sum(middle) > 0
        finally:
            run.kill()
