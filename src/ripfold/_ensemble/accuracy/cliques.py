"""Pairs that exclude each other: they share a base, or are of one kind and cross."""

from itertools import accumulate
from operator import xor

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._ensemble.accuracy.candidates import TOLERANCE, Candidates


class _Pool:
    """The pairs in use or of some gain, the best last. A set of them is an integer's bits."""

    def __init__(self, candidates: Candidates, values: Floats) -> None:
        members = np.flatnonzero((values > TOLERANCE) | (candidates.gain > 0))
        self.members = members[np.lexsort((candidates.gain[members], values[members]))]
        self.everything = (1 << len(members)) - 1
        columns = (candidates.kind, candidates.left, candidates.right)
        self._pairs = np.column_stack(columns)[self.members].tolist()
        self._at = [0] * (candidates.n + candidates.m)
        self._of_kind = [0, 0, 0]
        for k, (kind, i, j) in enumerate(self._pairs):
            bit = 1 << k
            self._at[i] |= bit
            self._at[j] |= bit
            self._of_kind[kind] |= bit
        # The pairs that are open just after each base.
        self._open = list(accumulate(self._at, xor))

    def clashes(self, k: int) -> int:
        kind, i, j = self._pairs[k]
        crossing = (self._open[i] ^ self._open[j]) & self._of_kind[kind]
        return (crossing | self._at[i] | self._at[j]) ^ (1 << k)

    def clique(self, seed: int) -> list[int]:
        """``seed``, and time after time the best pair that clashes with all so far."""
        found, others = [seed], self.clashes(seed)
        while others:
            found.append(others.bit_length() - 1)
            others &= self.clashes(found[-1])
        return found


def overfull_cliques(candidates: Candidates, values: Floats) -> list[Ints]:
    """Sets of pairs that all clash, but whose values add up to more than 1.

    The search is greedy. It finds one whenever whole values choose two pairs that clash. Unused
    pairs join a set too, so that the solver cannot answer by swapping in a neighbour.
    """
    pool = _Pool(candidates, values)
    share = values[pool.members].tolist()
    covered: set[int] = set()
    cliques = []
    for seed in reversed(range(len(share))):
        if share[seed] > TOLERANCE and seed not in covered:
            clique = pool.clique(seed)
            if sum(share[k] for k in clique) > 1 + 100 * TOLERANCE:
                covered.update(clique)
                cliques.append(pool.members[clique])
    return cliques


def greedy_choice(candidates: Candidates, values: Floats) -> Ints:
    """Pairs of which no two clash, taken in the order of their values and then their gains."""
    pool = _Pool(candidates, values)
    taken, others = [], pool.everything
    while others:
        taken.append(others.bit_length() - 1)
        others &= ~(pool.clashes(taken[-1]) | 1 << taken[-1])
    return pool.members[taken]
