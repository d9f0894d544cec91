"""One strand's tables, and the weights that can be read from them. Intervals are half-open."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ripfold._engine.arrays import Floats, Ints, aligned_zeros, plus, round_up
from ripfold._engine.simd import LANES
from ripfold._engine.strand.bands import Bands, run_rules, stencil
from ripfold._engine.strand.exterior import Sweep, sweep
from ripfold._engine.strand.grammar import grammar, is_distinct
from ripfold._engine.strand.weights import LoopWeights, StrandWeights

PAIRED_TABLES = slice(2, None)  # the first two hold only unpaired bases
_WORK_PER_CALL = 10**8  # a fraction of a second, so that Ctrl-C is heard


class Stretches(NamedTuple):
    """Intervals in a ``context``: the exterior loop E, a multiloop M or a kissing loop K.

    Their ``kind`` is "bare", "some" or "gap" for what lies within them, as in a ``Sweep``, or
    "root" for all that lies around them, or "hole" for the same if a hybrid holds them. Within E,
    one of their ends is an origin of ``sweep``.
    """

    kind: str
    context: str
    start: Ints
    stop: Ints
    sweep: Sweep | None = None

    def take(self, index: np.ndarray) -> "Stretches":
        return self._replace(start=self.start[index], stop=self.stop[index])


class Fold:
    """The sum over a strand's structures, or with ``best`` the best of them.

    With a ``crowd`` of weights, in the shape of a table, the structures have any number of holes.
    """

    def __init__(
        self,
        weights: StrandWeights,
        best: bool,
        report: Callable[[float], None] | None = None,
        crowd: Floats | None = None,
    ) -> None:
        self.weights, self.best = weights, best
        self.length = len(weights.unpaired)
        self.band = weights.planes.shape[1] - 1
        self.distinct = is_distinct(weights.multi, weights.kissing)
        self.grammar = rules = grammar(weights, crowd is not None)
        _, rows, stride = weights.planes.shape
        count = len(rules.tables)
        memory = aligned_zeros(2 * count * rows * stride)
        self._tables = memory.reshape(2, count, rows, stride)
        layout = self.length, stride, rows * stride, count * rows * stride
        taps = rules.taps, rules.reach, stencil(rules.taps, weights.unpaired)
        self.bands = Bands(*layout, memory, weights.planes.reshape(-1), *taps)
        self.table("bare")[0, : self.length + 1] = 1
        self.table("base")[1, : self.length] = weights.unpaired
        if crowd is not None:
            for context in "EK":
                self.table(f"hole_{context}")[:] = crowd * self.windings(context)
        self.run(rules.plain, report=report)
        self.prefix = self.sweep(np.array([0]))
        self.suffix = self.sweep(np.array([self.length]), backward=True)
        self.total = float(self.prefix.gap[-1, 0])

    def table(self, name: str) -> Floats:
        return self._tables[0, self.grammar.tables[name]]

    def adjoint(self, name: str) -> Floats:
        return self._tables[1, self.grammar.tables[name]]

    def loop(self, context: str) -> LoopWeights:
        weights = self.weights
        return {"E": LoopWeights(1.0, 1.0, 1.0), "M": weights.multi, "K": weights.kissing}[context]

    def winding(self, context: str, lengths: Ints) -> Floats:
        """The weight of holding so many bases."""
        per_base = self.weights.winding if context == "K" else 1.0
        return (per_base ** np.arange(self.length + 1, dtype=np.float64))[lengths]

    def windings(self, context: str) -> Floats:
        """The same for each row of a table."""
        return self.winding(context, np.arange(self.band + 1)[:, None])

    def some_table(self, context: str) -> str:
        return f"some_{context if self.distinct else 'M'}"

    def run(
        self,
        rules: np.ndarray,
        into: slice | None = None,
        report: Callable[[float], None] | None = None,
    ) -> None:
        """Run rules forward, or backward ``into`` the adjoints of a range of tables."""
        wanted = np.zeros(len(self.grammar.tables), dtype=np.bool_)
        lengths = np.arange(self.band + 1)
        if into is not None:
            wanted[into], lengths = True, lengths[::-1].copy()
        step = max(_WORK_PER_CALL // ((self.length + 1) * (self.band + 500)), 1)
        for done in range(0, len(lengths), step):
            if report:
                report(done / len(lengths))
            part = lengths[done : done + step]
            run_rules(self.bands, rules, part, wanted, into is not None, self.best)

    def sweep(self, origins: Ints, backward: bool = False) -> Sweep:
        sources = np.zeros((self.length + 1, round_up(len(origins), LANES)))
        sources[origins, np.arange(len(origins))] = 1
        return Sweep(origins, backward, *self.spread(sources, backward))

    def spread(self, sources: Floats, backward: bool) -> tuple[Floats, Floats, Floats]:
        """Carry weights along the exterior loop. ``sources`` becomes the first of the results."""
        some, gap = np.zeros_like(sources), np.zeros_like(sources)
        stems = self.table("pair_exterior")
        sweep(stems, self.weights.unpaired, sources, some, gap, backward, self.best)
        return sources, some, gap

    def by_stop(self, values: Floats) -> Floats:
        """A view with ``values[i + d]`` at [d, i], in the shape of a table."""
        padded = np.zeros(self.bands.stride + self.band)
        padded[: len(values)] = values
        return sliding_window_view(padded, self.bands.stride)

    def exterior_holes(self) -> Floats:
        """The weight of all that lies around each interval of the exterior loop."""
        return self.by_stop(self.prefix.gap[:, 0])[0] * self.by_stop(self.suffix.gap[:, 0])

    @cached_property
    def outside(self) -> Floats:
        """The weight of all that lies around each pair. This also fills the holes' adjoints."""
        rules = self.grammar
        if len(rules.holed):
            self.adjoint("holed_exterior")[:] = self.exterior_holes()
            self.run(rules.holed, into=slice(rules.plain_tables, None))
            return self.adjoint("holed")
        self.adjoint("pair_exterior")[:] = self.exterior_holes()
        self.run(rules.plain, into=PAIRED_TABLES)
        return self.adjoint("pair")

    def holes(self, context: str) -> Floats:
        """The weight of all that lies around each interval in a loop of kind M or K."""
        _ = self.outside
        return self.adjoint(f"hole_{context}")

    @cached_property
    def around_holes(self) -> Floats:
        """The weight of the structures in which a hybrid holds each interval."""
        return plus(self.exterior_holes(), self.holes("K") * self.windings("K"), self.best)

    def around(self, first: Ints, last: Ints) -> Floats:
        """The same for the bases ``first`` to ``last``, which may be longer than the band."""
        lengths = last + 1 - first
        weights = self.around_holes.reshape(-1).take(
            lengths * self.bands.stride + first, mode="clip"
        )
        (long,) = np.nonzero(lengths > self.band)
        weights[long] = self.weigh(Stretches("hole", "E", first[long], last[long] + 1))
        return weights

    def pair_probabilities(self) -> Floats:
        """Those of the strand on its own, in the shape of a table."""
        return self.table("pair") * self.outside / self.total

    def weigh(self, stretches: Stretches) -> Floats:
        kind, context, start, stop, line = stretches
        if line is not None:
            return getattr(line, kind)[line.place(start, stop)]
        if kind == "hole":
            return self.weigh(stretches._replace(kind="root")) * self.winding(context, stop - start)
        if kind == "root" and context == "E":
            return self.prefix.gap[start, 0] * self.suffix.gap[stop, 0]
        if kind == "gap":
            bare, some = (self.weigh(stretches._replace(kind=part)) for part in ("bare", "some"))
            return plus(bare, some, self.best)
        if kind == "bare":
            return self.bare(context, start, stop)
        table = self.holes(context) if kind == "root" else self.table(self.some_table(context))
        return self._read(table, start, stop)

    def bare(self, context: str, start: Ints, stop: Ints) -> Floats:
        """The weight of unpaired stretches; 0 for one that is longer than the band."""
        per_base = self.loop(context).base ** np.minimum(stop - start, self.band)
        return self._read(self.table("bare"), start, stop) * per_base

    def _read(self, table: Floats, start: Ints, stop: Ints) -> Floats:
        length = stop - start
        values = table.reshape(-1).take(length * self.bands.stride + start, mode="clip")
        return np.where(length <= self.band, values, 0)

    def before(self, stop: Ints) -> Stretches:
        return Stretches("gap", "E", np.zeros_like(stop), stop, self.prefix)

    def after(self, start: Ints) -> Stretches:
        return Stretches("gap", "E", start, np.full_like(start, self.length), self.suffix)
