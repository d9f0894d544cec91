"""One strand among all the sites that it may have, each there or not by a weight of its own.

This is a mean-field picture of the other strand, but exact about how sites help and hinder each
other through this strand's structure.
"""

import math

import numpy as np

from ripfold._engine.arrays import Floats, Ints, tally
from ripfold._engine.choices import Chooser
from ripfold._engine.strand.fold import Fold
from ripfold._engine.strand.traceback import Partners, trace_whole
from ripfold._ensemble.pruning.guide import Guide, Openings
from ripfold._ensemble.weights import OUT_OF_RANGE
from ripfold._errors import InputError

_MOST_OCCUPIED = 0.97


class Crowd:
    """The holes from ``first`` to ``last`` would have these ``probabilities`` if independent."""

    def __init__(
        self, guide: Guide, openings: Openings, first: Ints, last: Ints, probabilities: Floats
    ) -> None:
        self.plain = plain = guide.fold
        # The start of a hole that is longer than the band stands in for it.
        lengths = np.minimum(last + 1 - first, plain.band)
        shape = plain.table("pair").shape
        holes = tally(lengths * shape[1] + first, probabilities, shape[0] * shape[1])
        holes = holes.reshape(shape)
        lengths, first = np.nonzero(holes)
        vacancy = self._vacancy(holes)[lengths, first]
        holes[lengths, first] *= np.exp(openings.costs[lengths, first] / openings.rt) / vacancy
        self.fold = Fold(plain.weights, False, crowd=holes)
        if not 0 < self.fold.total < math.inf:
            raise InputError(f"{OUT_OF_RANGE}; try --interaction one-hybrid, or shorter strands")

    def _vacancy(self, holes: Floats) -> Floats:
        """About the probability that none of the ``holes`` overlaps each interval."""
        lengths, first = np.nonzero(holes)
        size, values = holes.shape[1], holes[lengths, first]
        held = tally(first, values, size) - tally(first + lengths, values, size)
        held, occupied = np.minimum(np.cumsum(held), _MOST_OCCUPIED), np.zeros_like(holes)
        np.maximum.accumulate(self.plain.by_stop(held)[:-1], out=occupied[1:])
        return 1 - occupied

    def opening_shares(self) -> Floats:
        """For each interval, the share of the scaled weight that lies around it as a hole."""
        fold = self.fold
        _ = fold.outside
        shares = (fold.adjoint("hole_E") + fold.adjoint("hole_K") * fold.windings("K")) / fold.total
        return shares / self._vacancy(shares * fold.table("hole_E"))

    def around_pairs(self) -> tuple[Floats, Floats]:
        """For each pair, the weight inside it and the share outside it, each with a hole in it."""
        fold, plain = self.fold, self.plain
        inside = np.maximum(fold.table("pair") - plain.table("pair"), 0)
        return inside, (fold.outside - plain.outside) / fold.total

    def sample(self, count: int) -> Partners:
        return trace_whole(self.fold, np.arange(count), Chooser(count, seed=0, best=False))
