"""The part of the ensemble that a pruned run sums: its hybrids, and the cuts of both strands."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints, round_up
from ripfold._engine.ensemble import held_ends
from ripfold._engine.segments import Cuts
from ripfold._engine.simd import LANES
from ripfold._ensemble.folding import Folded
from ripfold._ensemble.pruning.budget import STEMS_PER_SEGMENT, Budget, typical_seconds
from ripfold._ensemble.pruning.chains import chains, log_sum
from ripfold._ensemble.pruning.crowd import Crowd
from ripfold._ensemble.pruning.cutting import Cutter
from ripfold._ensemble.pruning.guide import Guide
from ripfold._ensemble.pruning.picking import Hybrids, choose_hybrids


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
            lost = max(lost, self.several * (1 - self.admitted) / 2)
        return float(1 - (1 - lost) * (1 - self.hybrids.left_out))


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

    # A site may be worth having only beside another, which opens the same helix or loop.
    alone, found = log_sum(hybrids.logs), chains(hybrids.bonds, hybrids.boxes, hybrids.logs)
    shares = [crowd.opening_shares() for crowd in crowds(found.boxes)]
    openings = [guide.eased(each) for guide, each in zip(guides, shares, strict=True)]
    del shares
    hybrids = choose_hybrids(folded, openings, budget, several, hybrids)
    found = chains(hybrids.bonds, hybrids.boxes, hybrids.logs)
    share = math.exp(found.log_several - np.logaddexp(found.log_several, alone))
    if share > 0 and any(opening.reward.any() for opening in openings):
        share = max(share, 0.5)  # the single sites that were counted may break a constraint
    if share < budget.tolerance / 50:
        return Selection(hybrids, None, share, 0.0)
    most = budget.most_segments(guides[0].fold.length, guides[1].fold.length)
    rows, columns = (
        Cutter(crowd, budget.samples(share, crowd.fold.length), limit, step)
        for crowd, limit, step in zip(crowds(found.accompanied), most, (4, LANES), strict=True)
    )
    cuts, admitted = _balance(rows, columns, share, budget)
    return Selection(hybrids, cuts, share, admitted)


def _balance(
    rows: Cutter, columns: Cutter, several: float, budget: Budget
) -> tuple[tuple[Cuts, Cuts], float]:
    """The cuts of both strands that are best for their cost, and the share that they admit."""
    # The share of several sites is only a guess, and arcs will lose a little more.
    several, aim = min(2 * several + budget.tolerance, 1), budget.tolerance / 2
    options = [[(p, cutter.admitted(p)) for p in cutter.options] for cutter in (rows, columns)]

    def penalty(choice: tuple[tuple[Ints, float], ...]) -> float:
        (n, m), admitted = (len(points) - 1 for points, _ in choice), choice[0][1] * choice[1][1]
        error = -math.log(1 - several + several * admitted)
        excess = max(n * round_up(m, LANES) - budget.cells, 0)
        # Below the aim, an error is still worth removing where that costs next to nothing.
        return (
            max(error, aim + (error - aim) / 8) + budget.price * typical_seconds(n, m) + 10 * excess
        )

    chosen = min(product(*options), key=penalty)
    loss = max(1 - chosen[0][1] * chosen[1][1], aim / several / 2)
    by_arcs = min(loss, 0.5) / 20  # an arc costs less time than a cut that gains as much
    (row_cuts, row_share), (column_cuts, column_share) = (
        cutter.cuts(points, by_arcs, STEMS_PER_SEGMENT * max(len(points) - 1, 3 * LANES))
        for cutter, (points, _) in zip((rows, columns), chosen, strict=True)
    )
    return (row_cuts, column_cuts), row_share * column_share
