"""Fresh processes that share a cache folder, with a package of one small kernel."""

import os
import subprocess
import sys
import time

import pytest

from berncsg.runtime.cache import prune

SOURCES = {
    "__init__.py": "",
    "terms.py": """
from berncsg.runtime.kernels import inner

@inner
def term(k):
    return k * k
""",
    "sums.py": """
from berncsg.runtime.kernels import kernel
from .terms import term

@kernel
def total(count):
    result = 0
    for k in range(count + 1):
        result += term(k)
    return result
""",
}
CALL = "from sample.sums import total; print(total(10))"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sample").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "sample" / name).write_text(source)
    return tmp_path


def start(folder, code=CALL):
    """Start a fresh Python that runs the code, with its own cache in the folder."""
    environment = os.environ | {"BERNCSG_CACHE_DIR": str(folder / "cache/kernels"), "PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", code], cwd=folder, env=environment, **pipes)


def outcome(process):
    """What a process printed, and whether it compiled anything."""
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out.strip(), "compiling" in err


def test_two_first_runs_at_once_leave_one_good_kernel(folder):
    # Neither saves until both have compiled.
    code = """
import os, time
from berncsg.runtime import building
save = building.keep
def save_together(*arguments):
    open(f"{os.getpid()}.ready", "w").close()
    while sum(name.endswith(".ready") for name in os.listdir()) < 2:
        time.sleep(0.001)
    save(*arguments)
building.keep = save_together
"""
    assert list(map(outcome, [start(folder, code + CALL) for _ in range(2)])) == [("385", True)] * 2
    assert len(os.listdir(folder / "cache/kernels")) == 1
    assert outcome(start(folder)) == ("385", False)


def test_a_damaged_or_outdated_kernel_is_compiled_again(folder):
    outcome(start(folder))
    (path,) = (folder / "cache/kernels").iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 1
    path.write_bytes(content)
    assert [outcome(start(folder)) for _ in range(2)] == [("385", True), ("385", False)]
    (folder / "sample/terms.py").write_text(SOURCES["terms.py"].replace("k * k", "k"))
    assert outcome(start(folder)) == ("55", True)


@pytest.mark.parametrize(
    "old, new, printed, compiles",
    [
        ("SCALE = 1", "SCALE = 2", "770", True),
        ("[1, 0]", "[0, 1]", "0", True),
        ("scale=SCALE", "scale=3", "1155", True),
        ("@inner", "# A remark.\nOTHER = 5\n@inner", "385", False),
    ],
)
def test_a_kernel_is_compiled_again_just_when_what_it_uses_changes(folder, old, new, printed, compiles):
    terms = """
import numpy as np
from berncsg.runtime.kernels import inner
SCALE = 1
TABLE = np.array([1, 0])
@inner
def term(k, scale=SCALE):
    return k * k * scale * TABLE[0]
"""
    sums = SOURCES["sums.py"].replace("from .terms import term", "from . import terms").replace("term(", "terms.term(")
    (folder / "sample/sums.py").write_text(sums)
    (folder / "sample/terms.py").write_text(terms)
    assert outcome(start(folder)) == ("385", True)
    (folder / "sample/terms.py").write_text(terms.replace(old, new))
    assert outcome(start(folder)) == (printed, compiles)


def test_a_source_that_was_edited_after_its_import_is_not_compiled(folder):
    edit = "import sample.sums, pathlib; path = pathlib.Path('sample/terms.py'); "
    edit += "path.write_text(path.read_text().replace('k * k', 'k')); "
    _, err = start(folder, edit + CALL).communicate(timeout=240)
    assert "has changed since it was imported" in err and not list(folder.rglob("*.kernel"))


def test_a_read_only_install_needs_no_cache_folder(folder):
    (folder / "cache").write_text("A file is in the folder's way, which stops even root.")
    (folder / "sample").chmod(0o555)
    before = sorted(folder.rglob("*"))
    out, err = start(folder).communicate(timeout=240)
    (folder / "sample").chmod(0o755)
    assert out.strip() == "385" and "set BERNCSG_CACHE_DIR" in err
    assert sorted(folder.rglob("*")) == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_while_another_thread_compiles_can_compile(folder):
    code = """
import os, signal, threading, time
from berncsg.runtime import kernels
from sample.sums import total
load, is_compiling = kernels.find, threading.Event()
def load_slowly(*arguments):
    is_compiling.set()
    time.sleep(0.3)
    return load(*arguments)
kernels.find = load_slowly
threading.Thread(target=total, args=(3,)).start()
is_compiling.wait()
if os.fork() == 0:
    signal.alarm(60)
    print(total(10), total(True), flush=True)
    os._exit(0)
os.wait()
"""
    assert outcome(start(folder, code)) == ("385 1", True)


def test_idle_kernels_are_pruned_and_nothing_else_is(folder):
    outcome(start(folder))
    kernels = folder / "cache/kernels"
    (used,) = kernels.iterdir()
    ages = {"old-" + "0" * 24 + ".kernel": 40, f".berncsg-{'0' * 32}.kernel": 2}
    others = {"other_version-" + "1" * 24 + ".kernel": 20, f".berncsg-{'1' * 32}.kernel": 0, "notes.kernel": 400}
    for name, days in (ages | others | {used.name: 40}).items():
        (kernels / name).touch()
        os.utime(kernels / name, (time.time() - days * 86400,) * 2)
    assert outcome(start(folder, CALL + "; total(True)")) == ("385", True)
    left = set(os.listdir(kernels))
    assert left >= {used.name, *others} and not left & set(ages)


def test_the_idlest_kernels_go_when_the_cache_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr("berncsg.runtime.cache.MAX_CACHE_BYTES", 250)
    paths = [tmp_path / f"k-{days:024}.kernel" for days in (0, 2, 3, 4)]
    for path, days in zip(paths, (0, 2, 3, 4), strict=True):
        path.write_bytes(bytes(100))
        os.utime(path, (time.time() - days * 86400,) * 2)
    prune(tmp_path)
    assert sorted(tmp_path.iterdir()) == paths[:2]
