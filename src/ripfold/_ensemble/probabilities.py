"""A solution's probabilities of pairs, bases and hybrids, by query and target."""

import math

import numpy as np

from ripfold._engine.arrays import Floats, Ints, tally
from ripfold._engine.ensemble import held_ends
from ripfold._ensemble.solving import Solution
from ripfold._ensemble.tights import listed
from ripfold._results import Bases, Boxes, PairProbabilities, Pairs


def pair_list(first: Ints, second: Ints, probability: Floats, shape: tuple[int, int]) -> Pairs:
    order = np.lexsort((second, first))
    return Pairs(first[order], second[order], np.minimum(probability[order], 1), shape)


def strand_pairs(table: Floats, length: int, least: float) -> Pairs:
    """From probabilities in the shape of a strand's table."""
    span, first = np.nonzero((table > 0) & (table >= least))
    return pair_list(first, first + span - 1, table[span, first], (length, length))


def paired_bases(table: Floats, length: int) -> Floats:
    """Each base's probability of being in one of the table's pairs."""
    span, first = np.nonzero(table)
    values = table[span, first]
    ends = tally(first, values, length) + tally(first + span - 1, values, length)
    return np.clip(ends, 0.0, 1.0)


class Probabilities:
    """They are given that the strands are bound, or else ``over_all`` structures."""

    def __init__(self, solution: Solution, over_all: bool) -> None:
        self._solution, ensemble = solution, solution.ensemble
        self.binds = solution.log_bound > -math.inf
        self.bound = math.exp(solution.log_bound - solution.log_all) if over_all else self.binds
        self._unbound = math.exp(solution.log_unbound - solution.log_all) * over_all
        self._free = [each.fold.pair_probabilities() for each in solution.folded]
        self._tables = [self._unbound * table for table in self._free]
        self._bonds = np.zeros(len(ensemble.problem.bonds.row))
        if self.binds:
            self._bonds = self.bound * ensemble.bond_probabilities()
            for strand, table in enumerate(self._tables):
                table += self.bound * ensemble.pair_probabilities(strand)

    def _ends(self, role: int) -> Ints:
        bonds = self._solution.ensemble.problem.bonds
        return bonds.column if self._solution.plan.by_role(role) else bonds.row

    def pairs(self, least: float) -> PairProbabilities:
        planned = self._solution.plan
        n, m = len(planned.job.query.rna), len(planned.job.target.rna)
        kept = (self._bonds > 0) & (self._bonds >= least)
        return PairProbabilities(
            strand_pairs(self._tables[planned.by_role(0)], n, least),
            strand_pairs(self._tables[planned.by_role(1)], m, least),
            pair_list(self._ends(0)[kept], self._ends(1)[kept], self._bonds[kept], (n, m)),
        )

    def bases(self, role: int) -> Bases:
        strand = self._solution.plan.by_role(role)
        length = self._solution.folded[strand].fold.length
        paired = paired_bases(self._tables[strand], length)
        bound = np.clip(tally(self._ends(role), self._bonds, length), 0.0, 1.0)
        unpaired_free = 1 - paired_bases(self._free[strand], length)
        return Bases(np.maximum(1 - paired - bound, 0), paired, bound, unpaired_free)

    def hybrids(self, least: float) -> Boxes:
        problem, planned = self._solution.ensemble.problem, self._solution.plan
        values = np.zeros(len(problem.boxes.first))
        if self.binds:
            values = self.bound * self._solution.ensemble.box_probabilities()
        kept = (values > 0) & (values >= least)
        boxes = problem.boxes.take(kept)
        query, target = (
            held_ends(problem.bonds, boxes, planned.by_role(role)) for role in range(2)
        )
        return listed(query, target, values[kept])
