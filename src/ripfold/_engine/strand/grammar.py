"""The grammar of one strand, in two layers.

The *plain* layer is McCaskill's. In the *holed* layer, each structure has one hole: an interval
that the other strand has a part in, and whose weight is given. The layer is linear in those
weights, so their adjoints are the weights of everything around each possible hole.

A *crowded* grammar has one layer, with any number of holes. It guides pruning.
"""

from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.strand import weights as plane
from ripfold._engine.strand.bands import BARE, ENCLOSE, JOIN_BY_LEFT, JOIN_BY_RIGHT, RULE
from ripfold._engine.strand.weights import LoopWeights, StrandWeights

_ANY = 2**31


class Grammar(NamedTuple):
    tables: dict[str, int]
    plain_tables: int  # these come first
    plain: np.ndarray
    holed: np.ndarray
    taps: Floats
    reach: Ints


def is_distinct(multi: LoopWeights, kissing: LoopWeights) -> bool:
    """Whether the two kinds of loop differ in more than the cost of closing them."""
    return (multi.stem, multi.base) != (kissing.stem, kissing.base)


class _Rules:
    def __init__(self, weights: StrandWeights) -> None:
        self.weights = weights
        self.tables = {"bare": BARE, "base": 1}
        self.rules: list[tuple[float, ...]] = []
        # Kinds of taps: the interval itself, then those of the planes of interior loops.
        kinds = plane.loop_planes()
        self.taps = np.zeros((plane.INNER, *np.add(kinds.shape, 1)))
        self.taps[0, 0, 0] = 1
        for kind in range(plane.SMALL, plane.INNER):
            sizes = weights.sizes if kind >= plane.OUTER else 1
            self.taps[kind, 1:, 1:] = np.where(kinds == kind, sizes, 0)
        used = self.taps > 0
        low = used.argmax(axis=2)
        high = np.where(used.any(axis=2), used.shape[2] - used[:, :, ::-1].argmax(axis=2), 0)
        self.reach = np.stack((low, high), axis=2)

    def table(self, name: str) -> int:
        return self.tables.setdefault(name, len(self.tables))

    def _rule(self, family: int, result: str, a: str, *rest: float) -> None:
        self.rules.append((family, self.table(result), self.table(a), *rest))

    def add(self, result: str, source: str, factor: float = 1.0) -> None:
        self._rule(JOIN_BY_RIGHT, result, source, BARE, 0, 1, 0, factor)

    def join(self, result: str, left: str, right: str, factor: float = 1.0) -> None:
        self._rule(JOIN_BY_LEFT, result, left, self.table(right), 0, _ANY, 0, factor)

    def pad_right(self, table: str, factor: float) -> None:
        self._rule(JOIN_BY_RIGHT, table, table, self.table("base"), 1, 2, 0, factor)

    def pad_left(self, table: str, factor: float) -> None:
        self._rule(JOIN_BY_LEFT, table, "base", self.table(table), 1, 2, 0, factor)

    def weigh(self, result: str, source: str, by: int, factor: float = 1.0, taps: int = 0) -> None:
        lefts = np.flatnonzero(self.reach[taps, :, 1])
        if len(lefts):
            self._rule(ENCLOSE, result, source, by, lefts[0], lefts[-1] + 1, taps, factor)

    def close(self, result: str, source: str, by: int, factor: float = 1.0) -> None:
        self.weigh(result, source, by, factor, taps=plane.SMALL)  # as in a stack, one pair goes

    def interior_loops(self, pair: str) -> None:
        for kind in range(plane.SMALL, plane.OUTER):
            self.weigh(pair, pair, kind, taps=kind)
        for k in range(plane.CLASSES):
            self.weigh(pair, f"{pair}_inner{k}", plane.OUTER + k, taps=plane.OUTER + k)

    def offer(self, pair: str) -> None:
        """The finished pair as the inner one of an interior loop, and as an exterior stem."""
        for k in range(plane.CLASSES):
            self.weigh(f"{pair}_inner{k}", pair, plane.INNER + k)
        self.weigh(f"{pair}_exterior", pair, plane.EXTERIOR)

    def stems(self, c: str, loop: LoopWeights) -> None:
        """one: a stem, then bare; lone: bare, then one; many = some · one; some = lone + many."""
        self.weigh(f"one_{c}", "pair", plane.STEM, loop.stem)
        self.pad_right(f"one_{c}", loop.base)
        self.add(f"lone_{c}", f"one_{c}")
        self.pad_left(f"lone_{c}", loop.base)
        self.join(f"many_{c}", f"some_{c}", f"one_{c}")
        self.add(f"some_{c}", f"lone_{c}")
        self.add(f"some_{c}", f"many_{c}")

    def around(self, c: str, loop: LoopWeights, holes: dict[str, float], branch: bool) -> None:
        """loop = gap · hole · gap, and with ``branch`` also a holed stem with further stems."""
        for hole, factor in holes.items():
            self.add(f"item_{c}", hole, factor)
            self.add(f"hole_bare_{c}", hole, factor)
        self.pad_right(f"hole_bare_{c}", loop.base)
        item_bare = f"hole_bare_{c}"
        if branch:
            item_bare = f"item_bare_{c}"
            self.weigh(f"item_{c}", "holed", plane.STEM, loop.stem)
            self.add(item_bare, f"item_{c}")
            self.pad_right(item_bare, loop.base)
        self.join(f"item_some_{c}", f"item_{c}", f"some_{c}")
        self.add(f"item_gap_{c}", item_bare)
        self.add(f"item_gap_{c}", f"item_some_{c}")
        self.add(f"leftmost_{c}", f"hole_bare_{c}")
        self.add(f"leftmost_{c}", f"item_some_{c}")
        self.pad_left(f"leftmost_{c}", loop.base)
        self.add(f"loop_{c}", f"leftmost_{c}")
        self.join(f"loop_{c}", f"some_{c}", f"item_gap_{c}")

    def crowd(self, c: str, loop: LoopWeights) -> None:
        """held = gap · hole · (gap + held)"""
        self.add("pair_exterior", "hole_E")
        self.add("hole_bare", "hole_K")
        self.pad_right("hole_bare", loop.base)
        self.add("hole_first", "hole_bare")
        self.join("hole_first", "hole_K", "onward")
        self.add("leftmost", "hole_first")
        self.pad_left("leftmost", loop.base)
        self.add("held", "leftmost")
        self.join("held", f"some_{c}", "hole_first")
        self.add("onward", "held")
        self.add("onward", f"some_{c}")

    def finish(self) -> np.ndarray:
        rules, self.rules = np.array(self.rules, dtype=RULE), []
        return rules


def grammar(weights: StrandWeights, crowded: bool) -> Grammar:
    rules = _Rules(weights)
    multi, kissing = weights.multi, weights.kissing
    distinct = is_distinct(multi, kissing)

    rules.pad_right("bare", 1.0)
    rules.interior_loops("pair")
    rules.close("pair", "bare", plane.HAIRPIN)
    rules.close("pair", "many_M", plane.CLOSE, multi.loop * multi.stem)
    if crowded:
        rules.close("pair", "held", plane.CLOSE, kissing.loop * kissing.stem)
    rules.offer("pair")
    rules.stems("M", multi)
    if distinct:
        rules.stems("K", kissing)
    if crowded:
        rules.crowd("K" if distinct else "M", kissing)
    plain, plain_tables = rules.finish(), len(rules.tables)
    if crowded:
        return Grammar(rules.tables, plain_tables, plain, plain[:0], rules.taps, rules.reach)

    rules.interior_loops("holed")
    rules.close("holed", "loop_M", plane.CLOSE, multi.loop * multi.stem)
    if distinct:
        rules.close("holed", "loop_K", plane.CLOSE, kissing.loop * kissing.stem)
    rules.offer("holed")
    if distinct:
        rules.around("M", multi, {"hole_M": 1.0}, branch=True)
        rules.around("K", kissing, {"hole_K": 1.0}, branch=False)
    else:
        rules.around("M", multi, {"hole_M": 1.0, "hole_K": kissing.loop / multi.loop}, branch=True)
    return Grammar(rules.tables, plain_tables, plain, rules.finish(), rules.taps, rules.reach)
