"""A large grid into Zarr on a cluster of local processes, beside NumPy; and a mesh on that cluster, beside threads.

    python benchmarks/cluster.py [--side 4096] [--workers N] [--no-state] [--tolerance 1e-4]

It prints the constants of the cost model in docs/cluster.md. NumPy evaluates, compresses and writes a sample of the
chunks, which also checks the store; its time for all is scaled from that. Each worker must stay under 2 GB.
"""

import argparse
import os
import re
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import zarr
from distributed import Client, LocalCluster

import berncsg as bc
from berncsg.csg.voxels.chunks import chunking_of, survey
from berncsg.primitives.packing import pack

MEMORY_LIMIT = 2e9
SAMPLES = 24
DRILL = bc.cylinder(0.4, 3)
PART = (bc.sphere(1) & bc.box(1.5)) - DRILL - DRILL.rotate(90, (1, 0, 0)) - DRILL.rotate(90, (0, 1, 0))
MODEL = bc.Model(PART, [(-1, -1, -1), (1, 1, 1)])


def in_part(x, y, z):
    is_in_box = (abs(x) < 0.75) & (abs(y) < 0.75) & (abs(z) < 0.75)
    xx, yy, zz = x * x, y * y, z * z
    return is_in_box & (xx + yy + zz < 1) & (xx + yy > 0.4**2) & (xx + zz > 0.4**2) & (yy + zz > 0.4**2)


def peak_memory():
    status = Path("/proc/self/status")  # on Linux, getrusage counts the parent's memory at the fork too
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measured(client, work):
    """Seconds on the clock, of the workers' processors, and of the client's with the scheduler's; and the result."""

    def clocks():
        return np.array([time.perf_counter(), sum(client.run(time.process_time).values()), time.process_time()])

    start = clocks()
    result = work()
    return *(clocks() - start), result


def numpy_seconds_a_chunk(voxels, chunking, places, folder):
    ours = zarr.open_array(folder / "grid.zarr/filled", mode="r")
    peer = zarr.create_array(folder / "peer.zarr", shape=ours.shape, chunks=ours.chunks, dtype=bool)
    seconds = 0.0
    for region in map(chunking.region, places):
        start = time.process_time()
        axes = zip(np.ogrid[region], voxels.origin, voxels.pitch, strict=True)
        peer[region] = expected = in_part(*(origin + (index + 0.5) * pitch for index, origin, pitch in axes))
        seconds += time.process_time() - start
        assert np.array_equal(ours[region], expected), region
    return seconds / len(places)


def seconds_a_solid_chunk(with_state, folder):
    start = time.process_time()
    bc.Model(bc.sphere(2), MODEL.bounds).voxelize(shape=16 * 128).save(folder / "solid.zarr", state=with_state)
    return (time.process_time() - start) / 16**3


def report_voxels(client, side, with_state, folder):
    workers, voxels = len(client.nthreads()), MODEL.voxelize(shape=side)
    for _ in range(2):  # so that every worker has loaded its kernels
        MODEL.voxelize(shape=384).save(folder / "grid.zarr", client=client)
    seconds, on_workers, on_client, _ = measured(
        client, lambda: voxels.save(folder / "grid.zarr", state=with_state, client=client)
    )
    peaks = list(client.run(peak_memory).values())
    print(f"{side}^3 voxels, {'with' if with_state else 'without'} states, on {workers} workers: {seconds:.1f} s")
    print(f"  peak memory: workers {[round(peak / 1e6) for peak in peaks]} MB, client {peak_memory() / 1e6:.0f} MB")

    chunking, start = chunking_of(voxels._grid), time.process_time()
    states, _ = survey(pack(MODEL._scene.primitives, MODEL.bounds), MODEL._scene.program, chunking)
    surveying = time.process_time() - start
    solid, air, surface = np.bincount(states.ravel(), minlength=3).tolist()
    stored = sum(path.stat().st_size for path in (folder / "grid.zarr").rglob("*") if path.is_file())
    print(f"  chunks of {chunking.sides}: S = {surface:,} on the surface, F = {solid:,} solid, {air:,} air")
    print(f"  coarse division: {surveying:.2f} s")
    print(f"  w = {1e3 * on_workers / surface:.2f} ms of a worker for each surface chunk")
    copying = seconds_a_solid_chunk(with_state, folder)
    print(f"  c = {1e3 * (on_client - solid * copying) / surface:.2f} ms of the client and scheduler for each of those")
    print(f"  f = {1e3 * copying:.2f} ms of the client for each solid chunk")
    print(f"  b = {stored / (surface + solid) / 1e3:.1f} kB for each stored chunk, {stored / 1e6:.1f} MB in all")

    random = np.random.default_rng(0)
    kinds = [np.argwhere(states == state) for state in (bc.SOLID, bc.AIR, bc.UNKNOWN)]
    places = [place for kind in kinds for place in random.permutation(kind)[: SAMPLES // 3].tolist()]
    peer = numpy_seconds_a_chunk(voxels, chunking, places, folder) * states.size
    ours = on_workers + on_client
    print(f"  processor time: {ours:.1f} s; NumPy without states, about {peer:.1f} s; ratio {peer / ours:.1f}")
    assert max(peaks) < MEMORY_LIMIT, "a worker passed 2 GB"


def report_mesh(client, tolerance):
    for each in (None, client, client):
        MODEL.mesh(1e-3, client=each)
    local, _, _, expected = measured(client, lambda: MODEL.mesh(tolerance))
    seconds, on_workers, on_client, mesh = measured(client, lambda: MODEL.mesh(tolerance, client=client))
    assert np.array_equal(mesh.vertices, expected.vertices) and np.array_equal(mesh.faces, expected.faces)
    print(f"{len(mesh.faces):,} triangles: {seconds:.2f} s on the cluster, {local:.2f} s on threads")
    print(f"  processor time: workers {on_workers:.2f} s, client and scheduler {on_client:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--side", type=int, default=4096)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--no-state", action="store_true")
    parser.add_argument("--tolerance", type=float, default=1e-4)
    arguments = parser.parse_args()
    private = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=arguments.workers, threads_per_worker=1, **private) as cluster,
        Client(cluster) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        report_voxels(client, arguments.side, not arguments.no_state, Path(folder))
        report_mesh(client, arguments.tolerance)


if __name__ == "__main__":
    main()
