"""The bound structures of two strands: their total, their probabilities, and samples.

With one hybrid, a structure's weight is the hybrid's times that of each strand around it. Only the
structures with several need the joint recursions, and there too the pairs that enclose all bonds
belong to a strand's own tables.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints, tally
from ripfold._engine.choices import Chooser
from ripfold._engine.hybrids import Bonds, Boxes, bond_shares, trace_hybrids
from ripfold._engine.joint.grammar import Variant, hybrid_table
from ripfold._engine.joint.grid import Extents, side_name
from ripfold._engine.joint.layout import Purpose
from ripfold._engine.joint.passes import Derivatives, Joint
from ripfold._engine.joint.traceback import trace
from ripfold._engine.segments import Cuts, Segments
from ripfold._engine.strand.fold import Fold, Stretches
from ripfold._engine.strand.gradient import Gradient
from ripfold._engine.strand.traceback import Partners, Tracer

Report = Callable[[str, float], None]

_LARGEST_LOG = 450  # of a total that leaves room for the sums on the way to it


class Problem(NamedTuple):
    """Two strands, rows and then columns, and the hybrids between them.

    ``log_site`` is the log-weight that each hybrid has beside its box's. With no ``cuts``, a
    structure has one hybrid.
    """

    folds: tuple[Fold, Fold]
    bonds: Bonds
    boxes: Boxes
    log_site: float
    cuts: tuple[Cuts, Cuts] | None


class Structures(NamedTuple):
    """For each strand, each sample's partners; and which sample has which bond."""

    partners: tuple[Partners, Partners]
    samples: Ints
    bonds: Ints


def held_ends(bonds: Bonds, boxes: Boxes, strand: int) -> tuple[Ints, Ints]:
    """The first and the last base that each box holds on the rows (0) or the columns (1)."""
    if strand:
        return bonds.column.take(boxes.last), bonds.column.take(boxes.first)
    return bonds.row.take(boxes.first), bonds.row.take(boxes.last)


def holes(first: Ints, last: Ints) -> tuple[Stretches, Stretches]:
    """A hybrid's bases are in the exterior loop or in a kissing loop."""
    return Stretches("hole", "E", first, last + 1), Stretches("hole", "K", first, last + 1)


def trace_around(
    fold: Fold, tracer: Tracer, chooser: Chooser, samples: Ints, first: Ints, last: Ints
) -> None:
    exterior, kissing = holes(first, last)
    enclosed = chooser.second(samples, fold.weigh(exterior), fold.weigh(kissing))
    tracer.trace(samples[~enclosed], exterior.take(~enclosed))
    tracer.trace(samples[enclosed], kissing.take(enclosed))


class Ensemble:
    """``log_total`` is ln Z over the bound structures, or the log-weight of the best one.

    A ``whole`` ensemble derives every structure from its tights, which ``joint`` then holds.
    """

    def __init__(
        self, problem: Problem, purpose: Purpose, threads: int, report: Report, whole: bool = False
    ) -> None:
        self.problem, self._report = problem, report
        self.best = problem.folds[0].best
        self.joint: Joint | None = None
        # The weight of the structures that have a hybrid from each box and no other, but for σ0.
        self.alone = problem.boxes.weight * self._around(0)
        self.alone *= self._around(1)
        single = self.alone.max(initial=0) if self.best else self.alone.sum()
        self._settle(single, 0.0)
        # Structures with one hybrid cost little, and nearly always show if the scale will do.
        if problem.cuts is not None and len(problem.boxes.first) and self.excess == 0:
            several = self._sum_joint(problem.cuts, purpose, threads, whole)
            self._settle(0.0 if whole else single, several)

    def _settle(self, single: float, several: float) -> None:
        with np.errstate(divide="ignore"):
            self._logs = np.log([single, several]) + np.array([self.problem.log_site, 0])
        self.log_total = float(self._logs.max() if self.best else np.logaddexp(*self._logs))

    def _sum_joint(
        self, cuts: tuple[Cuts, Cuts], purpose: Purpose, threads: int, whole: bool
    ) -> float:
        folds, boxes = self.problem.folds, self.problem.boxes
        rows, columns = self._segments = [Segments(folds[k], cuts[k], bool(k)) for k in range(2)]
        by_context = rows.weighs_hybrids_by_context or columns.weighs_hybrids_by_context
        enclosed = rows.fold.weights.kissing.loop > 0
        self._variant = Variant(rows.fold.distinct, by_context, enclosed, rows.arcs.branches, whole)
        extents = Extents(*rows.extents(*self._ends(0)), *columns.extents(*self._ends(1)))
        sides = rows.side(), columns.side()
        self.joint = Joint(self._variant, sides, extents, purpose, threads, self.best)
        del extents
        for name in self._hybrid_names:
            self.joint.add_hybrids(name, boxes.weight * self._spare(name))
        return self.joint.inside(partial(self._report, "inside"))

    @property
    def excess(self) -> float:
        """By how much the log-scale must be lowered for the sums to be right; 0 if they are."""
        log_total = self.log_total - min(self.problem.log_site, 0)
        if math.isnan(log_total) or log_total == math.inf:
            return _LARGEST_LOG
        return log_total if _LARGEST_LOG < abs(log_total) < math.inf else 0

    @property
    def share_of_several(self) -> float:
        return math.exp(self._logs[1] - self.log_total)

    def _ends(self, strand: int) -> tuple[Ints, Ints]:
        return held_ends(self.problem.bonds, self.problem.boxes, strand)

    def _around(self, strand: int) -> Floats:
        return self.problem.folds[strand].around(*self._ends(strand))

    @property
    def _hybrid_names(self) -> list[str]:
        return sorted({hybrid_table(self._variant, r, s) for r in "EK" for s in "EK"})

    def _spare(self, name: str) -> Floats:
        """What a box's weight is multiplied by in a joint table of hybrids."""
        rows, columns = self._segments
        r, s = list(name.partition("_")[2] or "EE")
        spare = np.exp(self.problem.log_site)
        for strand, (segments, context) in enumerate(((rows, r), (columns, s))):
            if segments.weighs_hybrids:
                spare = spare * segments.holding(context, *self._ends(strand))
        return spare

    @cached_property
    def _derivatives(self) -> tuple[Floats, Derivatives | None]:
        """Those of ln Z by the boxes' weights, and by the weights of the joint recursions."""
        by_box = self._around(0) * self._single_factor * self._around(1)
        if self.joint is None or self._logs[1] == -math.inf:
            return by_box, None
        found = self.joint.outside(math.exp(-self.log_total), partial(self._report, "outside"))
        for name in self._hybrid_names:
            by_box += found.hybrids.pop(name) * self._spare(name)
        return by_box, found

    @property
    def _single_factor(self) -> float:
        return math.exp(self.problem.log_site - self.log_total) if self._logs[0] > -math.inf else 0

    def box_probabilities(self) -> Floats:
        return self.problem.boxes.weight * self._derivatives[0]

    def bond_probabilities(self) -> Floats:
        return bond_shares(self.problem.bonds, self.problem.boxes, self._derivatives[0])

    def pair_probabilities(self, strand: int) -> Floats:
        """In the shape of the strand's tables. This uses up its fold, as a ``Gradient`` does."""
        fold, found = self.problem.folds[strand], self._derivatives[1]
        gradient = Gradient(fold)
        first, last = self._ends(strand)
        by_hole = self.problem.boxes.weight * self._single_factor * self._around(1 - strand)
        # Many boxes share a hole.
        width = int((last - first).max()) + 1
        by_hole = tally(first * width + last - first, by_hole)
        (used,) = np.nonzero(by_hole)
        for hole in holes(used // width, used // width + used % width):
            gradient.add(hole, by_hole[used])
        if found is None:
            return gradient.pair_probabilities()
        segments = self._segments[strand]
        for name, derivatives in found.weights.items():
            if name[0].isupper() == bool(strand):
                segments.differentiate(side_name(name), derivatives, gradient)
        pairs = gradient.pair_probabilities()
        first, last = segments.arcs[:2]
        pairs[last - first + 1, first] += found.column_arcs if strand else found.row_arcs
        return pairs

    def trace(self, samples: Ints, chooser: Chooser) -> Structures:
        """A structure for each of these samples; the chooser's others stay unpaired."""
        folds, bonds, boxes = self.problem[:3]
        tracers = [Tracer(fold, chooser) for fold in folds]
        shares = np.exp(self._logs - self.log_total)
        several = chooser.among(samples, shares) == 1
        owners = [samples[~several]]
        chosen = [chooser.among(owners[0], self.alone) if len(owners[0]) else owners[0]]
        for strand, fold in enumerate(folds):
            ends = held_ends(bonds, boxes.take(chosen[0]), strand)
            trace_around(fold, tracers[strand], chooser, owners[0], *ends)
        if self.joint is not None and several.any():
            parts = trace(self.joint, samples[several], chooser, partial(self._report, "traceback"))
            for name, (who, index) in parts.items():
                if name in self._hybrid_names:
                    owners.append(who)
                    chosen.append(self._box_in_slot(name, who, index, chooser))
                else:
                    k = name[0].isupper()
                    self._segments[k].trace(side_name(name), who, index, tracers[k], chooser)
        who = np.concatenate(owners)
        hybrid, path, _ = trace_hybrids(bonds, who, boxes.take(np.concatenate(chosen)), chooser)
        return Structures((tracers[0].partners, tracers[1].partners), who[hybrid], path)

    def _box_in_slot(self, name: str, samples: Ints, slots: Ints, chooser: Chooser) -> Ints:
        assert self.joint is not None
        slot_of = self.joint.placement.hybrid_slot
        (boxes,) = np.nonzero(np.isin(slot_of, slots, kind="table"))
        boxes = boxes[np.argsort(slot_of[boxes], kind="stable")]
        start, stop = (np.searchsorted(slot_of[boxes], slots, side) for side in ("left", "right"))
        chosen = boxes[start]
        shared = stop - start > 1
        if shared.any():
            weights = (self.problem.boxes.weight * self._spare(name))[boxes]
            for first in np.unique(start[shared]):
                (own,) = np.nonzero(start == first)
                rivals = weights[first : stop[own[0]]]
                chosen[own] = boxes[first + chooser.among(samples[own], rivals)]
        return chosen
