"""Kernels that a wheel carries are run only if they are sound, and were made for this processor and this software."""

import pytest

from berncsg.runtime import cache
from berncsg.runtime.building import built
from berncsg.runtime.cache import Request, find, symbol_for
from berncsg.runtime.compiler.types import INT
from berncsg.runtime.errors import Error
from berncsg.runtime.native import processors
from berncsg.runtime.native.processors import Processor

V3 = Processor("x86-64-v3")
HASWELL = Processor("haswell", ",".join(f"+{name}" for name in processors.BASELINES[V3.name]))
SANDY_BRIDGE = Processor("sandybridge", HASWELL.features.replace("+avx2", "-avx2"))


def double(a):
    return 2 * a


def treble(a):
    return 3 * a


DOUBLE, TREBLE = Request(double, (INT,)), Request(treble, (INT,))


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    """The file of `double`, made for the third baseline, on a machine that meets it."""
    monkeypatch.setattr(processors, "_own", lambda: HASWELL)
    monkeypatch.setattr(cache, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setenv("BERNCSG_CACHE_DIR", str(tmp_path / "shipped"))
    (binary,) = built([DOUBLE], [], V3)
    cache.keep(binary)
    monkeypatch.setenv("BERNCSG_CACHE_DIR", str(tmp_path / "empty"))
    assert find(DOUBLE, HASWELL) == binary
    yield tmp_path / "shipped" / f"{binary.symbol}.kernel"
    symbol_for.cache_clear()


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:]])
def test_a_damaged_kernel_is_passed_over(shipped, damage):
    shipped.write_bytes(damage(shipped.read_bytes()))
    assert find(DOUBLE, HASWELL) is None


def test_a_kernel_under_another_s_name_is_passed_over(shipped):
    shipped.rename(shipped.with_stem(symbol_for(TREBLE, V3)))
    assert find(TREBLE, HASWELL) is None


def test_a_kernel_for_a_better_processor_is_passed_over(shipped, monkeypatch):
    monkeypatch.setattr(processors, "_own", lambda: SANDY_BRIDGE)
    assert find(DOUBLE, SANDY_BRIDGE) is None


def test_a_kernel_for_a_better_baseline_than_was_asked_for_is_passed_over(shipped):
    assert find(DOUBLE, V3) and find(DOUBLE, Processor("generic")) is None


@pytest.mark.parametrize(
    "name, other",
    [
        ("sys.implementation.cache_tag", "cpython-399"),
        ("llvmlite.__version__", "9.9"),
        ("numpy.__version__", "9.0"),
        ("llvmlite.binding.get_process_triple", lambda: "x86_64-pc-windows-msvc"),
    ],
)
def test_a_kernel_for_other_software_is_passed_over(shipped, monkeypatch, name, other):
    symbol_for.cache_clear()
    monkeypatch.setattr(name, other)
    assert find(DOUBLE, HASWELL) is None


def test_a_baseline_that_the_processor_does_not_meet_is_refused(monkeypatch):
    monkeypatch.setattr(processors, "_own", lambda: SANDY_BRIDGE)
    monkeypatch.setenv("BERNCSG_PROCESSOR", "x86-64-v3")
    with pytest.raises(Error, match=r"meets \(x86-64-v2, generic\)"):
        processors.chosen()


def test_the_first_release_s_setting_for_portable_kernels_still_works(monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert processors.chosen() == Processor("generic")
