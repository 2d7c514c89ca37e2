"""Everyday parts, built and meshed, beside manifold3d at the same tolerance.

Targets: at most 1.5 times its time in geometric mean, counting each time as at least 50 ms, and no part over 8 times;
under 2 GB; ten times the holes or struts for about ten times the time and memory.
"""

import statistics

from everyday_parts import PARTS, ROUNDED_PARTS, Ours, Peer, pegboard, space_frame
from harness import fastest, in_new_process

NOTICEABLE = 0.05  # seconds


def timed_part(part, kit, *arguments):
    return fastest(lambda: kit.mesh(part(kit, *arguments)))


def peak_megabytes(call):
    return in_new_process(f"from everyday_parts import *; k = Ours(); k.mesh({call})")[1] / 2**20


def race():
    print("part | seconds | peer's | time over peer's | triangles | peer's | volume over peer's | peak MB")
    ratios, noticed = [], []
    for part in PARTS:
        (ours, mesh), (theirs, other) = timed_part(part, Ours()), timed_part(part, Peer())
        ratios.append(ours / theirs)
        noticed.append(max(ours, NOTICEABLE) / max(theirs, NOTICEABLE))
        times = f"{ours:.3f} | {theirs:.3f} | {ratios[-1]:.2f}"
        sizes = f"{len(mesh.faces):,} | {len(other.faces):,} | {mesh.volume / other.volume:.3f}"
        print(f"{part.__name__} | {times} | {sizes} | {peak_megabytes(f'{part.__name__}(k)'):.0f}", flush=True)
    for name, each in (("as timed", ratios), ("from 50 ms", noticed)):
        print(f"{name}: geometric mean {statistics.geometric_mean(each):.2f}, worst {max(each):.2f}")
    for part in ROUNDED_PARTS:
        seconds, mesh = fastest(lambda part=part: Ours().mesh(part()))
        print(f"{part.__name__} | {seconds:.3f} | {len(mesh.faces):,} triangles", flush=True)


def growth():
    print("part | holes or struts | seconds | peer's | MB beyond an idle process")
    idle = peak_megabytes("pegboard(k, 2)")
    for part, counts in ((pegboard, {21: 441, 66: 4356}), (space_frame, {3: 216, 7: 2744})):
        for across, count in counts.items():
            ours, theirs = (timed_part(part, kit, across)[0] for kit in (Ours(), Peer()))
            memory = peak_megabytes(f"{part.__name__}(k, {across})") - idle
            print(f"{part.__name__} | {count:,} | {ours:.2f} | {theirs:.2f} | {memory:.0f}", flush=True)


if __name__ == "__main__":
    race()
    growth()
