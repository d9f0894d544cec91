"""The linear programme over conflicting pairs, solved by HiGHS.

HiGHS's own branching cannot take rules on the way, and starting it afresh for each costs a hundred
times more than the simplex steps from the last solution.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ripfold._engine.arrays import Bools, Floats, Ints
from ripfold._ensemble.accuracy.candidates import TOLERANCE, Candidates
from ripfold._ensemble.accuracy.rules import Rule

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
}


class Solution(NamedTuple):
    """The value of each candidate, from 0 to 1; ``gain`` is −∞ if there is no solution."""

    gain: float
    values: Floats
    wavering: tuple[int, int] | None  # unless all are whole: a column to split, its nearer end


class Programme:
    """Maximise the gain of the chosen pairs, with each base in at most one.

    A pair of no gain gets a variable only once a rule names it as a cure: until then, leaving it
    out loses nothing. ``work`` counts what the solutions and their checks have cost so far.
    """

    def __init__(self, candidates: Candidates) -> None:
        self.work = 0
        self._candidates = candidates
        self._column = np.full(len(candidates.gain), -1)
        self._any_of: dict[bytes, int] = {}
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        bases = candidates.n + candidates.m
        self._add_rows([np.empty(0, dtype=np.int64)] * bases, [], 1)
        self._admit(candidates.gain > 0)

    def add(self, cliques: list[Ints], rules: list[Rule]) -> None:
        """Allow at most one pair of each clique, and enforce the rules."""
        if cliques:
            rows = [self._column[clique] for clique in cliques]
            self._add_rows(rows, np.ones(sum(map(len, rows))), 1)
        for groups, cures in rules:
            columns = [self._indicator(group) for group in groups]
            if cures is not None:
                self._admit(cures)
                columns += self._column[cures].tolist()
            signs = np.where(np.arange(len(columns)) < len(groups), 1, -1)
            self._add_rows([np.array(columns)], signs, len(groups) - 1)

    def solve(self, fixed: dict[int, int], work_limit: int) -> Solution | None:
        """The optimum with some columns fixed; None if it was not reached within the limit."""
        highs, count = self._highs, self._highs.getNumCol()
        lower, upper = np.zeros(count), np.ones(count)
        lower[list(fixed)] = upper[list(fixed)] = list(fixed.values())
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        size = highs.getNumNz() + highs.getNumRow()
        step = 10 + size // 400
        highs.setOptionValue("simplex_iteration_limit", (work_limit - self.work) // step + 1)
        if highs.run() == highspy.HighsStatus.kError:
            # HiGHS refuses to resize a pool of threads that the calling program has started.
            highs.setOptionValue("threads", 0)
            highs.run()
        self.work += 1000 + size + step * highs.getInfo().simplex_iteration_count
        values, present = np.zeros(len(self._column)), self._column >= 0
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Solution(-math.inf, values, None)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        columns = np.array(highs.getSolution().col_value)
        values[present] = columns[self._column[present]]
        return Solution(float(values @ self._candidates.gain), values, self._wavering(columns))

    def _wavering(self, columns: Floats) -> tuple[int, int] | None:
        doubt = np.minimum(columns, 1 - columns)
        present = np.flatnonzero(self._column >= 0)
        pairs = self._column[present]
        if doubt[pairs].max() < TOLERANCE:
            return None
        # To settle a whole group at once ends the search sooner than pair by pair.
        groups = [column for column in self._any_of.values() if doubt[column] >= TOLERANCE]
        if groups:
            column = max(groups, key=lambda column: doubt[column])
        else:
            stake = doubt[pairs] * (1 + np.abs(self._candidates.gain[present]))
            column = pairs[np.argmax(stake * (doubt[pairs] >= TOLERANCE))]
        return int(column), int(columns[column] >= 0.5)

    def _admit(self, pairs: Bools) -> None:
        candidates = self._candidates
        new = np.flatnonzero(pairs & (self._column < 0))
        count = len(new)
        self._column[new] = self._highs.getNumCol() + np.arange(count)
        bases = np.column_stack((candidates.left[new], candidates.right[new])).astype(np.int32)
        starts = np.arange(0, 2 * count, 2, dtype=np.int32)
        entries = 2 * count, starts, bases.ravel(), np.ones(2 * count)
        self._highs.addCols(count, candidates.gain[new], np.zeros(count), np.ones(count), *entries)

    def _indicator(self, group: Bools) -> int:
        """A variable that is at least each one of the group."""
        members = self._column[group & (self._column >= 0)]
        if len(members) == 1:
            return int(members[0])
        key = members.tobytes()
        if key not in self._any_of:
            self._any_of[key] = column = self._highs.getNumCol()
            self._highs.addVar(0, 1)
            rows = [np.array([member, column]) for member in members]
            self._add_rows(rows, [1, -1] * len(rows), 0)
        return self._any_of[key]

    def _add_rows(self, rows: list[Ints], factors: ArrayLike, limit: int) -> None:
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        columns = np.concatenate(rows).astype(np.int32)
        bounds = np.full(len(rows), -highspy.kHighsInf), np.full(len(rows), float(limit))
        values = np.asarray(factors, dtype=np.float64)
        self._highs.addRows(len(rows), *bounds, len(columns), starts[:-1], columns, values)
