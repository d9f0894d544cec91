"""Which method a job gets, and what it will take. All of this comes from counts, with no fold."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ripfold._energy.parameters import PAIR_TYPE, encode
from ripfold._engine.arrays import round_up
from ripfold._engine.joint.cost import inside_seconds, useful_threads
from ripfold._engine.joint.grammar import Variant, grammar
from ripfold._engine.joint.layout import Layout, Purpose, Shape
from ripfold._engine.segments import weighs_by_context
from ripfold._engine.simd import LANES, ROWS
from ripfold._engine.strand.weights import PLANES
from ripfold._ensemble.folding import band_of
from ripfold._ensemble.job import DEFAULT_TOLERANCE, Job
from ripfold._ensemble.pruning.budget import Budget
from ripfold._ensemble.pruning.survey import BYTES_PER_CELL
from ripfold._errors import InputError, TooLargeError
from ripfold._input.rna import Strand
from ripfold._results import Estimate
from ripfold._units import format_duration, format_size

DEFAULT_SPAN, LONG_STRAND = 200, 500

_EXACT_CELLS = 6400  # what `auto` computes exactly, in seconds
_UNPRUNED_CELLS = 1100  # what takes no longer than to choose a part of it
_SLOWNESS = {8: 1.0, 4: 1.4, 2: 3.5}  # of arithmetic, by the rows of a tile
_PASSES = {Purpose.TOTAL: 1.0, Purpose.TRACEBACK: 1.2, Purpose.PROBABILITIES: 3.3}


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

    @cached_property
    def variant(self) -> Variant:
        """The grammar that the joint recursions will take."""
        terms, coarse = self.job.model._terms, self.budget is not None
        winding, unpaired = (
            math.exp(-abs(energy) / terms.rt) for energy in (terms.winding, terms.kissing[2])
        )
        band = band_of(max(len(strand.rna) for strand in self.strands), self.max_span)
        return Variant(
            distinct=terms.kissing[1:] != terms.multi[1:],
            hybrids_by_context=weighs_by_context(coarse, band, winding, unpaired),
            enclosed=self.job.model.interaction == "joint",
            nested_branches=coarse,
            whole=self.whole,
        )

    @property
    def tolerance(self) -> float:
        return _tolerance(self.job)

    def by_role(self, strand: int) -> int:
        """From query (0) and target (1) to rows (0) and columns (1), and back."""
        return strand ^ self.swapped


def _tolerance(job: Job) -> float:
    return DEFAULT_TOLERANCE if job.tolerance is None else job.tolerance


def span_limit(max_span: int | None, longest: int) -> int | None:
    """The limit on the span of pairs in a pruned run."""
    return DEFAULT_SPAN if max_span is None and longest > LONG_STRAND else max_span


def plan(job: Job, purpose: Purpose, whole: bool = False) -> Plan:
    """``whole`` keeps the query on the rows, and derives every structure from its tights."""
    if whole and job.model.interaction == "one-hybrid":
        # Tights come from the joint recursions, which cannot count hybrids.
        raise InputError("--tights cannot be had with --interaction one-hybrid; drop one of them")
    ranks = [
        (len(s.rna), s.rna.sequence, *(a.tobytes() for a in s.bound))
        for s in (job.query, job.target)
    ]
    swapped = ranks[0] < ranks[1] and not whole
    strands = (job.target, job.query) if swapped else (job.query, job.target)
    shorter, longer = sorted(len(strand.rna) for strand in strands)
    cells = longer * (round_up(shorter, LANES) + LANES)
    if job.method == "exact" or (job.method == "auto" and (cells <= _EXACT_CELLS or whole)):
        return Plan(job, purpose, "exact", strands, swapped, job.max_span, None, whole)
    if whole:
        raise InputError("--tights needs --method exact")
    tolerance = _tolerance(job)
    if tolerance == 0 or cells <= _UNPRUNED_CELLS:
        return Plan(job, purpose, "pruned", strands, swapped, job.max_span, None, whole)
    budget, span = Budget.of(tolerance, shorter), span_limit(job.max_span, longer)
    while True:
        planned = Plan(job, purpose, "pruned", strands, swapped, span, budget, whole)
        smaller = budget.reduced()
        if smaller is None or estimate(planned).memory <= job.memory_limit:
            return planned
        budget = smaller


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
    rate = 1.2e-11 * (1 + length / 1200)  # long rows leave the cache
    return 0.002 + tables * cells * (band + 600) * rate, 8 * cells * (PLANES + tables)


def _joint_shapes(planned: Plan, bonds: int) -> tuple[Shape, list[Shape]]:
    """The usual shape of the joint tables, and the largest that they may have."""
    n, m = (len(strand.rna) for strand in planned.strands)
    if planned.budget:
        return planned.budget.usual_shape(n, m), planned.budget.largest_shapes(n, m)
    enclosed = planned.variant.enclosed
    arcs = [enclosed * _pairs(s, band_of(len(s.rna), planned.max_span)) for s in planned.strands]
    nestings = min(arcs[0] ** 2 // 7, 150 * arcs[0]), arcs[1] ** 2 // 6
    slots = bonds * m * (n + ROWS) // 4
    shape = Shape(n, round_up(m, LANES), arcs[0], arcs[1], *nestings, arcs[0], arcs[1], slots)
    return shape, [shape]


def _joint_bytes(planned: Plan, shape: Shape) -> int:
    threads = useful_threads(planned.variant, shape, planned.job.threads)
    tables = 8 * Layout(grammar(planned.variant), shape, planned.purpose, threads).size
    # Before the tables exist, pruning weighs every nesting of the arcs.
    choosing = 20 * max(shape.row_arcs, shape.column_arcs) ** 2 * bool(planned.budget)
    return max(tables + 70 * (shape.row_nestings + shape.column_nestings), choosing)


def estimate(planned: Plan) -> Estimate:
    """For a pruned run, the time is the usual one and the memory is the most that it may take."""
    job, budget, variant = planned.job, planned.budget, planned.variant
    n, m = (len(strand.rna) for strand in planned.strands)
    probabilities = planned.purpose is Purpose.PROBABILITIES
    tables = (28 + 10 * variant.distinct) * (1 + probabilities) + 55 * bool(
        budget and planned.several
    )
    seconds, memory = np.sum([fold_cost(size, planned.max_span, tables) for size in (n, m)], axis=0)

    bonds = _bonds(*planned.strands)
    boxes, steps = bonds**2 // 4, bonds * min(400 * bonds // (n * m), bonds // 4)
    if budget:
        seconds += n * m * 5e-7 * (1 + planned.several)
        memory += n * m * BYTES_PER_CELL
        boxes, steps = min(boxes, budget.boxes), min(steps, 100 * budget.bonds)
    else:
        seconds += (boxes * 1e-7 + bonds * steps * 5e-11) * (1 + 2 * probabilities)
    memory += 12 * steps + boxes * (80 if probabilities else 56)
    threads = 1
    if planned.several or planned.whole:
        usual, largest = _joint_shapes(planned, bonds)
        threads = useful_threads(variant, usual, job.threads)
        memory += max(_joint_bytes(planned, shape) for shape in largest)
        one_thread = inside_seconds(variant, usual, _SLOWNESS[ROWS]) * _PASSES[planned.purpose]
        seconds += one_thread / threads**0.85
    return Estimate(planned.method, threads, float(seconds), int(memory), job.memory_limit)


def check_fits(planned: Plan, in_scan: bool = False) -> None:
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
        remedies = ["set a lower --max-span"] * (len(planned.strands[0].rna) > DEFAULT_SPAN)
    if planned.purpose is Purpose.PROBABILITIES and not (planned.whole or in_scan):
        remedies.append("add --energy-only")
    remedies.append("shorten a strand")
    n, m = len(planned.job.query.rna), len(planned.job.target.rna)
    raise TooLargeError(
        f"the {planned.method} method needs about {format_size(need.memory)} of memory and "
        f"{format_duration(need.seconds)} for {n:,} x {m:,} bases, and the limit is "
        f"{format_size(need.memory_limit)}; {', '.join(remedies)}, "
        "or raise --max-memory"
    )
