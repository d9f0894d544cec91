"""Workers of a Dask ``distributed`` cluster."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from ripfold._errors import InputError, RipfoldError
from ripfold._resources import available_memory
from ripfold._scan.tasks import Results, Settings, Task, Workbench
from ripfold._scan.workers import WorkerLostError
from ripfold._version import __version__

_log = logging.getLogger("ripfold")
_CONNECT_SECONDS = 10
_COUNT_SECONDS = 1
# Dask pauses a worker at 80% of its limit, and the interpreter needs its part of that.
_USABLE_SHARE = 0.6
_GONE = "the connection to the Dask scheduler was lost"


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at ``address``."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install ripfold's `cluster` extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with contextlib.closing(client):
        yield client


def slots_of(client: Any) -> int:
    """How many tasks the cluster can run at once, just now."""
    return sum(client.nthreads().values())


def memory_of_workers(client: Any) -> int:
    """The bytes that jobs may take on the smallest worker, once there is one."""
    while True:
        if not client.nthreads():
            _log.info("waiting for a Dask worker")
            client.wait_for_workers(1)
        try:
            workers = client.run(_describe, on_error="return").values()
        except (ImportError, AttributeError, RuntimeError) as error:
            raise InputError(f"the Dask cluster cannot import ripfold: {error}") from None
        # A worker that left while it was asked is no reason to stop.
        answers = [answer for answer in workers if not isinstance(answer, OSError)]
        for answer in answers:
            if isinstance(answer, Exception):
                raise InputError(f"a Dask worker cannot import ripfold: {answer}")
        if answers:
            return min(answers)


def _describe(dask_worker: Any) -> int:
    limit = dask_worker.memory_manager.memory_limit
    return int(limit * _USABLE_SHARE) if limit else available_memory()


def _run(bench: Workbench, task: Task, version: str) -> Results:
    # Checked with every task, since workers may join at any time.
    if version != __version__:
        raise InputError(f"a Dask worker has ripfold {__version__}, but the scan needs {version}")
    return bench.run(task)


class Cluster:
    """The workers of a client, which stays open afterwards."""

    def __init__(self, settings: Settings, client: Any) -> None:
        self._client = client
        self._slots = 0
        self._counted = -math.inf
        self._executor = client.get_executor(pure=False)
        # As a result that all tasks depend on, the workbench is copied once to each worker, made
        # again if it is lost, and freed when the scan ends or dies.
        self._bench = client.submit(Workbench, settings, pure=False)

    def slots(self) -> int:
        # The answer lists every worker, so it is not asked for after every task.
        if time.monotonic() >= self._counted + _COUNT_SECONDS:
            with self._connected():
                slots = slots_of(self._client)
            if self._slots and not slots:
                _log.warning("no Dask worker is left; waiting for one")
            self._slots, self._counted = slots, time.monotonic()
        return self._slots

    def submit(self, task: Task) -> Future[Results]:
        with self._connected():
            return self._executor.submit(_run, self._bench, task, __version__)

    def collect(self, future: Future[Results]) -> Results:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerLostError from None
        except CancelledError:
            raise RipfoldError(f"{_GONE}, or it cancelled the scan") from None

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)
            self._bench.release()

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise RipfoldError(_GONE)
        try:
            yield
        except (OSError, CancelledError) as error:
            raise RipfoldError(f"{_GONE}: {error}") from None
