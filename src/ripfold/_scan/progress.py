"""How far a scan is, and how long it still has to go."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ripfold._engine.ensemble import Report
from ripfold._scan.rows import Stage
from ripfold._scan.tasks import Task
from ripfold._units import format_duration

_log = logging.getLogger("ripfold")
# Lines come ever less often, so that a run of days leaves a log that can be read.
_FIRST_LINE_SECONDS = 10
_LONGEST_SILENCE = 600


class Work(NamedTuple):
    """Some pairs, the estimated seconds that they take on one core, and the most bytes of any."""

    pairs: int = 0
    seconds: float = 0.0
    memory: int = 0

    @classmethod
    def of(cls, tasks: Iterable[Task]) -> "Work":
        work = cls()
        for task in tasks:
            work = work.plus(cls(sum(1 for _ in task.pairs()), task.seconds, task.memory))
        return work

    def plus(self, other: "Work") -> "Work":
        memory = max(self.memory, other.memory)
        return Work(self.pairs + other.pairs, self.seconds + other.seconds, memory)


class Progress:
    """Follows one stage, after which ``later`` is still to do.

    Time left is the estimate of the work left, scaled by the pace so far. The clock starts when
    the first task ends, since that one waits for workers to start and kernels to compile.
    """

    def __init__(
        self,
        stage: Stage,
        work: Work,
        later: Work,
        report: Report | None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._stage, self._work, self._later = stage, work, later
        self._report, self._clock = report, clock
        self._done = Work()
        self._start: tuple[float, float] | None = None
        self._silence = _FIRST_LINE_SECONDS
        self._spoke = clock()

    def advance(self, ended: Iterable[Task]) -> None:
        """Count the tasks that have just ended, if any."""
        self._done = self._done.plus(Work.of(ended))
        now = self._clock()
        if self._report:
            over = self._done.pairs >= self._work.pairs
            self._report(self._stage, 1.0 if over else self._done.seconds / self._work.seconds)
        if self._start is None:
            if self._done.pairs:
                self._start, self._spoke = (now, self._done.seconds), now
            elif now >= self._spoke + _FIRST_LINE_SECONDS:
                _log.info(
                    "%s stage: waiting for the first pair; on first use, a worker compiles kernels",
                    self._stage,
                )
                self._spoke = math.inf
        elif now >= self._spoke + self._silence and self._done.seconds > self._start[1]:
            # One line stands beside a bar too, since a bar knows nothing of the next stage.
            if self._report is None or self._silence == _FIRST_LINE_SECONDS:
                pace = (now - self._start[0]) / (self._done.seconds - self._start[1])
                self._say(pace * (self._work.seconds - self._done.seconds + self._later.seconds))
            self._spoke, self._silence = now, min(2 * self._silence, _LONGEST_SILENCE)

    def _say(self, seconds: float) -> None:
        _log.info(
            "%s stage: %s of %s pairs done; the scan needs about %s more",
            *(self._stage, f"{self._done.pairs:,}", f"{self._work.pairs:,}"),
            format_duration(seconds),
        )
