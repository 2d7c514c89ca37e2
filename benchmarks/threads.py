"""What a second thread gains. Target: two threads 1.7 times as fast as one."""

import hashlib
import warnings

from harness import fastest
from models import CASES

import berncsg as bc
from berncsg.runtime.pool import run_tasks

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
    threads()
