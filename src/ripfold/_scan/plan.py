"""Cutting the work that is still to do into tasks."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby

from ripfold._ensemble import planning, screen, tasks
from ripfold._input.rna import Rna, Strand
from ripfold._results import Estimate
from ripfold._scan.roster import Roster
from ripfold._scan.rows import Stage
from ripfold._scan.tasks import Query, Results, Settings, Target, Task
from ripfold._units import format_size

# Long enough to hide the cost of sending a task, short enough that little is lost with it.
_TASK_SECONDS = 0.5
_TASK_PAIRS = 500
# A worker keeps the folds of a block of queries, each of about so many tables.
BLOCK_BYTES = 160 << 20
_FOLD_TABLES = 50
_POOL_RATIO = 1.1

Cost = Callable[[Stage, int, int], Estimate]


def cost_of(settings: Settings) -> Cost:
    """What a stage takes for one pair, by the lengths of the query and the target."""

    @lru_cache(maxsize=1 << 14)
    def cost(stage: Stage, query: int, target: int) -> Estimate:
        job = settings.job(_typical(query), _typical(target))
        if stage == "screen":
            job = screen.screen_job(job)
        return tasks.estimate(job)

    return cost


def _typical(length: int) -> Strand:
    """Estimates count the pairs that can form, so the composition matters."""
    return Strand.plain(Rna("", ("ACGU" * length)[:length]))


def pooled(counts: dict[int, int]) -> dict[int, int]:
    """Counts by length, with like lengths counted as the longest of them.

    An estimate for the joint stage lays out its tables, which is too much work to repeat for each
    of the thousands of lengths in a transcriptome.
    """
    pools = groupby(sorted(counts), key=lambda length: int(math.log(length, _POOL_RATIO)))
    return {pool[-1]: sum(counts[k] for k in pool) for pool in (list(like) for _, like in pools)}


def refusal(estimate: Estimate) -> str | None:
    """Why a pair is too large, if it is."""
    if estimate.memory <= estimate.memory_limit:
        return None
    return (
        f"it needs about {format_size(estimate.memory)} of memory and the limit is "
        f"{format_size(estimate.memory_limit)}; raise --max-memory, or set --max-span"
    )


def fitting(
    planned: Iterable[Task], cost: Cost, limit: int, refuse: Callable[[Task, Results], None]
) -> Iterator[Task]:
    """The same work without the pairs that are too large, which go to ``refuse``."""
    for task in planned:
        if task.memory <= limit:
            yield task
            continue
        for part in task.split():
            ((query, target),) = part.pairs()
            estimate = cost(task.stage, len(query.strand.rna), len(target.sequence))
            if reason := refusal(estimate):
                refuse(part, [reason])
            else:
                yield replace(part, seconds=estimate.seconds, memory=estimate.memory)


def screen_tasks(roster: Roster, queries: Sequence[Query], cost: Cost) -> Iterator[Task]:
    """Each target goes out once with a whole block of queries, so that one fold serves them all."""
    for block in _blocks(queries):
        yield from _batches("screen", block, _unscreened(roster, block), cost)


def joint_tasks(roster: Roster, queries: Sequence[Query], cost: Cost) -> Iterator[Task]:
    """The targets that `Roster.choose` has marked, query by query."""
    for query in queries:
        chosen = (Target(*found, (0,)) for found in roster.chosen(query.record, query.joint))
        yield from _batches("joint", (query,), chosen, cost)


def _blocks(queries: Sequence[Query]) -> Iterator[tuple[Query, ...]]:
    block: list[Query] = []
    memory = 0
    for query in queries:
        _, size = planning.fold_cost(len(query.strand.rna), None, _FOLD_TABLES)
        if block and memory + size > BLOCK_BYTES:
            yield tuple(block)
            block, memory = [], 0
        block.append(query)
        memory += size
    yield tuple(block)


def _unscreened(roster: Roster, block: tuple[Query, ...]) -> Iterator[Target]:
    for key, sequence in roster.sequences():
        finished = roster.checkpoint.finished(key)
        if missing := tuple(k for k, query in enumerate(block) if query.screen not in finished):
            yield Target(key, sequence, missing)


def _batches(
    stage: Stage, queries: tuple[Query, ...], targets: Iterable[Target], cost: Cost
) -> Iterator[Task]:
    lengths = [len(query.strand.rna) for query in queries]
    batch: list[Target] = []
    seconds, memory, pairs = 0.0, 0, 0
    for target in targets:
        batch.append(target)
        for k in target.queries:
            estimate = cost(stage, lengths[k], len(target.sequence))
            seconds += estimate.seconds
            memory = max(memory, estimate.memory)
            pairs += 1
        if seconds >= _TASK_SECONDS or pairs >= _TASK_PAIRS:
            yield Task(stage, queries, tuple(batch), seconds, memory)
            batch, seconds, memory, pairs = [], 0.0, 0, 0
    if batch:
        yield Task(stage, queries, tuple(batch), seconds, memory)
