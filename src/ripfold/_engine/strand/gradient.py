"""From the derivatives of ln Z by a strand's stretches to the probabilities of its pairs."""

import numpy as np

from ripfold._engine.arrays import Floats
from ripfold._engine.strand.exterior import Sweep, sweep_adjoint
from ripfold._engine.strand.fold import PAIRED_TABLES, Fold, Stretches


class Gradient:
    """The adjoint of ``Fold.weigh``. It works in the fold's memory, so a fold takes only one."""

    def __init__(self, fold: Fold) -> None:
        self._fold = fold
        self._sources: dict[int, tuple[Sweep, Floats]] = {}

    def add(self, stretches: Stretches, derivatives: Floats) -> None:
        fold = self._fold
        kind, context, start, stop, line = stretches
        if kind == "bare":
            return
        if kind == "hole":
            self.add(
                stretches._replace(kind="root"), derivatives * fold.winding(context, stop - start)
            )
        elif line is not None:
            _, sources = self._sources.setdefault(id(line), (line, np.zeros_like(line.gap)))
            np.add.at(sources, line.place(start, stop), derivatives)
        elif context == "E":
            before, after = fold.before(start), fold.after(stop)
            self.add(before, derivatives * fold.weigh(after))
            self.add(after, derivatives * fold.weigh(before))
        else:
            if kind == "root":
                table = fold.table(f"hole_{context}")
            else:
                table = fold.adjoint(fold.some_table(context))
            inside = stop - start <= fold.band
            places = (stop - start)[inside] * table.shape[1] + start[inside]
            np.add.at(table.reshape(-1), places, derivatives[inside])

    def pair_probabilities(self) -> Floats:
        """Those of the pairs within and around the stretches, in the shape of a table."""
        fold, rules = self._fold, self._fold.grammar
        outside = fold.outside
        fold.run(rules.holed)
        length, start = np.nonzero(holed := fold.table("holed_exterior"))
        self.add(Stretches("root", "E", start, start + length), holed[length, start])
        stems, d_stems = fold.table("pair_exterior"), fold.adjoint("pair_exterior")
        for line, sources in self._sources.values():
            ends = line.gap, fold.spread(sources, not line.backward)[2]
            sweep_adjoint(stems, d_stems, *(ends[::-1] if line.backward else ends))
        plain = slice(PAIRED_TABLES.start, rules.plain_tables)
        fold.run(np.concatenate((rules.plain, rules.holed)), into=plain)
        return fold.table("pair") * fold.adjoint("pair") + fold.table("holed") * outside
