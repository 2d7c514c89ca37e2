"""Voxels and meshes on Dask, and Zarr stores that are interrupted and resumed."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import trimesh
import zarr
from distributed import Client, LocalCluster
from patch_shapes import DOME

import berncsg as bc
from berncsg._cli import main
from berncsg._cluster import handshake, tasks
from berncsg._cluster.voxels import _encoded_chunk
from berncsg._formats.zarr_store import Draft
from berncsg.csg.voxels import chunks
from berncsg.runtime.identity import source_hash

PART = (bc.sphere(1) & bc.box(1.5)).color("teal") - bc.cylinder(0.3, 3).rotate(20, (1, 0, 0))
MODELS = {
    "part": bc.Model(PART),
    "flush faces": bc.Model(bc.box(2) - bc.box(1, center=(0.5, 0.5, 0.5))),
    "polynomial": bc.Model(bc.solid("x^4 + y^4 + z^4 - x*y*z - 1").rotate(10).translate((0.1, 0, 0))),
    "formula": bc.Model(bc.solid("sin(3x)*cos(3y) + z*exp(x)"), [(-1, -1, -1), (1, 1, 1)]),
    "sheet": bc.Model([bc.sheet("z - x*y"), bc.sphere(0.5)], [(-1, -1, -1), (1, 1, 1)]),
}
BALL = bc.Model(bc.sphere(1), [(-1.1, -1.2, -1.3), (1.3, 1.2, 1.1)])


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_VOXELS", 16**3)


@pytest.fixture(scope="module")
def client():
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=2, host="127.0.0.1", **options) as cluster:
        with Client(cluster, set_as_default=False) as client:
            yield client


@pytest.fixture
def store(tmp_path):
    return tmp_path / "grid.zarr"


def assert_holds(store, voxels):
    group = zarr.open_group(store, mode="r")
    assert group["filled"].dtype == bool and np.array_equal(group["filled"][:], voxels.filled)
    assert np.array_equal(group["state"][:], voxels.state)
    assert (group.attrs["origin"], group.attrs["pitch"]) == (voxels.origin.tolist(), voxels.pitch.tolist())


def assert_same(mesh, other):
    assert len(mesh.faces) and np.array_equal(mesh.faces, other.faces)
    assert np.array_equal(mesh.vertices, other.vertices)
    assert np.array_equal(mesh.visual.face_colors, other.visual.face_colors)


def before_write(monkeypatch, number, action):
    write, count = Draft.write, iter(range(10**9))

    def watched(draft, place, files):
        if next(count) == number:
            action()
        write(draft, place, files)

    monkeypatch.setattr(Draft, "write", watched)


def interrupt():
    raise KeyboardInterrupt


def save_in_part(monkeypatch, voxels, store, count, **options):
    before_write(monkeypatch, count, interrupt)
    with pytest.raises(KeyboardInterrupt):
        voxels.save(store, **options)


@pytest.fixture
def computed(monkeypatch):
    """The places of the chunks that local threads fill."""
    places, encode = [], _encoded_chunk
    monkeypatch.setattr(
        "berncsg._cluster.voxels._encoded_chunk", lambda *job: places.append(job[-1].place) or encode(*job)
    )
    return places


@pytest.mark.parametrize("shape", [(90, 83, 70), (300, 200, 1), (3, 5, 2)])
def test_a_stored_ball_matches_its_closed_form(store, shape):
    voxels = BALL.voxelize(shape=shape)
    voxels.save(store)
    centers = voxels.origin + (np.moveaxis(np.indices(shape), 0, -1) + 0.5) * voxels.pitch
    nearest = (np.maximum(np.abs(centers) - voxels.pitch / 2, 0) ** 2).sum(axis=-1)
    furthest = ((np.abs(centers) + voxels.pitch / 2) ** 2).sum(axis=-1)
    group = zarr.open_group(store, mode="r")
    assert np.array_equal(group["filled"][:], (centers**2).sum(axis=-1) < 1)
    expected = np.select([furthest < 1, nearest > 1], [bc.SOLID, bc.AIR], bc.UNKNOWN)
    is_clear = np.minimum(np.abs(furthest - 1), np.abs(nearest - 1)) > 1e-12
    assert np.array_equal(group["state"][:][is_clear], expected[is_clear])
    assert os.listdir(store.parent) == [store.name]


def test_uniform_chunks_are_not_computed_and_air_is_not_stored(store, computed):
    voxels = BALL.voxelize(shape=128)
    voxels.save(store)
    blocks = voxels.state.reshape(8, 16, 8, 16, 8, 16)
    is_air, is_solid = ((blocks == state).all(axis=(1, 3, 5)) for state in (bc.AIR, bc.SOLID))
    assert is_air.any() and is_solid.any()
    assert sorted(computed) == list(map(tuple, np.argwhere(~is_air & ~is_solid)))
    assert len(list(store.glob("filled/c/*/*/*"))) == (~is_air).sum()


def test_a_grid_too_large_for_memory_is_stored(store, monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_VOXELS", 128**3)
    voxels = bc.Model(bc.box(bounds=[(4000, 4000, 4000), (4100, 4200, 4010)]), [(0, 0, 0), (8192,) * 3]).voxelize(1)
    for name in ("filled", "state"):
        with pytest.raises(bc.Error, match="limit in memory.*zarr"):
            getattr(voxels, name)
    voxels.save(store, state=False)
    group = zarr.open_group(store, mode="r")
    assert list(group) == ["filled"] and group["filled"].shape == (8192,) * 3
    assert group["filled"][3900:4300, 3900:4300, 3990:4020].sum() == 100 * 200 * 10


@pytest.mark.parametrize("stage", ["surface", "solid"])
def test_an_interrupted_run_opens_as_nothing_and_resumes(store, monkeypatch, computed, stage):
    voxels = BALL.voxelize(shape=96)
    voxels.save(store.with_name("whole.zarr"))
    surface = len(computed)
    done = 20 if stage == "surface" else surface + 1
    save_in_part(monkeypatch, voxels, store, done)
    (draft,) = store.parent.glob("*.partial")
    assert not store.exists()
    for path in (draft, draft / "filled", draft / "state"):
        with pytest.raises(FileNotFoundError):
            zarr.open(path, mode="r")
    files = (draft / "state/c/{}/{}/{}".format(*place) for place in computed)
    next(file for file in files if file.exists()).write_bytes(b"")  # as after a power cut
    (draft / "killed.scratch").write_bytes(b"half a chunk")
    computed.clear()
    BALL.voxelize(shape=96).save(store)
    assert len(computed) == max(surface - done, 0) + 1
    assert_holds(store, voxels)
    assert not draft.exists() and sorted(os.listdir(store)) == ["filled", "state", "zarr.json"]


def test_another_model_takes_nothing_from_an_unfinished_run_and_an_old_store_lasts_until_replaced(store, monkeypatch):
    old, unfinished, new = (bc.Model(bc.sphere(r), BALL.bounds).voxelize(shape=48) for r in (0.5, 1, 1.05))
    old.save(store)
    save_in_part(monkeypatch, unfinished, store, 10)
    assert_holds(store, old)
    new.save(store)
    assert_holds(store, new)


def test_a_store_that_lost_chunks_on_the_way_is_not_finished(store, monkeypatch):
    before_write(monkeypatch, 5, lambda: next(store.parent.glob("*.partial/filled/c/*/*/*")).unlink())
    voxels = BALL.voxelize(shape=48)
    with pytest.raises(bc.Error, match="removed chunks"):
        voxels.save(store)
    assert not store.exists()
    voxels.save(store)
    assert_holds(store, voxels)


@pytest.mark.parametrize("occupant", ["file", "folder", "foreign store", "added array"])
def test_other_data_is_never_replaced(store, occupant):
    voxels = BALL.voxelize(shape=8)
    if occupant == "file":
        store.write_text("notes")
    elif occupant == "folder":
        (store / "state").mkdir(parents=True)
    elif occupant == "foreign store":
        zarr.create_group(store)
    else:
        voxels.save(store)
        zarr.open_group(store).create_array("density", shape=(8, 8, 8), dtype=float)
    before = sorted(store.parent.rglob("*"))
    with pytest.raises(bc.Error, match="something other"):
        voxels.save(store)
    assert sorted(store.parent.rglob("*")) == before


def test_bad_requests_name_their_cause(store, monkeypatch):
    voxels = BALL.voxelize(shape=8)
    for wrong in (4, "", "thread"):
        with pytest.raises(bc.Error, match="client must be"):
            voxels.save(store, client=wrong)
    with pytest.raises(bc.Error, match="only for a .zarr"):
        voxels.save(store.with_suffix(".npz"), client="threads")
    with pytest.raises(bc.Error, match="Cannot write"):
        voxels.save(store / "missing" / "grid.zarr")
    monkeypatch.setattr(tasks, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(bc.Error, match="Cannot reach"):
        deaf.bind(("127.0.0.1", 0))
        BALL.mesh(client=f"127.0.0.1:{deaf.getsockname()[1]}")
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(bc.Error, match=r"berncsg\[cluster\]"):
        voxels.save(store)
    assert not os.listdir(store.parent)


def test_states_can_be_left_out_of_other_formats(tmp_path):
    BALL.voxelize(shape=8).save(tmp_path / "grid.npz", state=False)
    assert sorted(np.load(tmp_path / "grid.npz")) == ["filled", "origin", "pitch"]


def test_a_mesh_on_local_threads_is_the_same():
    assert_same(MODELS["part"].mesh(0.003, client="threads"), MODELS["part"].mesh(0.003))


@pytest.mark.parametrize("name", MODELS)
def test_a_cluster_gives_the_same_voxels_and_mesh(store, client, name):
    voxels = MODELS[name].voxelize(shape=(64, 50, 41))
    voxels.save(store, client=client)
    assert_holds(store, voxels)
    assert_same(MODELS[name].mesh(0.01, client=client), MODELS[name].mesh(0.01))


def test_a_mesh_with_nothing_to_distribute(client):
    model = bc.Model(bc.sheet(DOME))
    assert_same(model.mesh(0.05, client=client), model.mesh(0.05))


def test_the_commands_take_a_scheduler(store, client):
    words = ["--formula", "x^2 + y^2 + z^2 - 1", "--scheduler", client.scheduler.address, "-o"]
    assert main(["voxelize", *words, str(store), "--shape", "40"]) == 0
    assert_holds(store, bc.Model(bc.solid(words[1])).voxelize(shape=40))
    assert main(["mesh", *words, str(store.with_suffix(".stl"))]) == 0
    mesh = trimesh.load(store.with_suffix(".stl"))
    assert mesh.is_watertight and mesh.volume == pytest.approx(4 / 3 * np.pi, rel=0.01)


def test_a_local_run_resumes_one_from_a_cluster(store, client, monkeypatch):
    voxels = BALL.voxelize(shape=64)
    save_in_part(monkeypatch, voxels, store, 10, client=client)
    voxels.save(store)
    assert_holds(store, voxels)


class Tripwire:
    """Leaves a folder behind if it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize(
    "name, value, message",
    [
        ("__version__", "0.0.0", "and the client 0.0.0"),
        ("source_hash", lambda: "edited", "other code"),
        ("ENTRY", "berncsg._cluster.not_written_yet:opened", "older berncsg"),
    ],
)
def test_workers_with_other_code_are_refused_before_they_unpickle(client, monkeypatch, tmp_path, name, value, message):
    monkeypatch.setattr(handshake, name, value)
    with pytest.raises(bc.Error, match=f"{message}.*one version"):
        tasks.distribute(client, partial(print, Tripwire(tmp_path / "job")), [Tripwire(tmp_path / "a")], "", print)
    assert not list(tmp_path.iterdir())


def test_a_run_takes_nothing_from_one_by_other_code(store, monkeypatch, computed):
    voxels = BALL.voxelize(shape=48)
    voxels.save(store.with_name("whole.zarr"))
    surface = len(computed)
    save_in_part(monkeypatch, voxels, store, 10)
    computed.clear()
    monkeypatch.setattr("berncsg._cluster.voxels.source_hash", lambda: "edited")
    voxels.save(store)
    assert len(computed) == surface


def test_the_hash_of_the_source_follows_an_edit_but_not_the_layout_or_line_endings(tmp_path):
    root, code = Path(__file__).parents[2], "from berncsg.runtime.identity import source_hash; print(source_hash())"
    shutil.copytree(root / "api", tmp_path / "berncsg")
    for folder in ("runtime", "intervals", "polynomials", "solvers", "primitives", "csg", "render"):
        shutil.copytree(root / folder, tmp_path / "berncsg" / folder)
    edited, hashes = tmp_path / "berncsg/csg/cells.py", []
    for change in (b"\r\n", b"  # edited\n"):
        edited.write_bytes(edited.read_bytes().replace(b"\n", change))
        hashes.append(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip())
    assert hashes[0] == source_hash() != hashes[1]


def test_a_client_closed_on_the_way_is_an_error(store, client, monkeypatch):
    monkeypatch.setattr(tasks, "_LEAST_IN_FLIGHT", 1)
    monkeypatch.setattr(tasks, "_ITEMS_PER_TASK", 1)
    with Client(client.scheduler.address, set_as_default=False) as other:
        before_write(monkeypatch, 0, other.close)
        with pytest.raises(bc.Error, match="cluster was lost"):
            BALL.voxelize(shape=96).save(store, client=other)
    assert not store.exists()


def test_the_worker_that_holds_the_model_is_killed_on_the_way(store, client, monkeypatch):
    monkeypatch.setattr(tasks, "_LEAST_IN_FLIGHT", 1)  # so that most tasks are yet to be sent
    monkeypatch.setattr(tasks, "_ITEMS_PER_TASK", 1)
    processes, killed = client.run(os.getpid), []

    def kill():
        holders = next(workers for key, workers in client.who_has().items() if "bytes" in key and workers)
        killed.append(processes[holders[0]])
        os.kill(killed[0], signal.SIGKILL)

    before_write(monkeypatch, 3, kill)
    voxels = MODELS["part"].voxelize(shape=96)
    voxels.save(store, client=client)
    assert len(killed) == 1 and os.getpid() not in processes.values()
    assert_holds(store, voxels)
