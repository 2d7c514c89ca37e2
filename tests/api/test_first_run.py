"""A plain script, with no guard on its main code, and an empty cache."""

import os
import subprocess
import sys

import numpy as np
import pytest
import trimesh

SCRIPT = """
import sys
import berncsg as bc
from berncsg.runtime.native.helpers import Helper

{preparation}
done, work = [], Helper.machine_code
Helper.machine_code = lambda *arguments: done.append(work(*arguments)) or done[-1]
bc.set_threads(2)
bc.Model(bc.box(10) - bc.cylinder(2, 20)).save("block.stl", tolerance=0.001)
print(bool(done), [name for name in ("flint", "numba", "scipy", "trimesh") if name in sys.modules])
"""


@pytest.mark.parametrize(
    "preparation, is_helped",
    [
        ("open('kernels', 'w')  # a file is in the cache's way", True),
        ("sys.executable = '/no/such/python'", False),
        ("start = Helper.__init__; Helper.__init__ = lambda self: start(self) or self.kill()", False),
    ],
)
def test_a_part_is_saved_without_heavy_imports_whether_or_not_helpers_work(tmp_path, preparation, is_helped):
    (tmp_path / "part.py").write_text(SCRIPT.format(preparation=preparation))
    settings = os.environ | {"BERNCSG_CACHE_DIR": str(tmp_path / "kernels")}
    process = subprocess.run([sys.executable, "part.py"], cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert process.stdout == f"{is_helped} []\n", process.stderr
    assert all(line.startswith("berncsg: ") for line in process.stderr.splitlines())
    mesh = trimesh.load(tmp_path / "block.stl")
    assert mesh.is_watertight and mesh.volume == pytest.approx(1000 - 40 * np.pi, rel=1e-3)
