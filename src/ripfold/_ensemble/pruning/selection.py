"""The bonds, boxes, cuts and arcs that a pruned run sums over."""

import math
from typing import NamedTuple

import numpy as np

from ripfold._energy.model import Model
from ripfold._engine.arrays import Floats
from ripfold._engine.ensemble import held_ends
from ripfold._engine.hybrids import Bonds, Boxes, join_boxes, list_boxes
from ripfold._engine.segments import Cuts
from ripfold._engine.simd import LANES
from ripfold._ensemble.folding import Folded
from ripfold._ensemble.pruning.chains import Chains, chains, log_sum
from ripfold._ensemble.pruning.crowd import Crowd
from ripfold._ensemble.pruning.cutting import Allowance, choose_cuts
from ripfold._ensemble.pruning.guide import Guide, Openings, opening_costs
from ripfold._ensemble.pruning.survey import survey
from ripfold._ensemble.weights import Bases, bond_weights

MARGIN = [4.0]
_STRONG = 100  # a log-weight of binding that needs a scale of its own


class Budget(NamedTuple):
    """The most that a run may keep, even if it then misses its ``tolerance``."""

    tolerance: float
    bonds: int
    boxes: int
    segments: int
    arcs: int

    @classmethod
    def of(cls, tolerance: float, shorter: int) -> "Budget":
        effort = (0.02 / min(tolerance, 0.3)) ** 0.15
        bonds = int(effort**2 * 4000) + 8 * shorter
        return cls(
            tolerance, bonds, int(effort**4 * 2e5), 8 * round(7 * effort), int(effort**2 * 400)
        )

    def reduced(self) -> "Budget":
        """A step smaller, for a run that is short of memory."""
        segments = min(self.segments - 8, self.segments * 7 // 64 * 8)
        return self._replace(segments=segments, arcs=self.arcs * 3 // 4, boxes=self.boxes * 3 // 4)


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


def choose_hybrids(
    folded: tuple[Folded, Folded], openings: list[Openings], budget: Budget, several: bool
) -> Hybrids:
    model: Model = folded[0].model
    rt = model._terms.rt
    found = survey(openings[0], openings[1], model, several)
    best, alone, margin = found.best, found.alone, MARGIN[0] - rt * math.log(budget.tolerance)
    excess, limit = np.sort(found.excess[found.excess < margin + 5]), margin
    if len(excess) > budget.bonds:
        limit = min(limit, max(excess[budget.bonds], np.float32(1e-2)))
    missed = float(np.exp(-excess[excess >= limit] / rt).sum()) / 10
    allowed, starts = found.excess < limit, found.starting < limit + 1

    extra = None
    if best / rt < -_STRONG:
        if not several:
            found = survey(openings[0], openings[1], model, True)
        extra = np.diff(found.progress, append=0) / -rt * (best / found.progress[0])
    scales = [folded[0].log_scale, folded[1].log_scale + (0 if extra is None else extra)]
    strands = [
        Bases.of(each.strand.rna.sequence, each.strand.bound, scale)
        for each, scale in zip(folded, scales, strict=True)
    ]
    bonds = bond_weights(strands[0], strands[1], model, allowed)
    before, after = (
        sites[bonds.row, bonds.column] * several for sites in (found.before, found.after)
    )
    first = np.flatnonzero(starts[bonds.row, bonds.column]).astype(np.int32)

    def weigh(boxes: Boxes) -> Floats:
        logs = np.log(boxes.weight) - model._terms.hybrid_init / rt
        for strand, scale in enumerate(scales):
            ends = held_ends(bonds, boxes, strand)
            opening = openings[strand]
            running = np.concatenate(([0], np.cumsum(scale - opening.reward / rt)))
            logs -= running[ends[1] + 1] - running[ends[0]] + opening_costs(opening, *ends) / rt
        return logs

    def rate(boxes: Boxes, logs: Floats) -> Floats:
        among = -(before[boxes.first] + after[boxes.last] - best) / rt
        return logs + np.maximum(among, alone / rt)

    parts, floor = [], -(margin + 2) / rt
    for part in list_boxes(bonds, first, folded[0].fold.best):
        parts.append(part.take(rate(part, weigh(part)) > floor))
    boxes = join_boxes(parts)
    logs = weigh(boxes)
    ratings = rate(boxes, logs)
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
    if found.several < budget.tolerance / 4:
        return Selection(hybrids, None, found.several, 0.0)
    loss = min(budget.tolerance / 2 / found.several, 0.2)
    allowance = Allowance(loss, budget.segments, budget.arcs, int(min(max(15 / loss, 400), 20000)))
    (rows, row_share), (columns, column_share) = (
        choose_cuts(crowd, allowance, LANES if strand else 1)
        for strand, crowd in enumerate(crowds(found.accompanied))
    )
    return Selection(hybrids, (rows, columns), found.several, row_share * column_share)
