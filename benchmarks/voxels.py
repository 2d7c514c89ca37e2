"""The filled grid beside a dense NumPy grid, and beside merely filling an array of its size, which is the limit.

Targets: a geometric mean of 25 times NumPy's speed, no case under 5; a 1024³ grid in under 1.5 GB.
"""

import statistics

import numpy as np
from harness import fastest, in_new_process
from models import CASES, sampled

SIDES = {"classic": 512, "tangle": 512, "heart": 512, "gyroid": 512, "1,000 spheres": 96}


def main():
    print("case | grid | seconds | NumPy | speed | time over a plain fill")
    ratios = []
    for name, side in SIDES.items():
        case = CASES[name]
        axes = np.linspace(*case.bounds, 2 * side + 1)[1::2].T
        ours, filled = fastest(lambda case=case, side=side: case.model().voxelize(shape=side).filled)
        theirs, expected = fastest(lambda case=case, axes=axes: sampled(case.function, *axes, bool, np.signbit), 1)
        fill, _ = fastest(lambda side=side: np.ones((side,) * 3, bool))
        if (filled != expected).mean() > 1e-6:
            raise SystemExit(f"{name}: the grids differ")
        ratios.append(theirs / ours)
        print(f"{name} | {side}³ | {ours:.3f} | {theirs:.3f} | {ratios[-1]:.1f}x | {ours / fill:.1f}x", flush=True)
    print(f"geometric mean {statistics.geometric_mean(ratios):.1f}x, worst {min(ratios):.1f}x")
    _, peak = in_new_process("from models import CASES; CASES['gyroid'].model().voxelize(shape=1024).filled")
    print(f"gyroid at 1024³: peak {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
