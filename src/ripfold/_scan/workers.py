"""Feeding tasks to workers, wherever they are."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from ripfold._scan.tasks import Results, Settings, Task, Workbench

_TRIES = 3
_TASKS_PER_SLOT = 2
_COMPILING_SECONDS = 30


class WorkerLostError(Exception):
    """A worker died with a task, which may or may not have been the cause."""


class Workers(Protocol):
    """Somewhere to run tasks."""

    def slots(self) -> int:
        """How many tasks can run at once, just now."""

    def submit(self, task: Task) -> Future[Results]:
        """Start a task."""

    def collect(self, future: Future[Results]) -> Results:
        """The results of a task that has ended; raises WorkerLostError if its worker did."""

    def close(self) -> None:
        """Drop all tasks, at once."""


class Inline:
    """The calling thread as the one worker, which spares a short scan the start of others."""

    def __init__(self, settings: Settings) -> None:
        self._bench = Workbench(settings)

    def slots(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[Results]:
        future: Future[Results] = Future()
        future.set_result(self._bench.run(task))
        return future

    def collect(self, future: Future[Results]) -> Results:
        return future.result()

    def close(self) -> None:
        """There is never a task to drop."""


def run_tasks(tasks: Iterator[Task], workers: Workers) -> Iterator[list[tuple[Task, Results]]]:
    """Yield tasks with their results as they end; an empty list each second that none does.

    Tasks are drawn only as slots come free, so their number costs no memory here or in a
    scheduler. A task that loses its worker is tried again pair by pair, so that a pair which
    kills workers is named and takes no other with it. The first task runs alone: it compiles
    the kernels, which the other workers then find in the cache.
    """
    running: dict[Future[Results], tuple[Task, int]] = {}
    again: deque[tuple[Task, int]] = deque()
    warm = False
    while True:
        window = _TASKS_PER_SLOT * max(workers.slots(), 1) if warm else 1
        while len(running) < window:
            task, tries = again.popleft() if again else (next(tasks, None), 0)
            if task is None:
                break
            future = workers.submit(task)
            running[future] = task, tries + 1
            # Waiting for a long task would cost more than compiling twice.
            warm = warm or task.seconds > _COMPILING_SECONDS
            if future.done():
                break
        if not running:
            return
        ended = []
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            task, tries = running.pop(future)
            try:
                ended.append((task, workers.collect(future)))
            except WorkerLostError:
                if tries < _TRIES:
                    again.extend((part, tries) for part in task.split())
                else:
                    ended.append((task, ["it killed its worker again and again"]))
        warm = warm or bool(ended)
        yield ended
