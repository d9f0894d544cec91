"""Rows on several threads, each a few cells behind the row before it.

A cell needs the same column of all earlier rows, and adds only to that column. So every sum is
taken in the same order, and has the same bits, for any number of threads.
"""

import threading
from collections.abc import Callable, Iterator, Sequence

# A row is a generator. Before each block of cells it yields the stage that the row before it must
# have passed, and how much work the block is. Stages rise along a row.
Row = Iterator[tuple[float, float]]
FINISHED = float("inf")
_POLL_SECONDS = 0.1


def run_rows(
    rows: Sequence[int],
    start_row: Callable[[int, int], Row],
    threads: int,
    report: Callable[[float], None],
) -> None:
    """Run ``start_row(row, thread)`` for each row. ``report`` hears of the work done so far."""
    if threads == 1:
        done = 0.0
        for row in rows:
            for _, work in start_row(row, 0):
                report(done)
                done += work
        return
    front = _Front(rows, start_row)
    workers = [threading.Thread(target=front.work, args=(k,), daemon=True) for k in range(threads)]
    try:
        for worker in workers:
            worker.start()
        while not front.over.wait(_POLL_SECONDS):
            report(front.done)
    finally:
        front.stop()
        for worker in workers:
            if worker.is_alive():
                worker.join()
    if front.error is not None:
        raise front.error


class _Front:
    def __init__(self, rows: Sequence[int], start_row: Callable[[int, int], Row]) -> None:
        self._queue = enumerate(rows, 1)
        self._start_row = start_row
        self._changed = threading.Condition()
        self._waiting_at = [FINISHED] + [-FINISHED] * len(rows)
        self.over = threading.Event()
        self.done = 0.0
        self.error: BaseException | None = None

    def stop(self) -> None:
        with self._changed:
            self.over.set()
            self._changed.notify_all()

    def work(self, thread: int) -> None:
        try:
            while True:
                with self._changed:
                    place, row = next(self._queue, (0, 0))
                if not place:
                    return
                for stage, work in self._start_row(row, thread):
                    if not self._reach(place, stage, work):
                        return
                if self._reach(place, FINISHED, 0.0) and place == len(self._waiting_at) - 1:
                    self.stop()
        except BaseException as error:
            self.error = error
            self.stop()

    def _reach(self, place: int, stage: float, work: float) -> bool:
        """Announce that all before ``stage`` is done, and wait until the row before is past it."""

        def may_go_on() -> bool:
            ahead = self._waiting_at[place - 1]
            return ahead > stage or ahead == FINISHED or stage == -FINISHED or self.over.is_set()

        with self._changed:
            self._waiting_at[place] = stage
            self._changed.notify_all()
            self._changed.wait_for(may_go_on)
            self.done += work
            return not self.over.is_set()
