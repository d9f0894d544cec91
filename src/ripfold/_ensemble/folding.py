"""One strand's own fold, at a scale that keeps its sums within floating-point range."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ripfold._energy.model import Model
from ripfold._engine.arrays import Floats
from ripfold._engine.strand.exterior import log_prefixes
from ripfold._engine.strand.fold import Fold
from ripfold._ensemble.weights import OUT_OF_RANGE, Bases, strand_weights
from ripfold._errors import InputError
from ripfold._input.rna import Strand

_TYPICAL_LOG_WEIGHT = 0.4  # of a base, at 37 °C
_MOST_DRIFT = 150  # in the log-weight of a prefix
_KNOT_SPACING = 256
_ATTEMPTS = 8


@dataclass(frozen=True)
class Folded:
    """A strand with the fold of its unbound state, where base p is scaled by exp(log_scale[p])."""

    strand: Strand
    model: Model
    max_span: int | None
    log_scale: Floats
    fold: Fold

    @property
    def log_total(self) -> float:
        return math.log(self.fold.total) - math.fsum(self.log_scale)

    @property
    def free_energy(self) -> float:
        return -self.model._terms.rt * self.log_total + 0.0

    @property
    def is_as_in_complex(self) -> bool:
        """Whether the evidence on its own pairs is the same in the bound state."""
        bound, free = self.strand.bound, self.strand.free
        return all(map(np.array_equal, bound._replace(may_bind=free.may_bind), free))

    def in_complex(self, extra: Floats | None = None) -> Fold:
        """The fold under the evidence on the bound state, with an ``extra`` log-scale."""
        if extra is None and self.is_as_in_complex:
            return self.fold
        log_scale = self.log_scale if extra is None else self.log_scale + extra
        sequence, band = self.strand.rna.sequence, self.fold.band
        weights = strand_weights(sequence, self.strand.bound, self.model, band, log_scale)
        return Fold(weights, self.fold.best)

    def bases(self, extra: Floats | None = None) -> Bases:
        """For its hybrids, with an ``extra`` log-scale."""
        log_scale = self.log_scale if extra is None else self.log_scale + extra
        return Bases.of(self.strand.rna.sequence, self.strand.bound, log_scale)


def band_of(length: int, max_span: int | None) -> int:
    return max(min(length, max_span or length), 1)


def fold_strand(
    strand: Strand,
    model: Model,
    max_span: int | None,
    best: bool = False,
    report: Callable[[float], None] | None = None,
) -> Folded:
    """The sum over the unbound strand's structures, or with ``best`` the best of them."""
    sequence, length = strand.rna.sequence, len(strand.rna)
    band = band_of(length, max_span)
    log_scale = np.full(length, 0.0 if length < 100 else -_TYPICAL_LOG_WEIGHT)
    for _ in range(_ATTEMPTS):
        fold = Fold(strand_weights(sequence, strand.free, model, band, log_scale), best, report)
        correction = _correction(fold)
        if correction is None:
            return Folded(strand, model, max_span, log_scale, fold)
        del fold
        log_scale = log_scale + correction
    _check_feasible(strand, model, band)
    raise InputError(f"{OUT_OF_RANGE} in {strand.rna.id!r:.60}; try a shorter --max-span")


def _check_feasible(strand: Strand, model: Model, band: int) -> None:
    """Name the first base that cannot be paired together with those before it that must be."""
    evidence, length = strand.free, len(strand.rna)
    must_pair = np.flatnonzero(evidence.may_be_unpaired == 0)

    def fails(count: int) -> bool:
        unpaired = np.isin(np.arange(length), must_pair[:count], invert=True)
        some = evidence._replace(may_be_unpaired=unpaired)
        weights = strand_weights(strand.rna.sequence, some, model, band, np.zeros(length))
        weights.planes[:] = weights.planes > 0  # nearly a count, which does not overflow
        return Fold(weights, best=True).total == 0

    first = bisect_left(range(1, len(must_pair) + 1), True, key=fails)
    if first < len(must_pair):
        reason = "the duplex model has no pair within a strand, so " * (
            model.interaction == "duplex"
        )
        raise InputError(
            f"{reason}no structure of {strand.rna.id!r:.60} meets its constraint: position "
            f"{must_pair[first] + 1} cannot pair" + " together with those before it" * (first > 0)
        )


def _correction(fold: Fold) -> Floats | None:
    """What to add to the log-scale so that all prefixes weigh about 1; None if they nearly do."""
    length, prefixes = fold.length, fold.prefix.gap[:, 0]
    inside = prefixes[prefixes != 0]
    if fold.total > 0 and np.all(np.abs(np.log(inside)) < _MOST_DRIFT):
        return None
    logs, stems = np.zeros(length + 1), fold.table("pair_exterior")
    if not np.isfinite(stems).all():
        return np.full(length, -600 / fold.band)
    log_prefixes(stems, fold.weights.unpaired, logs, fold.best)
    if logs[-1] == -math.inf:
        return np.full(length, 100 / fold.band)
    # Both arms of a helix should share its weight, so the scale changes only at distant knots.
    knots = np.linspace(0, length, length // _KNOT_SPACING + 2).astype(np.int64)
    knots = knots[np.isfinite(logs[knots])]
    if np.abs(logs[knots]).max() < _MOST_DRIFT and np.isfinite(prefixes).all():
        return None
    return -np.diff(np.interp(np.arange(length + 1), knots, logs[knots]))
