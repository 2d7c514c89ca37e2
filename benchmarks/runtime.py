"""Start-up and threads.

Targets: importing berncsg no slower than numpy and numba; the README's example in about 2 s as a whole process, and
under a minute with its first compile; two threads 1.7 times as fast as one.
"""

import hashlib
import tempfile
import warnings
from pathlib import Path

from harness import fastest, in_new_process
from models import CASES

import berncsg as bc
from berncsg.runtime.pool import run_tasks

CHAIN_LINK = Path(__file__).parents[1] / "examples" / "chain_link.py"
BLOCK = bytes(2**21)
JOBS = {
    "hashing, for the machine's own limit": lambda: run_tasks(hashlib.sha512, [BLOCK] * 200, "hashing"),
    "voxels, gyroid": lambda: CASES["gyroid"].model().voxelize(shape=512).filled,
    "voxel states, classic": lambda: CASES["classic"].model().voxelize(shape=512).state,
    "picture, classic": lambda: CASES["classic"].model().render(size=(400, 400)),
    "volume, classic": lambda: CASES["classic"].model().volume(1e-5),
    "mesh, 1,000 spheres": lambda: CASES["1,000 spheres"].model().mesh(5e-4),
    "mesh, heart": lambda: CASES["heart"].model().mesh(5e-3),
    "mesh, classic": lambda: CASES["classic"].model().mesh(1e-4),
}


def start_up():
    for code in ("import numpy, numba", "import berncsg", "import berncsg; berncsg.Model(berncsg.sphere(1))"):
        print(f"{code} | {min(in_new_process(code)[0] for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        words = ["mesh", str(CHAIN_LINK), "-o", f"{folder}/link.stl"]
        code = f"from berncsg._cli import main; assert main({words!r}) == 0"
        first, *later = (in_new_process(code, BERNCSG_CACHE_DIR=folder)[0] for _ in range(4))
    print(f"the chain link's mesh | {first:.1f} s with its first compile, then {min(later):.2f} s")


def threads():
    print("job | one thread | two | gain")
    for name, job in JOBS.items():
        seconds = []
        for count in (1, 2):
            bc.set_threads(count)
            seconds.append(fastest(job)[0])
        print(f"{name} | {seconds[0]:.3f} | {seconds[1]:.3f} | {seconds[0] / seconds[1]:.2f}x", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.UnresolvedWarning)
    start_up()
    threads()
