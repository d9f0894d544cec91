"""A good valid choice of pairs, for when the search for the best has run out of work."""

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints
from ripfold._ensemble.accuracy.candidates import INTER, Candidates
from ripfold._ensemble.accuracy.cliques import greedy_choice
from ripfold._ensemble.accuracy.rules import broken_rules


def rounded(candidates: Candidates, values: Floats) -> Ints:
    """The best of a few valid choices near the fractional ``values``."""
    greedy = greedy_choice(candidates, values)
    within = greedy[candidates.kind[greedy] != INTER]
    free = np.ones(candidates.n + candidates.m, dtype=np.bool_)
    choices = [greedy]
    # Greed mixes the registers of a repeat, and so strands bases. The best chain does not.
    for kept in (within[:0], within):
        free[candidates.left[kept]] = free[candidates.right[kept]] = False
        preferred = values.copy()
        preferred[_best_chain(candidates, free)] = preferred[kept] = 2
        choices.append(greedy_choice(candidates, preferred))
    valid = (_repaired(candidates, choice) for choice in choices)
    return max(valid, key=lambda choice: candidates.gain[choice].sum())


def _best_chain(candidates: Candidates, free: Bools) -> list[int]:
    """The intermolecular pairs of most gain on the ``free`` bases, of which no two clash."""
    kind, left, right, gain = candidates.kind, candidates.left, candidates.right, candidates.gain
    bonds = np.flatnonzero((kind == INTER) & (gain > 0) & free[left] & free[right])
    bonds = bonds[np.lexsort((right[bonds], left[bonds]))].tolist()
    # For each base, the best chain so far that uses no earlier base of the target, and its end.
    best, last = np.zeros(len(free) + 1), np.full(len(free) + 1, -1)
    before = {}
    for bond in bonds:
        j = right[bond]
        before[bond], total = last[j + 1], best[j + 1] + gain[bond]
        better = np.flatnonzero(best[: j + 1] < total)
        best[better], last[better] = total, bond
    chain = [last[0]]
    while chain[-1] >= 0:
        chain.append(before[chain[-1]])
    return chain[:-1]


def _repaired(candidates: Candidates, chosen: Ints) -> Ints:
    """Each broken rule costs the choice the cheapest of its groups."""
    taken = np.zeros(len(candidates.gain), dtype=np.bool_)
    taken[chosen] = True
    while rules := broken_rules(candidates, np.flatnonzero(taken)):
        for groups, _ in rules:
            present = [taken & group for group in groups]
            if all(group.any() for group in present):
                taken &= ~min(present, key=lambda group: candidates.gain[group].sum())
    return np.flatnonzero(taken)
