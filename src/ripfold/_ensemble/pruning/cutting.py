"""The fewest cuts and arcs of a strand that admit nearly all its structures with several sites."""

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints, tally
from ripfold._engine.nesting import Arcs, Nestings
from ripfold._engine.segments import Cuts
from ripfold._ensemble.pruning.budget import ARCS_PER_STEM, NESTINGS_PER_STEM
from ripfold._ensemble.pruning.crowd import Crowd
from ripfold._ensemble.pruning.needs import NESTING, RUN, STEM, list_needs

_TESTED = 4  # one sample in so many only serves to measure the loss


def _hits(points: Ints, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    return np.searchsorted(points, low), np.searchsorted(points, high, side="right")


def _thin(length: int, runs: Ints, most: int, step: int) -> list[Ints]:
    """Ever fewer points, for ``most`` segments or less: each time, the one missed least goes."""
    codes, run = np.unique(runs[:, 2] * (length + 1) + runs[:, 3], return_inverse=True)
    low, high = np.divmod(codes, length + 1)
    points = np.unique(np.concatenate(([0, length], low, high)))
    weights: Floats = np.bincount(run).astype(np.float64)
    found = [points] * (len(points) <= most + 1)
    while len(points) > step + 1:
        start, stop = _hits(points, low, high)
        if len(points) % step == 0:
            # A sample that is lost still tells of others like it.
            lost = np.bincount(runs[(stop == start)[run], 0], minlength=runs[-1, 0] + 1) > 0
            weights = tally(run, np.where(lost[runs[:, 0]], 0.3, 1))
        regret = weights / np.maximum(stop - start, 1) ** 4
        size = len(points) + 1
        regrets = np.cumsum(tally(start, regret, size) - tally(stop, regret, size))
        # Far from the goal, many points can go at once, if no two are neighbours.
        order = np.argsort(regrets[1:-2], kind="stable") + 1
        going = order[: max((len(points) - most) // 8, 1)]
        points = np.delete(points, going[~np.isin(going - 1, going)] if len(going) > 1 else going)
        if len(points) <= most + 1 and (len(points) - 1) % step == 0:
            found.append(points)
    return found


def _likeliest(probabilities: Floats, loss: float, most: int) -> Bools:
    """At most so many, and no more than leave a sum of ``loss``."""
    order = np.argsort(probabilities, kind="stable")
    order = order[np.cumsum(np.maximum(probabilities[order], 0)) > loss][-most:]
    kept = np.zeros(len(probabilities), dtype=np.bool_)
    kept[order] = True
    return kept


class Cutter:
    """Offers ``options`` of points, in multiples of ``step`` segments, from samples of a crowd."""

    def __init__(self, crowd: Crowd, samples: int, most: int, step: int) -> None:
        self._crowd = crowd
        needs, several = list_needs(crowd.sample(samples))
        tested = needs[:, 0] % _TESTED == 0
        self._needs, self._count = needs[tested], int(several[::_TESTED].sum())
        self.options = _thin(crowd.fold.length, needs[(needs[:, 1] == RUN) & ~tested], most, step)

    def _share(self, met: Bools) -> float:
        """Of the samples that had no say, those whose needs are all met."""
        return 1 - (len(np.unique(self._needs[~met, 0])) + 0.5) / (self._count + 1)

    def _met(self, points: Ints) -> Bools:
        _, kind, low, high = self._needs.T
        return np.less(*_hits(points, low, high)) | (kind != RUN)

    def admitted(self, points: Ints) -> float:
        return self._share(self._met(points))

    def cuts(self, points: Ints, loss: float, most_stems: int) -> tuple[Cuts, float]:
        """With arcs that lose about ``loss`` more; and the share of structures that they admit."""
        inside, outside = self._crowd.around_pairs()
        probabilities, length = inside * outside, self._crowd.fold.length
        spans, first = np.nonzero(probabilities > loss * 1e-4)
        # The arcs of a helix are lost together, so their probabilities overstate the loss.
        kept = _likeliest(probabilities[spans, first], 2 * loss, ARCS_PER_STEM * most_stems)
        arcs = Arcs.of(spans[kept], first[kept], branches=True)
        nested = Nestings(self._crowd.plain, arcs).weights()
        nested *= arcs.read(outside)[arcs.outer] * arcs.read(inside)[arcs.inner]
        as_stem = arcs.read(probabilities) - tally(arcs.inner, nested, len(arcs.first))
        arcs = arcs.only(_likeliest(nested, loss / 2, NESTINGS_PER_STEM * most_stems))
        stems = _likeliest(as_stem, loss, most_stems)

        _, kind, outer, inner = self._needs.T
        codes, met = arcs.first * length + arcs.last, self._met(points)
        met[kind == STEM] = np.isin(inner[kind == STEM], codes[stems])
        nestings = codes[arcs.outer] * length**2 + codes[arcs.inner]
        met[kind == NESTING] = np.isin((outer * length**2 + inner)[kind == NESTING], nestings)
        return Cuts(points, arcs, stems), self._share(met)
