"""The fewest cuts and arcs of a strand that admit nearly all its structures with several sites."""

from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints
from ripfold._engine.nesting import Arcs, Nestings
from ripfold._engine.segments import Cuts
from ripfold._ensemble.pruning.crowd import Crowd
from ripfold._ensemble.pruning.needs import NESTING, RUN, STEM, list_needs

_TESTED = 4  # one sample in so many only serves to measure the loss


class Allowance(NamedTuple):
    """The share of structures that may be lost, and the most that may be spent to that end."""

    loss: float
    segments: int
    stems: int
    samples: int


def _hits(points: Ints, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    return np.searchsorted(points, low), np.searchsorted(points, high, side="right")


def _thin(length: int, runs: Ints, may_lose: float, most: int, multiple: int) -> Ints:
    """Drop the point that is missed least, while the samples' runs allow it or there are too many."""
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
            if lost.sum() > may_lose and len(kept) <= most + 1:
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
        going = order[: max((len(points) - 2 * most) // 8, 1)]
        points = np.delete(points, going[~np.isin(going - 1, going)] if len(going) > 1 else going)
    return kept


def _likeliest(probabilities: Floats, loss: float, most: int) -> Bools:
    """At most so many, and no more than leave a sum of ``loss``."""
    order = np.argsort(probabilities, kind="stable")
    order = order[np.cumsum(np.maximum(probabilities[order], 0)) > loss][-most:]
    kept = np.zeros(len(probabilities), dtype=np.bool_)
    kept[order] = True
    return kept


def _choose_arcs(crowd: Crowd, allowance: Allowance) -> tuple[Arcs, Bools]:
    inside, outside = crowd.around_pairs()
    probabilities, loss = inside * outside, allowance.loss / 6
    spans, first = np.nonzero(probabilities > loss * 1e-4)
    # The arcs of a helix are lost together, so their probabilities overstate the loss.
    kept = _likeliest(probabilities[spans, first], 2 * loss, 3 * allowance.stems)
    arcs = Arcs.of(spans[kept], first[kept], branches=True)
    nested = Nestings(crowd.plain, arcs).weights()
    nested *= arcs.read(outside)[arcs.outer] * arcs.read(inside)[arcs.inner]
    as_stem = arcs.read(probabilities) - np.bincount(arcs.inner, nested, len(arcs.first))
    nestings = _likeliest(nested, loss / 2, 30 * allowance.stems)
    return arcs.only(nestings), _likeliest(as_stem, loss, allowance.stems)


def choose_cuts(crowd: Crowd, allowance: Allowance, multiple: int) -> tuple[Cuts, float]:
    """The cuts, and the share of structures that they admit among samples that had no say.

    The number of segments is a ``multiple`` of this, since fewer would cost no less.
    """
    length = crowd.fold.length
    needs, several = list_needs(crowd.sample(allowance.samples))
    (sample, kind, first, second), tested = needs.T, np.arange(len(several)) % _TESTED == 0
    training, may_lose = needs[(kind == RUN) & ~tested[sample]], several[~tested].sum()
    points = _thin(length, training, may_lose * allowance.loss / 2, allowance.segments, multiple)
    arcs, stems = _choose_arcs(crowd, allowance)

    codes, admitted = arcs.first * length + arcs.last, np.less(*_hits(points, first, second))
    admitted[kind == STEM] = np.isin(second[kind == STEM], codes[stems])
    nestings = codes[arcs.outer] * length**2 + codes[arcs.inner]
    admitted[kind == NESTING] = np.isin((first * length**2 + second)[kind == NESTING], nestings)
    lost = np.bincount(sample[~admitted], minlength=len(several)) > 0
    DBG.append(
        [
            round(
                len(set(sample[~admitted & (kind == k) & tested[sample]]))
                / max(several[tested].sum(), 1),
                2,
            )
            for k in range(3)
        ]
    )
    return Cuts(points, arcs, stems), 1 - (lost[tested].sum() + 0.5) / (several[tested].sum() + 1)


DBG = []
