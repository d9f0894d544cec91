"""What it costs to open a stretch of one strand for a hybrid."""

import math
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints
from ripfold._engine.compiling import inlined, kernel
from ripfold._engine.simd import peek
from ripfold._ensemble.folding import Folded, fold_strand
from ripfold._ensemble.weights import TOO_EXTREME, codes_of
from ripfold._errors import InputError
from ripfold._input.rna import Strand

# A base that must pair is let off at this cost in kcal/mol, so that a site need not hold them all.
_FORFEIT = 18.0
_CONTEXT = 6  # bases that the cost of opening one more is taken to depend on
_STEEPEST = 6.0  # the cost of one base, in a potential
_CLOSED = 1e-300


class Openings(NamedTuple):
    """A strand for the survey. Energies are in kcal/mol."""

    codes: Ints
    may_bind: Bools
    rt: float
    costs: Floats  # [length, first base]: of the share of its scaled fold that has this hole
    before: Floats  # the same in two parts, for a hole in the exterior loop that starts here
    after: Floats  # and that stops here
    running: Floats  # what the bases before each position add to the cost of a hole
    reward: Floats  # for a bond of each base
    forward: Floats  # about the running sum of the cost of each base, read 5'→3'
    backward: Floats


@inlined
def opening_cost(strand: Openings, first: int, last: int) -> float:
    length, (rows, stride) = last + 1 - first, strand.costs.shape
    if length < rows:
        cost = peek(strand.costs, length * stride + first)
    else:
        cost = peek(strand.before, first) + peek(strand.after, last + 1)
    return peek(strand.running, last + 1) - peek(strand.running, first) + cost


@kernel
def _look_up(strand: Openings, first: Ints, last: Ints, costs: Floats) -> None:
    for k in range(len(costs)):
        costs[k] = opening_cost(strand, first[k], last[k])


def opening_costs(strand: Openings, first: Ints, last: Ints) -> Floats:
    """As ``opening_cost``, for arrays."""
    costs = np.empty(len(first))
    _look_up(strand, first, last, costs)
    return costs


def _cost(weights: Floats, total: float, rt: float, least: float = _CLOSED) -> Floats:
    costs = weights / total
    if not np.isfinite(costs).all():
        raise InputError(TOO_EXTREME)
    costs += least
    np.log(costs, out=costs)
    costs *= -rt
    return costs


class Guide:
    """A strand's sum over structures, under the evidence on the bound state but lenient."""

    def __init__(self, folded: Folded) -> None:
        strand, rt = folded.strand, folded.model._terms.rt
        bound = strand.bound
        forced = ~bound.may_be_unpaired & bound.may_bind
        if forced.any() or folded.fold.best or not folded.is_as_in_complex:
            lenient = np.where(forced, math.exp(-_FORFEIT / rt), bound.may_be_unpaired)
            lenient_strand = Strand(strand.rna, bound, bound._replace(may_be_unpaired=lenient))
            folded = fold_strand(lenient_strand, folded.model, folded.max_span)
        self.fold = fold = folded.fold
        blank = np.zeros(fold.length)
        self.openings = self._with_potentials(
            Openings(
                codes_of(strand.rna.sequence),
                bound.may_bind.copy(),
                rt,
                _cost(fold.around_holes, fold.total, rt),
                _cost(fold.prefix.gap[:, 0], fold.total, rt, math.sqrt(_CLOSED)),
                _cost(fold.suffix.gap[:, 0], 1, rt, math.sqrt(_CLOSED)),
                np.concatenate(([0], np.cumsum(_barriers(strand) - rt * folded.log_scale))),
                np.where(forced, _FORFEIT, 0.0),
                blank,
                blank,
            )
        )

    def eased(self, shares: Floats) -> Openings:
        """The openings, but with at least these ``shares``, which have the shape of a table."""
        costs = np.minimum(_cost(shares, 1, self.openings.rt), self.openings.costs)
        return self._with_potentials(self.openings._replace(costs=costs))

    def _with_potentials(self, openings: Openings) -> Openings:
        base, end = np.arange(self.fold.length), self.fold.length - 1
        first, last = np.maximum(base - _CONTEXT, 0), np.minimum(base + _CONTEXT, end)
        forward = opening_costs(openings, first, base)
        forward -= opening_costs(openings, first, np.maximum(base - 1, 0))
        backward = opening_costs(openings, base, last)
        backward -= opening_costs(openings, np.minimum(base + 1, end), last)
        forward, backward = (np.clip(steps, -_STEEPEST, _STEEPEST) for steps in (forward, backward))
        return openings._replace(
            forward=np.cumsum(forward), backward=-np.cumsum(backward) + backward
        )


def _barriers(strand: Strand) -> Floats:
    """A hybrid pays for each base that must pair, and gets it back only if that has a bond."""
    bound = strand.bound
    return np.where(bound.may_be_unpaired, 0, np.where(bound.may_bind, _FORFEIT, 30 * _FORFEIT))
