"""The fewest cuts and arcs of a strand that admit nearly all its structures with several sites."""

from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import kernel, routine
from ripfold._engine.segments import Cuts
from ripfold._engine.strand.traceback import Partners
from ripfold._ensemble.pruning.crowd import Crowd

_UNPAIRED = -1
_RUN, _ARC = 0, 1
_HOLES, _HOLDING, _STEMS, _PARENT, _ONWARD, _FREE_BEFORE, _FREE_AFTER = range(7)


class Allowance(NamedTuple):
    """The share of structures that may be lost, and the most that may be spent to that end."""

    loss: float
    segments: int
    arcs: int
    samples: int


@routine
def _describe(partners: Partners, facts: Ints) -> None:
    """For the exterior loop, at index n, and for each pair and hole, at its first base."""
    n, i = len(partners), 0
    loop, free = n, 0
    for k in range(n + 1):
        facts[_HOLES, k] = facts[_HOLDING, k] = facts[_STEMS, k] = 0
    while i < n:
        facts[_FREE_BEFORE, i], partner = free, partners[i]
        if partner == _UNPAIRED:
            i += 1
            continue
        for k in range(free, i + 1):
            facts[_FREE_AFTER, k] = i
        if partner > i:
            facts[_PARENT, i], facts[_ONWARD, i], loop = loop, partner + 1, i
        elif partner >= 0:
            loop = facts[_PARENT, partner]
            facts[_STEMS, loop] += 1
            facts[_HOLDING, loop] += facts[_HOLES, partner] > 0
            facts[_HOLES, loop] += facts[_HOLES, partner]
        else:
            facts[_PARENT, i], facts[_ONWARD, i], facts[_HOLES, i] = loop, i - partner, 1
            facts[_HOLES, loop] += 1
            facts[_HOLDING, loop] += 2  # it makes a kissing loop, even alone
        free = i = i + max(-partner, 1)
    for k in range(free, n + 1):
        facts[_FREE_AFTER, k] = n


@kernel
def _list_needs(samples: Partners, columns: bool, facts: Ints, needs: Ints, several: Ints) -> int:
    """List (sample, _RUN, lowest cut, highest cut) and (sample, _ARC, first, last)."""
    n, count = samples.shape[1], 0
    for sample in range(len(samples)):
        partners = samples[sample]
        _describe(partners, facts)
        several[sample] = facts[_HOLES, n] > 1
        for i in range(n):
            if not 0 < facts[_HOLES, i] < facts[_HOLES, n]:
                continue
            stop, is_arc = facts[_ONWARD, i], partners[i] > i
            for kind, loop, low, high in (
                (_RUN, facts[_PARENT, i], facts[_FREE_BEFORE, i], i),
                (_RUN, facts[_PARENT, i], stop, facts[_FREE_AFTER, stop]),
                (_RUN, i, i + 1, facts[_FREE_AFTER, i + 1]),
                (_RUN, i, facts[_FREE_BEFORE, stop - 1], stop - 1),
                (_ARC, i, i, stop - 1),
            ):
                # Arcs nest in one another with no cut.
                nests = facts[_HOLDING, loop] == 1 and (columns or facts[_STEMS, loop] == 1)
                if (is_arc or loop != i) and (kind == _ARC or not nests):
                    if count < len(needs):
                        needs[count, 0], needs[count, 1] = sample, kind
                        needs[count, 2], needs[count, 3] = low, high
                    count += 1
    return count


def _needs(samples: Partners, columns: bool) -> tuple[Ints, Ints]:
    facts = np.zeros((_FREE_AFTER + 1, samples.shape[1] + 1), dtype=np.int64)
    several, needs = np.zeros(len(samples), dtype=np.int64), np.zeros((0, 4), dtype=np.int64)
    needs = np.zeros((_list_needs(samples, columns, facts, needs, several), 4), dtype=np.int64)
    _list_needs(samples, columns, facts, needs, several)
    return needs, several


def _hits(points: Ints, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    return np.searchsorted(points, low), np.searchsorted(points, high, side="right")


def _thin(length: int, runs: Ints, count: int, allowance: Allowance, multiple: int) -> Ints:
    """Drop the point that is missed least, while ``count`` samples' runs allow it."""
    codes, run = np.unique(runs[:, 2] * (length + 1) + runs[:, 3], return_inverse=True)
    low, high = np.divmod(codes, length + 1)
    points = kept = np.unique(np.concatenate(([0, length], low, high)))
    weights: Floats = np.bincount(run).astype(np.float64)
    missed = 0
    while len(points) > 2:
        start, stop = _hits(points, low, high)
        if (stop == start).sum() > missed:
            missed = (stop == start).sum()
            lost = np.bincount(runs[(stop == start)[run], 0], minlength=runs[-1, 0] + 1) > 0
            if lost.sum() > allowance.loss * count and len(kept) <= allowance.segments + 1:
                break
            # A sample that is lost still tells of others like it.
            weights = np.bincount(run, np.where(lost[runs[:, 0]], 0.2, 1))
        if (len(points) - 1) % multiple == 0:
            kept = points
        regret = weights / np.maximum(stop - start, 1) ** 4
        size = len(points) + 1
        regrets = np.cumsum(np.bincount(start, regret, size) - np.bincount(stop, regret, size))
        # Far from the goal, many points can go at once, if no two are neighbours.
        order = np.argsort(regrets[1:-2], kind="stable") + 1
        going = order[: max((len(points) - 2 * allowance.segments) // 8, 1)]
        points = np.delete(points, going[~np.isin(going - 1, going)])
    return kept


def choose_cuts(crowd: Crowd, columns: bool, allowance: Allowance) -> tuple[Cuts, float]:
    """The cuts, and the share of structures that they admit among samples that had no say."""
    length = crowd.fold.length
    needs, several = _needs(crowd.sample(allowance.samples), columns)
    tested = np.arange(len(several)) % 4 == 0
    runs = needs[needs[:, 1] == _RUN]
    training = runs[~tested[runs[:, 0]]]
    count = int(several[~tested].sum())
    points = _thin(
        length, training, count, allowance._replace(loss=allowance.loss / 2), 8 if columns else 1
    )

    probabilities = crowd.arcs()
    spans, first = np.nonzero(probabilities > allowance.loss * 1e-3)
    order = np.argsort(-probabilities[spans, first], kind="stable")
    tail = np.cumsum(probabilities[spans, first][order][::-1])[::-1]
    order = order[tail > allowance.loss][: allowance.arcs]
    cuts = Cuts(points, first[order], first[order] + spans[order] - 1)

    admitted = np.isin(needs[:, 2] * length + needs[:, 3], cuts.first * length + cuts.last)
    admitted[needs[:, 1] == _RUN] = np.less(*_hits(points, runs[:, 2], runs[:, 3]))
    lost = np.bincount(needs[~admitted, 0], minlength=len(several)) > 0
    return cuts, 1 - (lost[tested].sum() + 0.5) / (several[tested].sum() + 1)
