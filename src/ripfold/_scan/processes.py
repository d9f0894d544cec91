"""Workers on this machine: processes that take tasks over a pipe.

The standard library's pools will not do. They import the caller's main script again, which then
needs a guard; they outlive a parent that is killed; and one lost worker breaks them for good.
"""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO

from ripfold._errors import RipfoldError
from ripfold._scan.plan import BLOCK_BYTES
from ripfold._scan.tasks import MemoryGate, Results, Settings, Task, Workbench
from ripfold._scan.workers import WorkerLostError

_log = logging.getLogger("ripfold")
# An interpreter with its kernels loaded and its queries folded, before any job.
PROCESS_BYTES = (200 << 20) + BLOCK_BYTES
_BROKEN_PIPE = (OSError, EOFError, pickle.UnpicklingError)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def affordable(count: int, memory: int) -> int:
    """As many of ``count`` processes as leave half of the memory to their jobs."""
    return min(count, 1 + memory // (2 * PROCESS_BYTES))


class Processes:
    """Up to ``count`` processes, started as they are needed, each served by a thread."""

    def __init__(self, settings: Settings, count: int) -> None:
        self._settings = settings
        self._count = count
        self._gate = MemoryGate(settings.memory_limit - (count - 1) * PROCESS_BYTES)
        self._threads = ThreadPoolExecutor(count, "ripfold-scan")
        self._lock = threading.Lock()
        self._started: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def slots(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Results]:
        return self._threads.submit(self._run, task)

    def collect(self, future: Future[Results]) -> Results:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._idle:
            _reap(process)

    def _run(self, task: Task) -> Results:
        with self._gate.holding(task.memory):
            process = self._take()
            assert process.stdin and process.stdout
            try:
                _send((self._settings, task), process.stdin)
                reply = pickle.load(process.stdout)
            except _BROKEN_PIPE:
                _reap(process)
                # Status 1 is an exception outside any task, which would end every worker alike.
                if process.returncode == 1 and os.name == "posix":
                    raise RipfoldError("a worker process could not start; see above") from None
                if not self._closed:
                    _log.warning("a worker process was lost; its pairs go to another")
                raise WorkerLostError from None
            self._idle.append(process)
        if isinstance(reply, str):
            raise RuntimeError(f"a worker process failed:\n{reply}")
        return reply

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise WorkerLostError
            while self._idle:
                process = self._idle.pop()
                if process.poll() is None:
                    return process
                _log.warning("a worker process was lost while it was idle")
                _reap(process)
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ONE_THREAD, "PYTHONPATH": _import_path()},
                start_new_session=True,  # Ctrl-C is for the parent to handle.
            )
            self._started.append(process)
            return process


def _import_path() -> str:
    """The caller's path, where a notebook may have added ripfold by hand."""
    return os.pathsep.join(entry for entry in sys.path if isinstance(entry, str) and entry)


def _reap(process: subprocess.Popen[bytes]) -> None:
    # Leaving the block closes the pipes and waits.
    with contextlib.suppress(BrokenPipeError), process:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(timeout=1)
        process.kill()


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """Be a worker: answer each task on standard input with its results, or a traceback."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not end up among the replies.
    _log.addHandler(logging.NullHandler())  # A notice would come again with every pair.
    requests: queue.SimpleQueue[tuple[Settings, Task]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    bench = None
    while True:
        settings, task = requests.get()
        bench = bench or Workbench(settings)
        reply: Results | str
        try:
            reply = bench.run(task)
        except Exception:
            reply = traceback.format_exc()
        try:
            _send(reply, replies)
        except BrokenPipeError:
            os._exit(0)


def _listen(requests: queue.SimpleQueue[tuple[Settings, Task]]) -> None:
    """The pipe closes when the parent ends, however it ends; so does the worker, even mid-task."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    except _BROKEN_PIPE:
        os._exit(0)
    except Exception:
        traceback.print_exc()
        os._exit(1)
