"""Progress bars appear only for long work that someone is watching."""

import io
import sys
import time
from types import SimpleNamespace

import pytest

import berncsg as bc
from berncsg.runtime import progress
from berncsg.runtime.pool import run_tasks


@pytest.fixture
def watch(monkeypatch):
    """A function that replaces standard error with a stream, a terminal or not, and gives that stream."""
    monkeypatch.setattr(progress, "_DELAY", 0.0)
    monkeypatch.delenv("BERNCSG_PROGRESS", raising=False)

    def replace(is_terminal):
        stream = type("Stream", (io.StringIO,), {"isatty": lambda self: is_terminal})()
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return replace


def test_a_terminal_sees_a_percentage_that_is_then_wiped(watch):
    stream = watch(True)
    assert run_tasks(lambda task: time.sleep(0.15) or task, range(6), "waiting") == list(range(6))
    assert "waiting:" in stream.getvalue() and "%|" in stream.getvalue() and stream.getvalue().endswith(" \r")


def test_a_notebook_sees_a_query_s_name(watch, monkeypatch):
    stream = watch(False)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None)))
    bc.Model(bc.sphere(1)).volume()
    bc.distance(bc.sphere(1), bc.sphere(1, (3, 0, 0)))
    assert "measuring:" in stream.getvalue() and "measuring the distance:" in stream.getvalue()


@pytest.mark.parametrize("is_terminal, setting, delay", [(False, "", 0.0), (True, "0", 0.0), (True, "", 1e6)])
def test_nothing_is_shown_to_a_pipe_or_on_request_or_for_short_work(watch, monkeypatch, is_terminal, setting, delay):
    stream = watch(is_terminal)
    monkeypatch.setenv("BERNCSG_PROGRESS", setting)
    monkeypatch.setattr(progress, "_DELAY", delay)
    run_tasks(abs, range(4), "waiting")
    assert stream.getvalue() == ""
