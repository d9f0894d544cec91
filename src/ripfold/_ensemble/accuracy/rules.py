"""Why a choice of candidates is not a valid structure, as rules that every valid one obeys."""

from collections.abc import Iterator
from itertools import chain, islice, pairwise, product
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Ints
from ripfold._ensemble.accuracy.candidates import INTER, QUERY, TARGET, Candidates
from ripfold._input.structure import (
    JointStructure,
    Pair,
    enclosed_bonds,
    entangled,
    hybrids,
    joint_loops,
    long_loops,
)

_RULES_AT_ONCE = 64


class Rule(NamedTuple):
    """A structure with a pair from each of ``groups`` needs one of ``cures``."""

    groups: tuple[Bools, ...]
    cures: Bools | None = None


def broken_rules(candidates: Candidates, chosen: Ints) -> list[Rule]:
    """Some rules, if there are any, that are broken by candidates of which no two clash."""
    structure, select = candidates.structure(chosen), _Select(candidates)
    rules = chain(
        _beyond_the_model(candidates, structure, select),
        _zigzags(structure, select),
        _long_loops(candidates, structure, select),
    )
    return list(islice(rules, _RULES_AT_ONCE))


class _Select:
    """Sets of candidates, from positions on the single strands."""

    def __init__(self, candidates: Candidates) -> None:
        self.kind = candidates.kind
        self.first, self.second = candidates.positions()

    def pairs(self, kind: int, *pairs: Pair) -> Bools:
        same = [(self.first == i) & (self.second == j) for i, j in pairs]
        return (self.kind == kind) & np.logical_or.reduce(same)

    def bonds(self, strand: int, after: int, before: int) -> Bools:
        """The intermolecular pairs whose base on ``strand`` lies strictly between two others."""
        base = (self.first, self.second)[strand]
        return (self.kind == INTER) & (after < base) & (base < before)

    def ends(self, strand: int, after: int, before: int) -> Bools:
        """The pairs within ``strand`` that have a base strictly between two others."""
        first, second = ((after < base) & (base < before) for base in (self.first, self.second))
        return (self.kind == strand) & (first | second)


def _beyond_the_model(
    candidates: Candidates, structure: JointStructure, select: _Select
) -> Iterator[Rule]:
    if candidates.interaction == "no-kissing":
        for strand, nests in enumerate(_nests(structure)):
            for nest in nests.values():
                i, j = nest[-1]
                around = (select.kind == strand) & (select.first <= i) & (j <= select.second)
                yield Rule((around, select.bonds(strand, i, j)))
    if candidates.interaction == "one-hybrid":
        for before, after in pairwise(hybrids(structure)):
            for strand, length in ((QUERY, candidates.n), (TARGET, candidates.m)):
                a, b = sorted((before[-1][strand], after[0][strand]))
                if any(a < base < b for pair in structure[strand] for base in pair):
                    sides = select.bonds(strand, -1, a + 1), select.bonds(strand, b - 1, length)
                    yield Rule((select.ends(strand, a, b), *sides))


def _zigzags(structure: JointStructure, select: _Select) -> Iterator[Rule]:
    """No pair of one nest goes with any of the other, given a bond under both and under each."""
    query, target = _nests(structure)
    for (a, above), (b, below) in product(query.items(), target.items()):
        if entangled(a, b):
            under_all = select.bonds(QUERY, *above[-1]), select.bonds(TARGET, *below[-1])
            under_any = select.bonds(QUERY, *above[0]), select.bonds(TARGET, *below[0])
            yield Rule(
                (
                    select.pairs(QUERY, *above),
                    select.pairs(TARGET, *below),
                    under_all[QUERY] & under_all[TARGET],
                    under_all[QUERY] & ~under_any[TARGET],
                    under_all[TARGET] & ~under_any[QUERY],
                )
            )


def _nests(structure: JointStructure) -> list[dict[range, list[Pair]]]:
    """On each strand, the pairs over the same bonds, the outermost first."""
    nests: list[dict[range, list[Pair]]] = [{}, {}]
    for strand, enclosed in enumerate(enclosed_bonds(structure)):
        for pair, bonds in enclosed.items():
            nests[strand].setdefault(bonds, []).append(pair)
    return nests


def _long_loops(
    candidates: Candidates, structure: JointStructure, select: _Select
) -> Iterator[Rule]:
    for role, outer, inner, _ in long_loops(structure, candidates.n, candidates.m):
        kind = JointStructure._fields.index(role)
        # Without the first, the solver would take the helices apart one pair at a time.
        yield _long_loop(select, kind, *_helices(candidates, structure, kind, outer, inner))
        yield _long_loop(select, kind, [outer], [inner])


def _long_loop(select: _Select, kind: int, outer: list[Pair], inner: list[Pair]) -> Rule:
    """Each of ``outer`` is too far from each of ``inner``, unless something else lies between."""
    (i, j), (k, l) = outer[0], inner[-1]
    if kind == INTER:
        cures = select.bonds(QUERY, i, k) & select.bonds(TARGET, l, j)
        cures |= select.ends(QUERY, i, k) | select.ends(TARGET, l, j)
    else:
        cures = (select.ends(kind, i, k) | select.ends(kind, l, j)) & (i < select.first)
        cures &= select.second < j
        cures |= select.bonds(kind, i, k) | select.bonds(kind, l, j)
    groups = select.pairs(kind, *outer), select.pairs(kind, *inner)
    return Rule(groups, cures & ~groups[0] & ~groups[1])


def _helices(
    candidates: Candidates, structure: JointStructure, kind: int, outer: Pair, inner: Pair
) -> tuple[list[Pair], list[Pair]]:
    """The pairs joined by interior loops alone up to ``outer``, and from ``inner`` on."""
    if kind == INTER:
        inwards = dict(step for run in hybrids(structure) for step in pairwise(run))
    else:
        loops = joint_loops(structure, candidates.n, candidates.m)[kind]
        inwards = {x.closing: x.stems[0] for x in loops if x.closing and x.kind == "interior"}
    outwards = {after: before for before, after in inwards.items()}
    upper, lower = [outer], [inner]
    while upper[-1] in outwards:
        upper.append(outwards[upper[-1]])
    while lower[-1] in inwards:
        lower.append(inwards[lower[-1]])
    return upper[::-1], lower
