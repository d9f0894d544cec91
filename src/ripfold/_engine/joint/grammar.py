"""The grammar of joint structures: its only copy. docs/algorithm.md gives it as formulas.

A piece has a context on each strand, r on the rows and s on the columns: the loop that it sits in.
E is the exterior loop, M a multiloop, K a kissing loop in which this piece holds a base, and F a
kissing loop in which it holds none. Lower-case weights are the row strand's numbers, upper-case
ones the column strand's matrices.
"""

from functools import cache
from typing import NamedTuple

from ripfold._engine.joint import program as op
from ripfold._engine.joint.program import Program, Storage, Writer


class Variant(NamedTuple):
    """What shapes the grammar, apart from the weights."""

    distinct: bool  # kissing loops and multiloops weigh stems or unpaired bases differently
    hybrids_by_context: bool  # a hybrid's weight depends on its context
    enclosed: bool  # a pair within a strand may enclose a hybrid
    nested_branches: bool  # the nestings of row arcs include multiloops, as those of columns do
    whole: bool  # derive every structure from its tights, with none left to the strands' folds


class Grammar(NamedTuple):
    tables: dict[str, int]
    storage: list[Storage]
    contexts: str
    differentiated: tuple[str, ...]  # how the names start of weights that sum over a strand's pairs
    row: Program  # for the chains that start in each row
    exterior: Program  # for the one chain that starts at the ends of both strands


def hybrid_table(variant: Variant, r: str, s: str) -> str:
    return f"H_{r}{s}" if variant.hybrids_by_context else "H"


class _Rules(Writer):
    def __init__(self, variant: Variant) -> None:
        super().__init__()
        self.variant = variant
        self.contexts = "EMKF" if variant.distinct else "EMK"
        self.free = "F" if variant.distinct else "M"
        self.arced_lanes = {self.contexts.index(r) for r in {"M", self.free}}
        self.pairs = [(r, s) for r in self.contexts for s in self.contexts if r + s != "EE"]

    def weight(self, name: str, context: str = "") -> int:
        if context in ("K", "F") and name.lower() not in ("close", "root"):
            context = "K" if self.variant.distinct else "M"
        return self.table(f"{name}_{context}" if context else name, Storage.WEIGHT)

    def p(self, s: str, name: str = "P") -> int:
        return self.table(f"{name}_{s}", Storage.ROW_ARCS)

    def h(self, r: str, s: str) -> int:
        return self.table(hybrid_table(self.variant, r, s), Storage.HYBRIDS)

    def t(self, name: str, r: str, s: str) -> int:
        table = self.table(f"{name}_{r}{s}")
        if r in "MF":  # no base is held directly, so each bond lies under an arc
            self.arced.add(table)
        return table

    def across(self, result: int, source: int, name: str, r: str, arcs: bool = False) -> None:
        """result += Σ_b name_r[b, j] · source[b]"""
        pattern = op.ARCS_BEFORE if arcs else op.BEFORE
        self.emit(op.SCALED, pattern, result, source, w1=self.weight(name, r))

    def product(self, result: int, left: int, right: int) -> None:
        self.emit(op.PRODUCT, op.HERE, result, left, right)

    def cross_gaps(self, r: str, s: str) -> None:
        """ready = Σ_b gap[b, j] · end[b] · GAP: chains that a further tight may follow at j."""
        crossed, ready = self.t("crossed", r, s), self.t("ready", r, s)
        if _takes_hybrids(r, s):
            # Two hybrids in a row need a stem between them, on one strand or the other.
            bare, apart = self.t("crossed_bare", r, s), self.t("apart", r, s)
            self.across(crossed, self.t("end", r, s), "gap", r)
            self.across(crossed, self.t("end_hybrid", r, s), "some", r)
            self.across(bare, self.t("end_hybrid", r, s), "bare", r)
            self.product(apart, crossed, self.weight("GAP", s))
            self.product(apart, bare, self.weight("SOME", s))
            self.emit(op.SCALED, op.HERE, ready, apart)
            self.product(ready, bare, self.weight("BARE", s))
            return
        self.across(crossed, self.t("end", r, s), "gap", r)
        if r == "M":
            # Chains of one row arc are kept apart: alone, they do not make a multiloop.
            self.cross_lone("lone", s)
            crossed = self.sum(f"crossed_all_{r}{s}", crossed, self.t("gap_lone", r, s))
        self.product(ready, crossed, self.weight("GAP", s))

    def cross_lone(self, lone: str, s: str) -> None:
        for flank in ("gap",) if self.variant.nested_branches else ("gap", "some"):
            self.across(self.t(f"{flank}_{lone}", "M", s), self.t(lone, "M", s), flank, "M", True)

    def close_row_arcs(self, s: str, tight: int, multi: int, kissing: int, lone: str) -> None:
        """Add this row's share to the arcs around it, and finish the arcs of this cell."""
        contents = [(multi, "gap", "M"), (kissing, "gap", "K")]
        if not self.variant.nested_branches:
            contents.append((self.t(f"gap_{lone}", "M", s), "some", "M"))
            contents.append((self.t(f"some_{lone}", "M", s), "bare", "M"))
        for source, flank, r in contents:
            weights = self.weight(flank, r), self.weight("close", r)
            self.emit(op.SCALED, op.ROW_ARCS_OUTSIDE, tight, source, 0, *weights)
        self.emit(op.SCALED, op.ROW_ARCS_NESTED, tight, tight, w1=self.weight("nest"))
        self.take_row_arcs(self.t(lone, "M", s), tight, "M")

    def take_row_arcs(self, result: int, tight: int, r: str) -> None:
        self.emit(op.SCALED, op.ROW_ARCS_HERE, result, tight, w1=self.weight("stem", r))

    def take_column_arcs(self, result: int, r: str, s: str) -> None:
        stem, lane = self.weight("STEM", s), self.contexts.index(r)
        self.emit(op.ENTRIES, op.FROM_COLUMN_ARCS, result, self.closed, w1=stem, lane=lane)

    def append_row_arc(self, result: int, ready: int, r: str, s: str) -> None:
        self.emit(op.PRODUCT, op.ROW_ARCS_INSIDE, result, ready, self.p(s), self.weight("stem", r))

    def append_column_arc(self, result: int, ready: int, r: str, s: str) -> None:
        stem, lane = self.weight("STEM", s), self.contexts.index(r)
        self.emit(op.BUNDLES, op.COLUMN_ARCS_INSIDE, result, ready, self.column_arcs, stem, 0, lane)

    def append_hybrid(self, result: int, ready: int, r: str, s: str) -> None:
        self.emit(op.BUNDLES, op.HYBRIDS_INSIDE, result, ready, self.h(r, s))

    def extend_chains(self, r: str, s: str) -> None:
        """many = Σ_a ready[a] · tight[a, j]. K splits as (K or F)·K + K·F on each strand."""
        many, ready, free = self.t("many", r, s), self.t("ready", r, s), self.free
        if s == "K":
            either = self.sum(f"ready_{r}*", ready, self.t("ready", r, free))
            self.append_row_arc(many, either, r, "K")
        self.append_row_arc(many, ready, r, free if s == "K" else s)
        if r == "K":
            either = self.sum(f"ready_*{s}", ready, self.t("ready", free, s))
            self.append_column_arc(many, either, "K", s)
        self.append_column_arc(many, ready, free if r == "K" else r, s)
        if _takes_hybrids(r, s):
            lefts = [(a, b) for a in {r: r, "K": "K" + free}[r] for b in {s: s, "K": "K" + free}[s]]
            others = [self.t("ready", *left) for left in lefts[1:]]
            before = self.sum(f"ready_hybrid_{r}{s}", self.t("apart", r, s), *others)
            self.append_hybrid(self.t("many_hybrid", r, s), before, r, s)

    def end_chains(self, r: str, s: str) -> None:
        """Make each chain a root, and the content of a column arc."""
        core = self.t("many", r, s)
        chains = [core]
        if _takes_hybrids(r, s):
            end_hybrid = self.t("end_hybrid", r, s)
            chains.append(self.t("many_hybrid", r, s))
            self.emit(op.SCALED, op.HERE, end_hybrid, chains[1])
            self.emit(op.ENTRIES, op.FROM_HYBRIDS, end_hybrid, self.h(r, s))
        if "F" not in r + s and not self.variant.whole:
            for chain in chains:
                roots = self.weight("ROOT", s), self.weight("root", r)
                self.emit(op.TOTAL, op.WHOLE_CELL, self.totals, chain, *roots)
        if s in "MK":
            if _takes_hybrids(r, s):
                core = self.sum(f"core_{r}{s}", core, end_hybrid)
            right, both = self.t("flanked_right", r, s), self.t("flanked", r, s)
            self.product(right, core, self.weight("GAP", s))
            self.product(both, self.weight("GAP", s), right)
            close, lane = self.weight("CLOSE", s), self.contexts.index(r)
            self.emit(op.ENTRIES, op.TO_COLUMN_ARCS, self.closed, both, w1=close, lane=lane)

    def start_chains(self, r: str, s: str) -> None:
        """end = many + the single tights that are closed by an arc."""
        end = self.t("end", r, s)
        self.emit(op.SCALED, op.HERE, end, self.t("many", r, s))
        if s != "K":
            self.take_column_arcs(end, r, s)
        if r in "EF":
            self.take_row_arcs(end, self.p(s), r)

    def squares(self, s: str) -> None:
        """The part of P whose column interval is an arc (□). Nothing depends on it."""
        for r in "MK":
            self.across(self.t("crossed_square", r, s), self.t("square", r, s), "gap", r)
            self.take_column_arcs(self.t("square", r, s), r, s)
        self.cross_lone("lone_square", s)
        multi, kissing = (self.t("crossed_square", r, s) for r in "MK")
        self.close_row_arcs(s, self.p(s, "square"), multi, kissing, "lone_square")

    def row(self) -> Program:
        for r, s in self.pairs:
            self.cross_gaps(r, s)
        for s in self.contexts:
            kissing = self.t("crossed", "K", s)
            if _takes_hybrids("K", s):
                kissing = self.sum(f"crossed_all_K{s}", kissing, self.t("crossed_bare", "K", s))
            self.close_row_arcs(s, self.p(s), self.t("crossed", "M", s), kissing, "lone")
        for r, s in self.pairs:
            self.extend_chains(r, s)
            self.end_chains(r, s)
        self.emit(op.NEST, op.HERE, self.closed, self.closed, self.column_arcs, self.weight("NEST"))
        for r, s in self.pairs:
            self.start_chains(r, s)
        for s in self.contexts.replace("K", "") if self.variant.whole else "":
            self.squares(s)
        return self.finish()

    def exterior(self) -> Program:
        """Chains in both exterior loops start at the strands' ends, so one row holds them all."""
        start = self.table("start")
        self.emit(op.SCALED, op.HERE, start, self.weight("LEAD"), w1=self.weight("lead"))
        self.cross_gaps("E", "E")
        self.extend_chains("E", "E")
        end, end_hybrid = self.t("end", "E", "E"), self.t("end_hybrid", "E", "E")
        many, many_hybrid = self.t("many", "E", "E"), self.t("many_hybrid", "E", "E")
        self.append_row_arc(end, start, "E", "E")
        self.append_column_arc(end, start, "E", "E")
        self.append_hybrid(end_hybrid, start, "E", "E")
        self.emit(op.SCALED, op.HERE, end, many)
        self.emit(op.SCALED, op.HERE, end_hybrid, many_hybrid)
        for chain in (end, end_hybrid) if self.variant.whole else (many, many_hybrid):
            tails = self.weight("TAIL"), self.weight("tail")
            self.emit(op.TOTAL, op.WHOLE_CELL, self.totals, chain, *tails)
        return self.finish()


def _takes_hybrids(r: str, s: str) -> bool:
    return r in "EK" and s in "EK"


@cache
def grammar(variant: Variant) -> Grammar:
    rules = _Rules(variant)
    sums = ["gap", "some", "root", "lead", "tail"]
    sums += [name.upper() for name in sums] + ["NEST"] + ["nest"] * variant.nested_branches
    programs = rules.row(), rules.exterior()
    return Grammar(rules.tables, rules.storage, rules.contexts, tuple(sums), *programs)
