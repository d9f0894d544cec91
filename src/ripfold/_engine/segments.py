"""One strand as the joint recursions see it: cut into segments, with a choice of arcs.

A tight begins and ends with a whole segment, whose spare bases are unpaired. So a structure is
counted, once, if a cut lies in the unpaired run on each side of each tight and just inside each
arc that closes a multiloop or kissing loop, and if its arcs are among those chosen. With a cut at
every base and all arcs, every structure is. The columns are mirrored, so that both strands run the
same way.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints, plus
from ripfold._engine.choices import Chooser
from ripfold._engine.joint.grid import Side
from ripfold._engine.strand import weights as plane
from ripfold._engine.strand.exterior import Sweep
from ripfold._engine.strand.fold import Fold, Stretches
from ripfold._engine.strand.gradient import Gradient
from ripfold._engine.strand.traceback import Tracer

_LOOP_PLANES = np.pad(plane.loop_planes(), (0, 1), constant_values=-1)
_ARCS_AT_ONCE = 256


class Cuts(NamedTuple):
    """``points`` rise from 0 to the strand's length. Arc k pairs ``first[k]`` with ``last[k]``."""

    points: Ints
    first: Ints
    last: Ints

    @classmethod
    def everywhere(cls, fold: Fold) -> "Cuts":
        may_enclose = fold.weights.kissing.loop > 0
        length, first = np.nonzero(fold.weights.planes[plane.STEM] * may_enclose)
        return cls(np.arange(fold.length + 1), first, first + length - 1)


def _nestings(first: Ints, last: Ints, limited: bool) -> tuple[Ints, Ints]:
    """Each arc with each that it encloses, if ``limited`` only across an interior loop."""
    spans, found = last - first, [np.zeros((2, 0), dtype=np.int64)]
    for start in range(0, len(spans), _ARCS_AT_ONCE):
        outer = slice(start, start + _ARCS_AT_ONCE)
        shortest = spans[outer, None] - 2 - plane.MAX_UNPAIRED if limited else spans[:1, None]
        inner = slice(np.searchsorted(spans, shortest.min()), outer.stop)
        nests = (first[outer, None] < first[inner]) & (last[inner] < last[outer, None])
        nests &= spans[inner] >= shortest
        found.append(np.array(np.nonzero(nests)) + np.array([[start], [inner.start]]))
    outer_arcs, inner_arcs = np.concatenate(found, axis=1)
    return outer_arcs, inner_arcs


class Segments:
    """On the ``columns``, an arc also nests in a multiloop where no other stem holds a hybrid."""

    def __init__(self, fold: Fold, cuts: Cuts, columns: bool) -> None:
        self.fold, self.columns = fold, columns
        self.points, self.count = cuts.points, len(cuts.points) - 1
        order = np.lexsort((cuts.first, cuts.last - cuts.first))
        self.first, self.last = cuts.first[order], cuts.last[order]
        self._segment = np.repeat(np.arange(self.count), np.diff(self.points))
        self._outer, self._inner = _nestings(self.first, self.last, limited=not columns)

    def side(self) -> Side:
        ends = self.extents(self.first, self.last)
        return Side(self.count, *ends, self._outer, self._inner, self.weight)

    def extents(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """The first and last segment, in the joint order, of pieces with these end bases."""
        if self.columns:
            return self.count - 1 - self._segment[last], self.count - 1 - self._segment[first]
        return self._segment[first], self._segment[last]

    def spare(self, context: str, first: Ints, last: Ints) -> Floats:
        """The weight of the bases that fill such pieces up to whole segments."""
        positions = np.arange(self.fold.length)
        before = self.fold.bare(context, self.points[self._segment], positions)
        after = self.fold.bare(context, positions + 1, self.points[self._segment + 1])
        return before[first] * after[last]

    def _plane(self, number: int | Ints, arcs: Ints | slice = slice(None)) -> Floats:
        first, last = self.first[arcs], self.last[arcs]
        return self.fold.weights.planes[number, last - first + 1, first]

    def weight(self, name: str) -> Floats:
        kind, _, context = name.partition("_")
        if kind == "nest":
            return plus(*self._nestings, self.fold.best)
        if kind == "stem":
            stem = self._plane(plane.EXTERIOR if context == "E" else plane.STEM)
            return stem * self.fold.loop(context).stem * self.spare(context, self.first, self.last)
        if kind == "close":
            loop, segment = self.fold.loop(context), self._segment
            left = self.fold.bare(context, self.first + 1, self.points[segment[self.first] + 1])
            right = self.fold.bare(context, self.points[segment[self.last]], self.last)
            return self._plane(plane.CLOSE) * loop.loop * loop.stem * left * right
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

    def _flanks(self, index: Ints | slice = slice(None)) -> tuple[Stretches, Stretches]:
        outer, inner = self._outer[index], self._inner[index]
        return (
            Stretches("some", "M", self.first[outer] + 1, self.first[inner]),
            Stretches("some", "M", self.last[inner] + 1, self.last[outer]),
        )

    def _branching(self) -> Floats:
        multi = self.fold.weights.multi
        closing = self._plane(plane.CLOSE) * multi.loop * multi.stem**2
        return closing[self._outer] * self._plane(plane.STEM)[self._inner]

    def _flank_weights(self, index: Ints | slice = slice(None)) -> list[tuple[Floats, Floats]]:
        """For the left flank and the right one, its weight with no stem and with some."""
        return [
            (self.fold.weigh(flank._replace(kind="bare")), self.fold.weigh(flank))
            for flank in self._flanks(index)
        ]

    @cached_property
    def _nestings(self) -> tuple[Floats, Floats]:
        """The weight of each nesting as an interior loop, and as a multiloop."""
        fold, (left, right) = self.fold, self._flanks()
        sizes = [np.minimum(f.stop - f.start, plane.MAX_UNPAIRED + 1) for f in (left, right)]
        (short,) = np.nonzero(_LOOP_PLANES[*sizes] >= 0)
        sizes = [size[short] for size in sizes]
        number = _LOOP_PLANES[*sizes]
        inner = self._plane(np.maximum(number, plane.OUTER) + plane.CLASSES, self._inner[short])
        factored = np.where(number >= plane.OUTER, inner * fold.weights.sizes[*sizes], 1)
        for flank in (left, right):
            factored *= fold.bare("E", flank.start[short], flank.stop[short])
        interior, multi = np.zeros((2, len(self._outer)))
        interior[short] = self._plane(number, self._outer[short]) * factored
        if self.columns:
            (bare, some), (bare_right, some_right) = self._flank_weights()
            flanked = some * plus(bare_right, some_right, fold.best)
            multi = self._branching() * plus(flanked, bare * some_right, fold.best)
        return interior, multi

    def differentiate(self, name: str, derivatives: Floats, gradient: Gradient) -> None:
        """Pass on the derivatives of a weight. Those past the end of the array are 0."""
        if name == "nest":
            derivatives = derivatives * self._branching()
            others = self._flank_weights()[::-1]
            for flank, (bare, some) in zip(self._flanks(), others, strict=True):
                gradient.add(flank, derivatives * (bare + some))
        else:
            stretches, used = self._stretches(name)
            (used,) = np.nonzero(used[: len(derivatives)])
            gradient.add(stretches.take(used), derivatives[used])

    def trace(
        self, name: str, samples: Ints, index: Ints, tracer: Tracer, chooser: Chooser
    ) -> None:
        """Choose the pairs that the numbers ``index`` of a weight, or the arcs, stand for."""
        if name == "arc":
            tracer.pair(samples, self.first[index], self.last[index])
        elif name == "nest":
            multi = chooser.second(samples, *(weights[index] for weights in self._nestings))
            samples, index = samples[multi], index[multi]
            (bare, some), right_weights = self._flank_weights(index)
            flanked = some * plus(*right_weights, chooser.best)
            late = chooser.second(samples, flanked, bare * right_weights[1])
            left, right = self._flanks(index)
            tracer.trace(samples[~late], left.take(~late))
            tracer.trace(samples[~late], right.take(~late)._replace(kind="gap"))
            tracer.trace(samples[late], right.take(late))
        else:
            tracer.trace(samples, self._stretches(name)[0].take(index))
