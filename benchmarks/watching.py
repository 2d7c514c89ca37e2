"""Seconds from saving a script until `berncsg view --watch` has drawn it, beside a new run of `berncsg mesh`.

It uses a window if there is a display, and otherwise the picture: run it under `xvfb-run -s -noreset` too.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from harness import timed

COMMAND = [sys.executable, "-c", "import sys, berncsg._cli; sys.exit(berncsg._cli.main())"]
PARTS = {
    "drilled block": "bc.box((60, 40, {size})) - bc.cylinder(3, 30, (20, 0, 0)).polar_array(6)",
    "lettered enclosure": "bc.rectangle((90, 50), fillet=6).extrude({size}, bottom=0).shell(2, open='z')"
    " | bc.text('Spare fuses, 5 A', 9, align='center').extrude(1, bottom=2)",
}
SAVES = 7


def delays(script, expression):
    def save(size):
        script.write_text(f"import berncsg as bc\nprint('ran', flush=True)\nmodel = {expression.format(size=size)}\n")

    save(10)
    found = []
    with subprocess.Popen([*COMMAND, "view", script, "--watch"], stdout=subprocess.PIPE, text=True) as viewer:
        try:
            viewer.stdout.readline()
            for size in range(11, 12 + SAVES):
                save(size)
                before = sum(psutil.Process(viewer.pid).cpu_times()[:2])
                seconds = timed(next, (line for line in viewer.stdout if "reloaded" in line))[0]
                found.append((seconds, sum(psutil.Process(viewer.pid).cpu_times()[:2]) - before))
                time.sleep(0.3)
        finally:
            viewer.kill()
    return found[1:]  # the first save waits for the viewer to start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "part.py")
        for name, expression in PARTS.items():
            seconds, work = zip(*delays(script, expression), strict=True)
            anew = timed(subprocess.check_output, [*COMMAND, "mesh", script, "-o", Path(folder, "part.stl")])[0]
            print(
                f"{name}: median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s, "
                f"with {statistics.median(work):.2f} s of CPU; a new run {anew:.2f} s"
            )
