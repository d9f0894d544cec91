"""One run of a scan: what the checkpoint lacks is computed, and the rows are read from it."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from ripfold._engine.ensemble import Report
from ripfold._input.text import quoted
from ripfold._results import Estimate
from ripfold._scan import plan
from ripfold._scan.checkpoint import digest
from ripfold._scan.cluster import Cluster, slots_of
from ripfold._scan.intake import Intake
from ripfold._scan.null import default_shuffles
from ripfold._scan.processes import PROCESS_BYTES, Processes, affordable
from ripfold._scan.progress import Progress, Work
from ripfold._scan.ranking import ranked_rows
from ripfold._scan.rows import Scan, ScanQuery, ScanRow, Stage
from ripfold._scan.tasks import Query, Results, Settings, Task
from ripfold._scan.workers import Inline, Workers, run_tasks
from ripfold._units import format_duration

_log = logging.getLogger("ripfold")
# Starting processes takes about this long, so less work is done on the spot.
_INLINE_SECONDS = 3


class Request(NamedTuple):
    """What is wanted of a scan, and where it runs: with ``client``, or else on ``threads`` cores.

    None is every target for ``joint`` and ``top``, and the default for ``shuffles``.
    """

    settings: Settings
    joint: int | None
    top: int | None
    rank_by: Stage
    shuffles: int | None
    threads: int
    client: Any


class Run:
    """Call `compute`; then `summary` and `rows`; and `finish` once they are in a safe place."""

    def __init__(self, request: Request, intake: Intake) -> None:
        self._request, self._intake = request, intake
        self._roster = roster = intake.roster
        self._checkpoint = roster.checkpoint
        self._cost = plan.cost_of(request.settings)
        # Queries of one series share their results, so only the first of them is computed.
        self._equals: dict[int, list[Query]] = defaultdict(list)
        for query in intake.queries:
            self._equals[query.screen].append(query)
        self._distinct = [equals[0] for equals in self._equals.values()]
        self._joint = min(
            roster.targets, roster.targets if request.joint is None else request.joint
        )
        shuffles = request.shuffles
        roster.add_shuffles(default_shuffles(roster.targets) if shuffles is None else shuffles)
        self._found = roster.count_results()
        series = [each.hex() for each in intake.series]
        self._name = digest(series, roster.fingerprint())
        # By the key of a sequence and a reason: the queries that it failed with, and their ids.
        self._failures: dict[tuple[int, str], dict[int, str]] = defaultdict(dict)

    def estimate(self) -> Estimate:
        """What all of the scan would take."""
        work = Work.of(self._tasks("screen")).plus(self._expected_joint_work())
        slots = self._slots(work)
        limit = self._request.settings.memory_limit
        memory = work.memory
        if self._request.client is None:
            memory = min(slots * (work.memory + PROCESS_BYTES), limit)
        longest = max(len(each.strand.rna) for each in self._intake.queries)
        method = self._cost("joint", longest, max(self._roster.lengths())).method
        return Estimate(method, slots, work.seconds / slots, memory, limit)

    def compute(self, report: Report | None) -> None:
        """Run both stages, as far as they have not been run before."""
        screen, joint = Work.of(self._tasks("screen")), self._expected_joint_work()
        self._announce(screen, joint)
        self._checkpoint.begin_scan(self._name)
        with closing(self._workers(screen.plus(joint))) as workers:
            self._run_stage("screen", workers, Progress("screen", screen, joint, report))
            for query in self._intake.queries:
                self._roster.choose(query.record, query.screen, self._joint)
            joint = Work.of(self._tasks("joint"))
            self._run_stage("joint", workers, Progress("joint", joint, Work(), report))

    def summary(self) -> Scan:
        """The result, but for its rows."""
        intake, request = self._intake, self._request
        queries = ((each.strand.rna, each.record) for each in intake.queries)
        return Scan(
            queries=tuple(ScanQuery(rna.id, rna.sequence, record) for rna, record in queries),
            targets=self._roster.targets,
            shuffles=self._roster.shuffles,
            joint=self._joint,
            top=request.top,
            rank_by=request.rank_by,
            model=request.settings.model,
            skipped=tuple(sorted(intake.skipped, key=lambda each: (each.role, each.record))),
            rows=(),
        )

    def rows(self) -> Iterator[ScanRow]:
        """The rows, read from the checkpoint one at a time."""
        database, request = self._checkpoint.database, self._request
        for query in self._intake.queries:
            yield from ranked_rows(database, query, request.rank_by, request.top)

    def finish(self) -> None:
        """Note that the checkpoint is no longer needed for this scan."""
        self._checkpoint.end_scan(self._name)

    def _tasks(self, stage: Stage) -> Iterator[Task]:
        planner = plan.screen_tasks if stage == "screen" else plan.joint_tasks
        planned = planner(self._roster, self._distinct, self._cost)
        return plan.fitting(planned, self._cost, self._request.settings.memory_limit, self._file)

    def _expected_joint_work(self) -> Work:
        """Which targets will be chosen is not known yet, so they are taken to be like the rest."""
        lengths = plan.pooled(self._roster.lengths())
        work = Work()
        for query in self._distinct:
            pairs = max(self._joint - self._found[query.joint], 0)
            seconds, memory = 0.0, 0
            for length, count in lengths.items() if pairs else ():
                estimate = self._cost("joint", len(query.strand.rna), length)
                if not plan.refusal(estimate):
                    seconds += estimate.seconds * pairs * count / self._roster.targets
                    memory = max(memory, estimate.memory)
            work = work.plus(Work(pairs, seconds, memory))
        return work

    def _announce(self, screen: Work, joint: Work) -> None:
        roster, queries = self._roster, self._distinct
        earlier = self._checkpoint.unfinished_scans()
        if earlier and self._name not in earlier:
            _log.warning(
                "the inputs or options have changed since the checkpoint was written; "
                "only results that the change does not touch are used again"
            )
        if found := sum(self._found[each.screen] for each in queries):
            _log.info("resuming: the checkpoint has %s of the pairs", f"{found:,}")
        work = screen.plus(joint)
        slots = self._slots(work)
        _log.info(
            "%s pairs to screen and %s for the joint ensemble: roughly %s on %d %s",
            *(f"{screen.pairs:,}", f"{joint.pairs:,}", format_duration(work.seconds / slots)),
            *(slots, "core" if slots == 1 else "cores"),
        )
        if roster.shuffles > 2 * roster.targets and screen.seconds > max(joint.seconds, 60):
            _log.info("most of that is for p-values, which --shuffles 0 leaves out")

    def _slots(self, work: Work) -> int:
        request = self._request
        if request.client is not None:
            return max(slots_of(request.client), 1)
        if work.seconds < _INLINE_SECONDS:
            return 1
        return affordable(request.threads, request.settings.memory_limit)

    def _workers(self, work: Work) -> Workers:
        settings = self._request.settings
        if self._request.client is not None:
            return Cluster(settings, self._request.client)
        slots = self._slots(work)
        return Inline(settings) if slots == 1 else Processes(settings, slots)

    def _run_stage(self, stage: Stage, workers: Workers, progress: Progress) -> None:
        for ended in run_tasks(self._tasks(stage), workers):
            for task, results in ended:
                self._file(task, results)
            self._checkpoint.commit()
            progress.advance(task for task, _ in ended)
        self._name_failures(stage)

    def _file(self, task: Task, results: Results) -> None:
        outcomes = []
        for (query, target), result in zip(task.pairs(), results, strict=True):
            if isinstance(result, str):
                for each in self._equals[query.screen]:
                    self._failures[target.key, result][each.record] = each.strand.rna.id
            else:
                outcomes.append((target.key, getattr(query, task.stage), result))
        self._checkpoint.add(outcomes)

    def _name_failures(self, stage: Stage) -> None:
        named = []
        for (key, reason), queries in self._failures.items():
            first = quoted(queries[min(queries)])
            others = f" and {len(queries) - 1} more" if len(queries) > 1 else ""
            what = f"in the {stage} stage with query {first}{others}, {reason}"
            named += [(record, id_, what) for record, id_ in self._roster.records(key)]
        # Sorted, since tasks end in any order.
        for record, id_, what in sorted(named):
            self._intake.skip("target", id_, record, what)
        self._failures.clear()
