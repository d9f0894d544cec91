"""A unit of work, and doing it. This is all of a scan that runs on a worker."""

import contextlib
import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ripfold._energy.model import Model
from ripfold._ensemble import screen
from ripfold._ensemble.job import Job
from ripfold._errors import RipfoldError
from ripfold._input.evidence import build_strand
from ripfold._input.rna import Rna, Strand
from ripfold._results import Prediction
from ripfold._scan.checkpoint import Outcome
from ripfold._scan.region import Ranges, within
from ripfold._scan.rows import Stage


class Settings(NamedTuple):
    """What holds for every pair. ``memory_limit`` is for all the jobs of one pool or worker."""

    model: Model
    method: str
    tolerance: float | None
    max_span: int | None
    memory_limit: int
    target_region: Ranges | None

    def target(self, sequence: str) -> Strand:
        """A target, which may bind in as much of the region as it has."""
        region = self.target_region and within(self.target_region, len(sequence))
        return build_strand(Rna("target", sequence), "target", region=region)

    def job(self, query: Strand, target: Strand) -> Job:
        """One thread a job: pairs run side by side better than the parts of a pair."""
        return Job(
            query,
            target,
            self.model,
            threads=1,
            memory_limit=self.memory_limit,
            method=self.method,
            tolerance=self.tolerance,
            max_span=self.max_span,
        )


class Query(NamedTuple):
    """A query, with the series under which each stage files its results."""

    record: int
    strand: Strand
    screen: int
    joint: int


class Target(NamedTuple):
    """A sequence under its key in the checkpoint, and which of a task's queries it is to meet."""

    key: int
    sequence: str
    queries: tuple[int, ...]


@dataclass(frozen=True)
class Task:
    """Some pairs for one stage, with the estimated ``seconds`` and bytes that they take."""

    stage: Stage
    queries: tuple[Query, ...]
    targets: tuple[Target, ...]
    seconds: float
    memory: int

    def pairs(self) -> Iterator[tuple[Query, Target]]:
        """The pairs, in the order of their results."""
        return ((self.queries[k], target) for target in self.targets for k in target.queries)

    def split(self) -> list["Task"]:
        """A task for each pair."""
        pairs = list(self.pairs())
        seconds = self.seconds / len(pairs)
        return [
            replace(
                self, queries=(query,), targets=(target._replace(queries=(0,)),), seconds=seconds
            )
            for query, target in pairs
        ]


# For each pair of a task, its outcome or the reason why it has none.
Results = list[Outcome | str]


class MemoryGate:
    """Lets jobs run side by side only if they fit together, in the order in which they came."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._used = 0
        self._queue = threading.Lock()
        self._freed = threading.Condition()

    @contextlib.contextmanager
    def holding(self, memory: int) -> Iterator[None]:
        """Wait for room. A job as large as the limit, or larger, runs alone."""
        with self._queue, self._freed:
            self._freed.wait_for(lambda: self._used == 0 or self._used + memory <= self._limit)
            self._used += memory
        try:
            yield
        finally:
            with self._freed:
                self._used -= memory
                self._freed.notify_all()


class Workbench:
    """A worker's state: the queries that it has folded, and the memory that its threads share."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._gate = MemoryGate(settings.memory_limit)
        self._folding = threading.Lock()
        self._folds: OrderedDict[int, screen.Prepared] = OrderedDict()

    def __reduce__(self) -> tuple[Any, ...]:
        # Folds are larger to send than to compute, so a copy starts empty.
        return Workbench, (self._settings,)

    def run(self, task: Task) -> Results:
        """Do a task. A pair that cannot be done gives its reason, and the others go on."""
        results: Results = []
        with self._gate.holding(task.memory):
            for target in task.targets:
                results += self._meet(task, target)
        return results

    def _meet(self, task: Task, target: Target) -> Results:
        settings = self._settings
        strand = settings.target(target.sequence)
        folded = None
        results: Results = []
        for query in (task.queries[k] for k in target.queries):
            try:
                if folded is None:
                    folded = screen.prepare(strand, settings.model, settings.max_span)
                folds = self._fold(query, keep=len(task.queries)), folded
                if task.stage == "screen":
                    prediction = screen.screen(*folds)
                else:
                    prediction = screen.refine(settings.job(query.strand, strand), *folds)
                results.append(_outcome(prediction))
            except RipfoldError as error:
                results.append(str(error))
            except MemoryError:
                results.append("there was not enough memory")
        return results

    def _fold(self, query: Query, keep: int) -> screen.Prepared:
        with self._folding:
            if query.screen not in self._folds:
                while len(self._folds) >= keep:
                    self._folds.popitem(last=False)
                model, max_span = self._settings.model, self._settings.max_span
                self._folds[query.screen] = screen.prepare(query.strand, model, max_span)
            self._folds.move_to_end(query.screen)
            return self._folds[query.screen]


def _outcome(prediction: Prediction) -> Outcome:
    left_out = prediction.approximation.left_out if prediction.approximation else None
    binding = prediction.free_energy.binding
    return Outcome(binding, prediction.sites, prediction.method, left_out, prediction.max_span)
