"""The bonds and boxes that a pruned run sums over."""

import math
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Floats
from ripfold._engine.compiling import kernel
from ripfold._engine.hybrids import Bonds, Boxes, join_boxes, list_boxes
from ripfold._ensemble.folding import Folded
from ripfold._ensemble.pruning.budget import Budget
from ripfold._ensemble.pruning.chains import log_sum
from ripfold._ensemble.pruning.guide import Openings, opening_cost
from ripfold._ensemble.pruning.survey import Survey, survey
from ripfold._ensemble.weights import bond_weights

# In kcal/mol: for the many bonds just past the limit, and for the survey's errors.
_MARGIN, _START_MARGIN, _BOX_MARGIN = 4.5, 1.0, 2.0
# So few bonds cost nothing, and sites that need each other may lie this much further out.
_FEW_BONDS, _SPARE_MARGIN = 500, 8.0
_STRONG = 100  # a log-weight of binding that needs a scale of its own


class _Marks(NamedTuple):
    allowed: Bools  # [row, column]
    starts: Bools
    limit: float  # of their excess
    alone: float  # the energy of the best site
    missed: float  # about the weight of the other bonds' structures, over the best one's


class Hybrids(NamedTuple):
    """Boxes, at the strands' scale and an ``extra`` log-scale on the columns, if there is one."""

    bonds: Bonds
    boxes: Boxes
    extra: Floats | None
    logs: Floats  # the boxes' log-weights as sites
    left_out: float
    marks: _Marks


class _Ends(NamedTuple):
    """What a box's log-weight gets from its first bond and its last; then what its rating does."""

    lead: Floats
    trail: Floats
    before: Floats
    after: Floats
    alone: float


@kernel
def _rate(
    bonds: Bonds, boxes: Boxes, rows: Openings, columns: Openings, ends: _Ends, rated: Floats
) -> None:
    """Each box's log-weight as a site, and that of a structure with it over the best one's."""
    for k in range(len(boxes.first)):
        first, last = boxes.first[k], boxes.last[k]
        cost = opening_cost(rows, bonds.row[first], bonds.row[last])
        cost += opening_cost(columns, bonds.column[last], bonds.column[first])
        log = math.log(boxes.weight[k]) + ends.lead[first] + ends.trail[last] - cost / rows.rt
        rated[0, k], rated[1, k] = log, log + max(ends.before[first] + ends.after[last], ends.alone)


def _mark(found: Survey, margin: float, least: int, most: int, rt: float) -> _Marks:
    # Among the equal registers of a repeat, whole diagonals must stay or go together.
    rows, columns = (np.arange(size, dtype=np.float32) for size in found.excess.shape)
    ramp = np.add.outer(rows, columns) * np.float32(0.05 / sum(found.excess.shape))
    excess = found.excess + ramp
    near = np.sort(excess[excess < margin + _SPARE_MARGIN])
    count = min(max(int(np.searchsorted(near, margin)), least), most, len(near))
    limit = float(near[count - 1]) if count else margin
    limit = max(limit, margin) if count < most else limit
    missed = float(np.exp(near[near > limit] / -rt).sum()) / 2
    starts = found.starting + ramp <= limit + _START_MARGIN
    return _Marks(excess <= limit, starts, limit, found.alone, missed)


def choose_hybrids(
    folded: tuple[Folded, Folded],
    openings: list[Openings],
    budget: Budget,
    several: bool,
    earlier: Hybrids | None = None,
) -> Hybrids:
    """What an ``earlier`` choice kept for its own sake stays."""
    model, rt = folded[0].model, folded[0].model._terms.rt
    found = survey(openings[0], openings[1], model, several, budget.hasty)
    margin = _MARGIN - rt * math.log(budget.tolerance)
    marks = _mark(found, margin, _FEW_BONDS * several, budget.bonds, rt)
    if earlier is not None:
        allowed, starts = marks.allowed | earlier.marks.allowed, marks.starts | earlier.marks.starts
        marks = marks._replace(allowed=allowed, starts=starts, alone=earlier.marks.alone)

    extra = None
    if found.best / rt < -_STRONG:
        chained = found if several else survey(openings[0], openings[1], model, True, False)
        extra = np.diff(chained.progress, append=0) / -rt * (found.best / chained.progress[0])
    bases = folded[0].bases(), folded[1].bases(extra)
    bonds = bond_weights(*bases, model, marks.allowed)
    row_shift, column_shift = (
        np.concatenate(([0], np.cumsum(np.log(each.scale) - opening.reward / rt)))
        for each, opening in zip(bases, openings, strict=True)
    )
    places = bonds.row, bonds.column
    ends = _Ends(
        lead=row_shift[bonds.row] - column_shift[bonds.column + 1] - model._terms.hybrid_init / rt,
        trail=column_shift[bonds.column] - row_shift[bonds.row + 1],
        before=(found.best - found.before[places].astype(np.float64)) / rt,
        after=found.after[places].astype(np.float64) / -rt,
        alone=marks.alone / rt,
    )
    first = np.flatnonzero(marks.starts[places]).astype(np.int32)
    kept, missed = [(join_boxes([]), np.zeros((2, 0)))], marks.missed
    for part in list_boxes(bonds, first, folded[0].fold.best):
        rated = np.empty((2, len(part.first)))
        _rate(bonds, part, openings[0], openings[1], ends, rated)
        good = np.flatnonzero(rated[1] > -(max(margin, marks.limit) + _BOX_MARGIN) / rt)
        kept.append((part.take(good), rated[:, good]))
        if sum(len(boxes.first) for boxes, _ in kept) > 2 * budget.boxes:
            boxes, rated, dropped = _best_of(kept, budget.boxes)
            kept, missed = [(boxes, rated)], missed + dropped
    boxes, rated, dropped = _best_of(kept, budget.boxes)
    missed += dropped
    left_out = missed / (missed + _sum(rated[1])) if missed else 0.0
    return Hybrids(bonds, boxes, extra, rated[0].copy(), left_out, marks)


def _best_of(parts: list[tuple[Boxes, Floats]], most: int) -> tuple[Boxes, Floats, float]:
    """At most so many of the boxes with their ratings, and the weight of the others."""
    boxes, rated = join_boxes([each for each, _ in parts]), np.hstack([each for _, each in parts])
    if (surplus := len(boxes.first) - most) <= 0:
        return boxes, rated, 0.0
    order = np.argpartition(rated[1], surplus)
    kept = np.sort(order[surplus:])
    return boxes.take(kept), rated[:, kept], _sum(rated[1, order[:surplus]])


def _sum(logs: Floats) -> float:
    return math.exp(min(log_sum(logs), 600))
