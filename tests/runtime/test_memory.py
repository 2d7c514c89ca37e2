"""Work that would not fit in memory is refused by name."""

import subprocess
import sys

import numpy as np
import pytest

import berncsg as bc
from berncsg.runtime import memory

BALL = bc.Model(bc.sphere(1))


@pytest.mark.parametrize(
    "work, name",
    [
        (lambda: BALL.voxelize(shape=500).filled, "A grid of 1.25e"),
        (lambda: BALL.voxelize(shape=500).state, "A grid of 1.25e"),
        (lambda: BALL.mesh(1e-6), "A mesh of about"),
        (lambda: BALL.divide(30), "A division of about"),
        (lambda: BALL.set.contains(np.broadcast_to(0.0, (10**7, 3))), "A copy of points"),
        (lambda: BALL.render(size=5000), "A picture"),
        (lambda: bc.compare("x^2 + y^2 - 1", [(-2, -2), (2, 2)], 5000), "A grid of 25,000,000"),
    ],
)
def test_work_is_refused_by_name_before_it_is_taken(work, name, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 50 << 20)
    with pytest.raises(bc.Error, match=f"{name}.* needs about .* 50 MB is at hand"):
        work()


def test_running_out_where_nothing_foresaw_it_is_named_too(monkeypatch):
    monkeypatch.setattr("berncsg.csg.division._round", lambda *_: bytearray(2**60))
    with pytest.raises(bc.Error, match="The division needs more memory") as caught:
        BALL.divide(3)
    assert caught.value.__context__ is None


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce these limits")
@pytest.mark.parametrize("limit, used", [("RLIMIT_DATA", "data"), ("RLIMIT_AS", "vms")])
def test_a_process_s_limits_count(limit, used):
    code = f"""
import resource, psutil
from berncsg.runtime.memory import available_memory
resource.setrlimit(resource.{limit}, (psutil.Process().memory_info().{used} + (100 << 20),) * 2)
print(available_memory() >> 20)
"""
    assert 90 <= int(subprocess.check_output([sys.executable, "-c", code])) <= 100


@pytest.mark.parametrize(
    "line, folder, names",
    [
        ("0::/jobs/one", "", ("memory.max", "memory.current", "inactive_file")),
        ("4:memory:/jobs/one", "memory", ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")),
    ],
)
def test_a_container_s_limit_counts(line, folder, names, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(f"2:cpu:/\n{line}\n")
    for group, limit in (("jobs", "9000"), ("jobs/one", "max")):
        (place := tmp_path / folder / group).mkdir(parents=True)
        (place / names[0]).write_text(limit + "\n")
        (place / names[1]).write_text("7000\n")
        (place / "memory.stat").write_text(f"anon 6500\n{names[2]} 500\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.available_memory() == 2500
