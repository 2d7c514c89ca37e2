"""Models that are used from several threads or processes at once."""

import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import zarr

import berncsg as bc
from berncsg import _model

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

# As text, so that a spawned process needs no import of this file. Each gives arrays that must repeat exactly.
CALLS = [
    "model.mesh(0.01).vertices",
    "model.mesh(0.02, client='threads').faces",
    "model.voxelize(shape=40).filled",
    "model.voxelize(shape=24).state",
    "model.volume(0.01).lo",
    "model.raycast((0.5, 0.1, 3), (0, 0, -1)).point",
    "model.set.contains([(0.5, 0, 0), (0, 0, 0)])",
    "[root.point for root in bc.solve(['x^2 + y^2 = 25', 'x*y = 12'], {'x': (0, 9), 'y': (0, 9)})]",
]
IN_THREADS = f"""(lambda bc, futures: list(futures.ThreadPoolExecutor({len(CALLS)}).map(
    lambda call: eval(call, dict(bc=bc, model=model)), {CALLS}
)))(__import__("berncsg"), __import__("concurrent.futures").futures)"""


def new_model():
    return bc.Model(bc.solid("x^4 + y^4 + z^4 - 1") - bc.cylinder(0.3, 3))


@pytest.fixture(scope="module")
def expected():
    return [eval(call, {"bc": bc, "model": new_model()}) for call in CALLS]


def assert_same(results, expected):
    for call, result, wanted in zip(CALLS, results, expected, strict=True):
        assert np.array_equal(result, wanted), call


def in_child(method, function, *arguments):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return pool.apply_async(function, arguments).get(timeout=240)


def test_threads_share_a_model(expected):
    names = {"bc": bc, "model": new_model()}
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda call: eval(call, names), CALLS * 4))
    for start in range(0, len(results), len(CALLS)):
        assert_same(results[start : start + len(CALLS)], expected)


@pytest.mark.parametrize("method", [pytest.param("fork", marks=needs_fork), "spawn"])
def test_a_child_process_gets_the_same_from_many_threads(expected, method):
    """A forked child inherits pools with no threads. A spawned one imports and loads each feature at the same time."""
    assert_same(in_child(method, eval, IN_THREADS, {"model": new_model()}), expected)


@needs_fork
def test_parent_and_forked_child_both_write_stores(tmp_path):
    voxels = new_model().voxelize(shape=20)
    voxels.save(tmp_path / "parent.zarr")
    in_child("fork", new_model().voxelize(shape=20).save, tmp_path / "child.zarr")
    assert np.array_equal(zarr.open_array(tmp_path / "child.zarr/filled", mode="r")[:], voxels.filled)


@needs_fork
def test_a_fork_while_another_thread_finds_bounds(monkeypatch):
    wanted, find, parent = new_model().bounds, _model.automatic_bounds, os.getpid()
    has_begun, may_end = threading.Event(), threading.Event()

    def find_slowly(*arguments):
        if os.getpid() == parent:
            has_begun.set()
            may_end.wait()
        return find(*arguments)

    monkeypatch.setattr(_model, "automatic_bounds", find_slowly)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(getattr, new_model(), "bounds")
        has_begun.wait()
        try:
            assert np.array_equal(in_child("fork", getattr, new_model(), "bounds"), wanted)
        finally:
            may_end.set()
