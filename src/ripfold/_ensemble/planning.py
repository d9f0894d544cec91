"""Which method a job gets, and what it will take. All of this comes from counts, with no fold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ripfold._energy.parameters import PAIR_TYPE, encode
from ripfold._engine.arrays import round_up
from ripfold._engine.joint.cost import cell_seconds
from ripfold._engine.joint.grammar import Variant, grammar
from ripfold._engine.joint.layout import Layout, Purpose, Shape
from ripfold._engine.simd import LANES, ROWS
from ripfold._engine.strand.weights import PLANES
from ripfold._ensemble.folding import band_of
from ripfold._ensemble.job import Job
from ripfold._ensemble.pruning.selection import Budget
from ripfold._ensemble.pruning.survey import BYTES_PER_CELL
from ripfold._errors import InputError, TooLargeError
from ripfold._input.rna import Strand
from ripfold._resources import format_duration, format_size
from ripfold._results import Estimate

DEFAULT_TOLERANCE = 0.02
DEFAULT_SPAN, LONG_STRAND = 200, 500

_EXACT_CELLS = 6400  # what `auto` computes exactly, in seconds
_LEAST_SEGMENTS = 16


@dataclass(frozen=True)
class Plan:
    """The longer strand takes the rows, whichever role it has, so that swapping changes nothing.

    With no ``budget``, the whole ensemble is summed.
    """

    job: Job
    purpose: Purpose
    method: Literal["exact", "pruned"]
    strands: tuple[Strand, Strand]
    swapped: bool
    max_span: int | None
    budget: Budget | None
    whole: bool

    @property
    def several(self) -> bool:
        """Whether a structure may have more than one hybrid."""
        return self.job.model.interaction in ("joint", "no-kissing")

    def by_role(self, strand: int) -> int:
        """From query (0) and target (1) to rows (0) and columns (1), and back."""
        return strand ^ self.swapped


def span_limit(max_span: int | None, longest: int) -> int | None:
    """The limit on the span of pairs in a pruned run."""
    return DEFAULT_SPAN if max_span is None and longest > LONG_STRAND else max_span


def plan(job: Job, purpose: Purpose, whole: bool = False) -> Plan:
    """``whole`` keeps the query on the rows, and derives every structure from its tights."""
    ranks = [
        (len(s.rna), s.rna.sequence, *(a.tobytes() for a in s.bound))
        for s in (job.query, job.target)
    ]
    swapped = ranks[0] < ranks[1] and not whole
    strands = (job.target, job.query) if swapped else (job.query, job.target)
    shorter, longer = sorted(len(strand.rna) for strand in strands)
    small = longer * (round_up(shorter, LANES) + LANES) <= _EXACT_CELLS
    if job.method == "exact" or (job.method == "auto" and (small or whole)):
        return Plan(job, purpose, "exact", strands, swapped, job.max_span, None, whole)
    if whole:
        raise InputError("--tights needs --method exact")
    tolerance = DEFAULT_TOLERANCE if job.tolerance is None else job.tolerance
    if tolerance == 0:
        return Plan(job, purpose, "pruned", strands, swapped, job.max_span, None, whole)
    budget, span = Budget.of(tolerance, shorter), span_limit(job.max_span, longer)
    while True:
        planned = Plan(job, purpose, "pruned", strands, swapped, span, budget, whole)
        if budget.segments <= _LEAST_SEGMENTS or estimate(planned).memory <= job.memory_limit:
            return planned
        budget = budget.reduced()


def _pairs(strand: Strand, band: int) -> int:
    codes, evidence = encode(strand.rna.sequence), strand.bound
    closing = np.cumsum((codes == np.arange(5)[:, None]) & evidence.may_close, axis=1)
    positions, last = np.arange(len(codes)), len(codes) - 1
    near, far = np.minimum(positions + 3, last), np.minimum(positions + max(band - 1, 3), last)
    partners = (PAIR_TYPE[codes].T > 0) * (closing[:, far] - closing[:, near])
    return int(partners.sum(axis=0)[evidence.may_open].sum())


def _bonds(rows: Strand, columns: Strand) -> int:
    counts = (
        np.bincount(encode(s.rna.sequence)[s.bound.may_bind], minlength=5) for s in (rows, columns)
    )
    return int(next(counts) @ (PAIR_TYPE > 0) @ next(counts))


def fold_cost(length: int, max_span: int | None, tables: int) -> tuple[float, int]:
    """Seconds and bytes for about this many ``tables`` of one strand."""
    band = band_of(length, max_span)
    cells = (length + 24) * (band + 1)
    return 0.002 + tables * cells * (band + 600) * 1.2e-11, 8 * cells * (PLANES + tables)


def estimate(planned: Plan) -> Estimate:
    job, budget, strands = planned.job, planned.budget, planned.strands
    n, m = (len(strand.rna) for strand in strands)
    probabilities = planned.purpose is Purpose.PROBABILITIES
    terms = job.model._terms
    distinct = terms.kissing[1:] != terms.multi[1:]
    tables = (34 + 16 * distinct) * (2 if probabilities else 1) + (
        50 if budget and planned.several else 0
    )
    costs = [fold_cost(length, planned.max_span, tables) for length in (n, m)]
    seconds, memory = (sum(parts) for parts in zip(*costs, strict=True))

    bonds, rows, order = _bonds(*strands), n, round_up(m, LANES)
    arcs = [_pairs(strand, band_of(len(strand.rna), planned.max_span)) for strand in strands]
    boxes, steps = bonds**2 // 4, bonds * min(500 * bonds // (n * m), bonds // 4)
    slots = bonds * m * (n + ROWS) // 4
    if budget:
        seconds += n * m * 4e-7 * (1 + planned.several)
        memory += n * m * BYTES_PER_CELL
        bonds, boxes = min(bonds, budget.bonds), min(boxes, budget.boxes)
        steps, arcs = min(steps, 100 * bonds), [min(count, budget.arcs) for count in arcs]
        rows, order = min(n, budget.segments), min(order, budget.segments)
        slots = min(rows**2 * order**2 // 4, 16 * boxes)
    seconds += (boxes * 1e-7 + (bonds * steps * 5e-11 if not budget else 0)) * (
        1 + 2 * probabilities
    )
    memory += 12 * steps + boxes * (90 if probabilities else 56)
    threads = 1
    if planned.several or planned.whole:
        threads = job.threads
        enclosed = job.model.interaction in ("joint", "one-hybrid")
        variant = Variant(
            distinct,
            bool(budget) and (terms.kissing[2] != 0 or terms.winding != 0),
            enclosed,
            bool(budget),
            planned.whole,
        )
        arcs = [count * enclosed for count in arcs]
        nestings = min(arcs[0] ** 2 // 6, 150 * arcs[0]), arcs[1] ** 2 // 6
        shape = Shape(rows, order, arcs[0], arcs[1], *nestings, slots)
        memory += (
            8 * Layout(grammar(variant), shape, planned.purpose, threads).size + 60 * nestings[1]
        )
        cells = rows * (rows + 1) / 2 if enclosed else rows / 4
        passes = (1.0, 1.5, 3.5)[planned.purpose]
        seconds += cells * cell_seconds(variant, shape) * passes / min(threads, 1 + rows / 8) ** 0.9
    return Estimate(planned.method, threads, seconds, int(memory), job.memory_limit)


def check_fits(planned: Plan) -> None:
    """Refuse a job that is too large, before any of it is done."""
    need = estimate(planned)
    if need.memory <= need.memory_limit:
        return
    if planned.whole:
        remedies = ["drop --tights and use --method pruned"]
    elif planned.budget is None:
        remedies = [
            "use --method pruned" + " with a --tolerance above 0" * (planned.method != "exact")
        ]
    else:
        remedies = ["set a lower --max-span"]
    if planned.purpose is Purpose.PROBABILITIES and not planned.whole:
        remedies.append("add --energy-only")
    n, m = len(planned.job.query.rna), len(planned.job.target.rna)
    raise TooLargeError(
        f"the {planned.method} method needs about {format_size(need.memory)} of memory and "
        f"{format_duration(need.seconds)} for {n:,} x {m:,} bases, and the limit is "
        f"{format_size(need.memory_limit)}; {', '.join(remedies)}, shorten a strand, "
        "or raise --max-memory"
    )
