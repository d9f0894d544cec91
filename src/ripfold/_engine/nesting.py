"""Arcs that lie one in another, with nothing else in the loop between them that holds a hybrid."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints, plus
from ripfold._engine.choices import Chooser
from ripfold._engine.strand import weights as plane
from ripfold._engine.strand.fold import Fold, Stretches
from ripfold._engine.strand.gradient import Gradient
from ripfold._engine.strand.traceback import Tracer

_LOOP_PLANES = np.pad(plane.loop_planes(), (0, 1), constant_values=-1)
_ARCS_AT_ONCE = 256


class Arcs(NamedTuple):
    """Arc k pairs ``first[k]`` with ``last[k]``; shorter ones come first. Arc ``inner[n]`` may nest
    in arc ``outer[n]``: across an interior loop, and with ``branches`` also across a multiloop."""

    first: Ints
    last: Ints
    outer: Ints
    inner: Ints
    branches: bool

    @classmethod
    def of(cls, spans: Ints, first: Ints, branches: bool) -> "Arcs":
        """The arcs at these places of a table, with all their nestings."""
        last, found = first + spans - 1, [np.zeros((2, 0), dtype=np.int64)]
        for start in range(0, len(spans), _ARCS_AT_ONCE):
            outer = slice(start, start + _ARCS_AT_ONCE)
            shortest = spans[:1, None] if branches else spans[outer, None] - 2 - plane.MAX_UNPAIRED
            inner = slice(np.searchsorted(spans, shortest.min()), outer.stop)
            nests = (first[outer, None] < first[inner]) & (last[inner] < last[outer, None])
            nests &= spans[inner] >= shortest
            found.append(np.array(np.nonzero(nests)) + np.array([[start], [inner.start]]))
        outer_arcs, inner_arcs = np.concatenate(found, axis=1)
        return cls(first, last, outer_arcs, inner_arcs, branches)

    def read(self, table: Floats) -> Floats:
        """Each arc's number in a table."""
        return table[self.last - self.first + 1, self.first]

    def only(self, nestings: np.ndarray) -> "Arcs":
        return self._replace(outer=self.outer[nestings], inner=self.inner[nestings])


class Nestings:
    def __init__(self, fold: Fold, arcs: Arcs) -> None:
        self._fold, self._arcs = fold, arcs

    def weights(self) -> Floats:
        return plus(self._interior, self._multi, self._fold.best)

    def _flanks(self) -> tuple[Stretches, Stretches]:
        first, last, outer, inner, _ = self._arcs
        return (
            Stretches("some", "M", first[outer] + 1, first[inner]),
            Stretches("some", "M", last[inner] + 1, last[outer]),
        )

    def _flank_weights(self) -> list[tuple[Floats, Floats]]:
        """For the left flank and the right one, its weight with no stem and with some."""
        weigh = self._fold.weigh
        return [(weigh(flank._replace(kind="bare")), weigh(flank)) for flank in self._flanks()]

    def _branching(self) -> Floats:
        arcs, weights = self._arcs, self._fold.weights
        closing = (
            arcs.read(weights.planes[plane.CLOSE]) * weights.multi.loop * weights.multi.stem**2
        )
        return closing[arcs.outer] * arcs.read(weights.planes[plane.STEM])[arcs.inner]

    @cached_property
    def _interior(self) -> Floats:
        fold, arcs, flanks = self._fold, self._arcs, self._flanks()
        sizes = [np.minimum(f.stop - f.start, plane.MAX_UNPAIRED + 1) for f in flanks]
        (short,) = np.nonzero(_LOOP_PLANES[*sizes] >= 0)
        sizes = [size[short] for size in sizes]
        number, planes = _LOOP_PLANES[*sizes], np.array([arcs.read(p) for p in fold.weights.planes])
        inner = planes[np.maximum(number, plane.OUTER) + plane.CLASSES, arcs.inner[short]]
        factors = np.where(number >= plane.OUTER, inner * fold.weights.sizes[*sizes], 1)
        for flank in flanks:
            factors *= fold.bare("E", flank.start[short], flank.stop[short])
        interior = np.zeros(len(arcs.outer))
        interior[short] = planes[number, arcs.outer[short]] * factors
        return interior

    @cached_property
    def _multi(self) -> Floats:
        if not self._arcs.branches:
            return np.zeros(len(self._arcs.outer))
        (bare, some), right = self._flank_weights()
        best = self._fold.best
        return self._branching() * plus(some * plus(*right, best), bare * right[1], best)

    def differentiate(self, derivatives: Floats, gradient: Gradient) -> None:
        if self._arcs.branches:
            derivatives = derivatives * self._branching()
            for flank, (bare, some) in zip(
                self._flanks(), self._flank_weights()[::-1], strict=True
            ):
                gradient.add(flank, derivatives * (bare + some))

    def trace(self, samples: Ints, index: Ints, tracer: Tracer, chooser: Chooser) -> None:
        """Choose the further stems, if any, in the loop of each of these nestings."""
        multi = chooser.second(samples, self._interior[index], self._multi[index])
        samples, chosen = samples[multi], Nestings(self._fold, self._arcs.only(index[multi]))
        (bare, some), weights = chosen._flank_weights()
        late = chooser.second(samples, some * plus(*weights, chooser.best), bare * weights[1])
        left, right = chosen._flanks()
        tracer.trace(samples[~late], left.take(~late))
        tracer.trace(samples[~late], right.take(~late)._replace(kind="gap"))
        tracer.trace(samples[late], right.take(late))
