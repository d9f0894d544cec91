"""Fixtures that run the command line, and one that makes short strands be pruned."""

import io
import os
import signal
import subprocess
import sys
from typing import NamedTuple

import pytest

from ripfold._cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, monkeypatch):
    """``run(*arguments, stdin=b"")`` runs ripfold in this process, which is quick."""

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        capsys.readouterr()
        status = main([str(each) for each in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(run):
    """``refused(*arguments)`` checks for status 2 and no output, and returns the message."""

    def refused(*arguments, **options):
        status, out, err = run(*arguments, **options)
        assert (status, out) == (2, ""), err
        return err

    return refused


@pytest.fixture
def spawn():
    """``spawn(*arguments, **popen_options)`` starts ripfold as a process, for signals and pipes."""
    started = []

    def spawn(*arguments, **options):
        command = [sys.executable, "-m", "ripfold", *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        environment = os.environ | {"TERM": "xterm", "NO_COLOR": ""}
        # A shell's background job ignores Ctrl-C, and would pass that on.
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        started.append(subprocess.Popen(command, env=environment, **pipes | options))
        signal.signal(signal.SIGINT, previous)
        return started[-1]

    yield spawn
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def always_prune(monkeypatch):
    """The pruned method sums a small ensemble whole, which would leave nothing to test."""
    monkeypatch.setattr("ripfold._ensemble.planning._UNPRUNED_CELLS", 0)
