"""One strand as the joint recursions see it: cut into segments, with a choice of arcs.

A tight begins and ends with a whole segment, whose spare bases are unpaired. So a structure is
counted, once, if a cut lies in the unpaired run on each side of each tight of a chain and just
inside the arc around the chain, and if its arcs and their nestings are among those chosen. With a
cut at every base and all arcs, every structure is. The columns are mirrored, so that both strands
run the same way.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints
from ripfold._engine.choices import Chooser
from ripfold._engine.joint.grid import Side
from ripfold._engine.nesting import Arcs, Nestings
from ripfold._engine.strand import weights as plane
from ripfold._engine.strand.exterior import Sweep
from ripfold._engine.strand.fold import Fold, Stretches
from ripfold._engine.strand.gradient import Gradient
from ripfold._engine.strand.traceback import Tracer

_LEAST_GAUGE = 1e-80


class Cuts(NamedTuple):
    """``points`` rise from 0 to the strand's length. An arc that is no ``stem`` only nests."""

    points: Ints
    arcs: Arcs
    stems: Bools

    @classmethod
    def everywhere(cls, fold: Fold, columns: bool) -> "Cuts":
        """On the rows, the recursions reach across multiloops faster than a list of nestings."""
        may_enclose = fold.weights.kissing.loop > 0
        spans, first = np.nonzero(fold.weights.planes[plane.STEM] * may_enclose)
        arcs = Arcs.of(spans, first, branches=columns)
        return cls(np.arange(fold.length + 1), arcs, np.ones(len(arcs.first), dtype=np.bool_))


def _gauge(coarse: bool, band: int, winding: float) -> float:
    """Hybrids can share one table in all contexts, if the weight of winding is put elsewhere:
    on every base under an arc, and taken back from those that no hybrid holds."""
    return 1.0 if coarse or winding**band < _LEAST_GAUGE else winding


def weighs_by_context(coarse: bool, band: int, winding: float, unpaired: float) -> bool:
    """Whether hybrids need a table for each context. The weights are of bases in kissing loops."""
    return _gauge(coarse, band, winding) != winding or (coarse and unpaired != 1)


class Segments:
    def __init__(self, fold: Fold, cuts: Cuts, columns: bool) -> None:
        self.fold, self.columns = fold, columns
        self.points, self.arcs, self._stems = cuts
        self.count = len(cuts.points) - 1
        self._segment = np.repeat(np.arange(self.count), np.diff(self.points))
        self._nestings = Nestings(fold, self.arcs)
        coarse, weights = self.count < fold.length, fold.weights
        self._gauge = _gauge(coarse, fold.band, weights.winding)
        self.weighs_hybrids = coarse or self._gauge != weights.winding
        self.weighs_hybrids_by_context = weighs_by_context(
            coarse, fold.band, weights.winding, weights.kissing.base
        )

    def side(self) -> Side:
        first, last, outer, inner, _ = self.arcs
        return Side(self.count, *self.extents(first, last), self._stems, outer, inner, self.weight)

    def extents(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """The first and last segment, in the joint order, of pieces with these end bases."""
        if self.columns:
            return self.count - 1 - self._segment[last], self.count - 1 - self._segment[first]
        return self._segment[first], self._segment[last]

    def holding(self, context: str, first: Ints, last: Ints) -> Floats:
        """What the weight of hybrids with these end bases is multiplied by."""
        spare = self._spare(context, first, last)
        return spare * self.fold.winding(context, last + 1 - first) if self._gauge == 1 else spare

    def _spare(self, context: str, first: Ints, last: Ints) -> Floats:
        """The weight of the bases that fill such pieces up to whole segments."""
        positions = np.arange(self.fold.length)
        before = self.fold.bare(context, self.points[self._segment], positions)
        after = self.fold.bare(context, positions + 1, self.points[self._segment + 1])
        return before[first] * after[last]

    def weight(self, name: str) -> Floats:
        return self._weight(name) * self._gauge_factor(name)

    def _gauge_factor(self, name: str) -> Floats | float:
        kind, _, context = name.partition("_")
        lengths = self.arcs.last + 1 - self.arcs.first
        if self._gauge == 1:
            return 1.0
        if kind == "stem":
            return self._gauge**lengths if context == "E" else 1.0
        if kind == "close":
            return self._gauge**-2
        if kind == "nest":
            return self._gauge ** (lengths[self.arcs.inner] - lengths[self.arcs.outer])
        if context in ("E", ""):
            return 1.0
        stretches = self._stretches(name)[0]
        lengths = np.clip(stretches.stop - stretches.start, 0, self.fold.band)
        return self._gauge ** (lengths if kind == "root" else -lengths)

    def _weight(self, name: str) -> Floats:
        kind, _, context = name.partition("_")
        planes, (first, last) = self.fold.weights.planes, self.arcs[:2]
        if kind == "nest":
            return self._nestings.weights()
        if kind == "stem":
            stem = self.arcs.read(planes[plane.EXTERIOR if context == "E" else plane.STEM])
            stem *= self._stems * self.fold.loop(context).stem
            return stem * self._spare(context, first, last)
        if kind == "close":
            loop, segment = self.fold.loop(context), self._segment
            left = self.fold.bare(context, first + 1, self.points[segment[first] + 1])
            right = self.fold.bare(context, self.points[segment[last]], last)
            return self.arcs.read(planes[plane.CLOSE]) * loop.loop * loop.stem * left * right
        stretches, used = self._stretches(name)
        values = np.zeros(len(used))
        values[used] = self.fold.weigh(stretches.take(used))
        return values

    @cached_property
    def _sweep(self) -> Sweep:
        return self.fold.sweep(self.points[1:])

    def _stretches(self, name: str) -> tuple[Stretches, np.ndarray]:
        """What each number of a weight stands for, and whether it is one that exists."""
        kind, _, context = name.partition("_")
        order = np.arange(self.count)[:: -1 if self.columns else 1]
        if kind in ("lead", "tail"):
            every = np.ones(self.count, dtype=np.bool_)
            if (kind == "lead") != self.columns:
                return self.fold.before(self.points[order]), every
            return self.fold.after(self.points[order + 1]), every
        x, y = np.repeat(order, self.count), np.tile(order, self.count)
        x, y = (y, x) if self.columns else (x, y)
        if kind == "root":
            return Stretches(kind, context, self.points[x], self.points[y + 1]), x <= y
        line = self._sweep if context == "E" else None
        return Stretches(kind, context, self.points[x + 1], self.points[y], line), x < y

    def differentiate(self, name: str, derivatives: Floats, gradient: Gradient) -> None:
        """Pass on the derivatives of a weight."""
        derivatives = derivatives * self._gauge_factor(name)
        if name == "nest":
            self._nestings.differentiate(derivatives, gradient)
        else:
            stretches, used = self._stretches(name)
            gradient.add(stretches.take(used), derivatives[used])

    def trace(
        self, name: str, samples: Ints, index: Ints, tracer: Tracer, chooser: Chooser
    ) -> None:
        """Choose the pairs that the numbers ``index`` of a weight, or the arcs, stand for."""
        if name == "arc":
            tracer.pair(samples, self.arcs.first[index], self.arcs.last[index])
        elif name == "nest":
            self._nestings.trace(samples, index, tracer, chooser)
        else:
            tracer.trace(samples, self._stretches(name)[0].take(index))
