"""The bonds, boxes, cuts and arcs that a pruned run sums over."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ripfold._energy.model import Model
from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import kernel
from ripfold._engine.ensemble import held_ends
from ripfold._engine.hybrids import Bonds, Boxes, join_boxes, list_boxes
from ripfold._engine.segments import Cuts
from ripfold._engine.simd import LANES
from ripfold._ensemble.folding import Folded
from ripfold._ensemble.pruning.budget import STEMS_PER_SEGMENT, Budget, typical_seconds
from ripfold._ensemble.pruning.chains import Chains, chains, log_sum
from ripfold._ensemble.pruning.crowd import Crowd
from ripfold._ensemble.pruning.cutting import Cutter
from ripfold._ensemble.pruning.guide import Guide, Openings, opening_cost
from ripfold._ensemble.pruning.survey import survey
from ripfold._ensemble.weights import Bases, bond_weights

_MARGIN = 4.5  # kcal/mol, for the many bonds just past the limit and for the survey's errors
_STRONG = 100  # a log-weight of binding that needs a scale of its own


class Hybrids(NamedTuple):
    """Boxes, at the strands' scale and an ``extra`` log-scale on the columns, if there is one."""

    bonds: Bonds
    boxes: Boxes
    extra: Floats | None
    logs: Floats  # the boxes' log-weights as sites
    left_out: float


class Selection(NamedTuple):
    """``admitted`` is about the share of structures with ``several`` sites that the cuts admit."""

    hybrids: Hybrids
    cuts: tuple[Cuts, Cuts] | None
    several: float
    admitted: float

    def left_out(self, several: float) -> float:
        """The estimate, once the run has shown the share of ``several`` sites in what was kept."""
        if self.cuts is None:
            lost = self.several
        else:
            lost = 1 - 1 / (1 - several + several / self.admitted)
        return float(1 - (1 - lost) * (1 - self.hybrids.left_out))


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


def choose_hybrids(
    folded: tuple[Folded, Folded], openings: list[Openings], budget: Budget, several: bool
) -> Hybrids:
    model: Model = folded[0].model
    rt = model._terms.rt
    found = survey(openings[0], openings[1], model, several, budget.sights)
    best, alone, margin = found.best, found.alone, _MARGIN - rt * math.log(budget.tolerance)
    excess, limit = np.sort(found.excess[found.excess < margin + 5]), margin
    if len(excess) > budget.bonds:
        limit = min(limit, max(float(excess[budget.bonds]), 0.01))
    missed = float(np.exp(-excess[excess >= limit] / rt).sum()) / 2
    allowed, starts = found.excess < limit, found.starting < limit + 1

    extra = None
    if best / rt < -_STRONG:
        if not several:
            found = survey(openings[0], openings[1], model, True, budget.sights)
        extra = np.diff(found.progress, append=0) / -rt * (best / found.progress[0])
    scales = [folded[0].log_scale, folded[1].log_scale + (0 if extra is None else extra)]
    strands = [
        Bases.of(each.strand.rna.sequence, each.strand.bound, scale)
        for each, scale in zip(folded, scales, strict=True)
    ]
    bonds = bond_weights(strands[0], strands[1], model, allowed)
    before, after = (
        sites[bonds.row, bonds.column].astype(np.float64) for sites in (found.before, found.after)
    )
    first = np.flatnonzero(starts[bonds.row, bonds.column]).astype(np.int32)

    shifts = [
        np.concatenate(([0], np.cumsum(scale - opening.reward / rt)))
        for scale, opening in zip(scales, openings, strict=True)
    ]
    leads = -model._terms.hybrid_init / rt + shifts[0][bonds.row] - shifts[1][bonds.column + 1]
    trails = shifts[1][bonds.column] - shifts[0][bonds.row + 1]
    ends = _Ends(leads, trails, (best - before) / rt, -after / rt, alone / rt)
    parts, weights = [], [np.zeros((2, 0))]
    for part in list_boxes(bonds, first, folded[0].fold.best):
        rated = np.empty((2, len(part.first)))
        _rate(bonds, part, openings[0], openings[1], ends, rated)
        (kept,) = np.nonzero(rated[1] > -(margin + 2) / rt)
        parts.append(part.take(kept))
        weights.append(rated[:, kept])
    boxes, (logs, ratings) = join_boxes(parts), np.concatenate(weights, axis=1)
    total = math.exp(min(log_sum(ratings), 700))
    if len(logs) > budget.boxes:
        kept = np.sort(np.argsort(-ratings, kind="stable")[: budget.boxes])
        missed += total - math.exp(min(log_sum(ratings[kept]), 700))
        boxes, logs = boxes.take(kept), logs[kept]
    return Hybrids(bonds, boxes, extra, logs, missed / (missed + total) if missed else 0.0)


def select(
    folded: tuple[Folded, Folded], guides: tuple[Guide, Guide], budget: Budget, several: bool
) -> Selection:
    openings = [guide.openings for guide in guides]
    hybrids = choose_hybrids(folded, openings, budget, several)
    if not several or not len(hybrids.logs):
        return Selection(hybrids, None, 0.0, 1.0)

    def crowds(probabilities: Floats) -> list[Crowd]:
        ends = (held_ends(hybrids.bonds, hybrids.boxes, strand) for strand in range(2))
        return [
            Crowd(guide, opening, first, last, probabilities)
            for guide, opening, (first, last) in zip(guides, openings, ends, strict=True)
        ]

    def chained() -> Chains:
        return chains(hybrids.bonds, hybrids.boxes, hybrids.logs)

    # A site may be worth having only beside another, which opens the same helix or loop.
    shares = [crowd.opening_shares() for crowd in crowds(chained().boxes)]
    openings = [guide.eased(each) for guide, each in zip(guides, shares, strict=True)]
    del shares
    hybrids = choose_hybrids(folded, openings, budget, several)
    found = chained()
    if found.several < budget.tolerance / 5:
        return Selection(hybrids, None, found.several, 0.0)
    most = budget.most_segments(guides[0].fold.length, guides[1].fold.length)
    rows, columns = (
        Cutter(crowd, budget.samples(found.several, crowd.fold.length), limit, step)
        for crowd, limit, step in zip(crowds(found.accompanied), most, (4, LANES), strict=True)
    )
    cuts, admitted = _balance(rows, columns, found.several, budget)
    return Selection(hybrids, cuts, found.several, admitted)


def _balance(
    rows: Cutter, columns: Cutter, several: float, budget: Budget
) -> tuple[tuple[Cuts, Cuts], float]:
    """The cuts of both strands that are best for their cost, and the share that they admit."""
    # The share of several sites is only a guess, and arcs will lose a little more.
    several, aim = min(2 * several, 1), budget.tolerance / 2
    options = [[(p, cutter.admitted(p)) for p in cutter.options] for cutter in (rows, columns)]

    def penalty(choice: tuple[tuple[Ints, float], ...]) -> float:
        (n, m), admitted = (len(points) - 1 for points, _ in choice), choice[0][1] * choice[1][1]
        error = -math.log(1 - several + several * admitted)
        excess = max(n * m - budget.cells, 0)
        return max(error, aim) + budget.price * typical_seconds(n, m) + 10 * excess

    chosen = min(product(*options), key=penalty)
    loss = max(1 - chosen[0][1] * chosen[1][1], aim / several)
    (row_cuts, row_share), (column_cuts, column_share) = (
        cutter.cuts(points, min(loss, 0.5) / 8, STEMS_PER_SEGMENT * max(len(points) - 1, 3 * LANES))
        for cutter, (points, _) in zip((rows, columns), chosen, strict=True)
    )
    return (row_cuts, column_cuts), row_share * column_share
