"""Branch and cut: relax the choice, add the rules that it breaks, split where it wavers."""

import math

import numpy as np

from ripfold._ensemble.accuracy.candidates import TOLERANCE, Candidates, Indices, Values
from ripfold._ensemble.accuracy.cliques import greedy_choice, overfull_cliques
from ripfold._ensemble.accuracy.rules import broken_rules

# In the units of Programme.work, which are roughly microseconds.
WORK_LIMIT = 1_000_000
# Evidence matters more than time, so the search goes on for longer while it is not met.
_PATIENCE = 10
_SPARE_PAIRS = 8000


def best_choice(candidates: Candidates) -> tuple[Indices, bool]:
    """The valid choice of most gain that was found, and whether none has more."""
    # Repeats spread their probability over more pairs than the solver could take in time.
    fewer = candidates.likeliest(candidates.n + candidates.m + _SPARE_PAIRS)
    chosen, proven = _search(fewer)
    return chosen, proven and fewer is candidates


def _search(candidates: Candidates) -> tuple[Indices, bool]:
    values = (candidates.gain > 0).astype(np.float64)
    best = np.flatnonzero(values)
    cliques = overfull_cliques(candidates, values)
    rules = [] if cliques else broken_rules(candidates, best)
    if not cliques and not rules:
        return best, True

    from ripfold._ensemble.accuracy.programme import Programme

    programme = Programme(candidates)
    programme.add(cliques, rules)
    best, record = best[:0], 0.0
    pending: list[tuple[float, dict[int, int]]] = [(math.inf, {})]
    for limit in (WORK_LIMIT, _PATIENCE * WORK_LIMIT):
        while pending and programme.work < limit:
            bound, fixed = pending.pop()
            if bound <= record + TOLERANCE:
                continue
            solution = programme.solve(fixed, limit)
            if solution is None:
                pending.append((bound, fixed))
                break
            if solution.gain <= record + TOLERANCE:
                continue
            values = solution.values
            chosen = np.flatnonzero(values > 0.5)
            cliques = overfull_cliques(candidates, values)
            rules = [] if cliques or solution.wavering else broken_rules(candidates, chosen)
            if cliques or rules:
                programme.add(cliques, rules)
                pending.append((solution.gain, fixed))
            elif solution.wavering:
                column, nearer = solution.wavering
                pending += [(solution.gain, {**fixed, column: x}) for x in (1 - nearer, nearer)]
            else:
                best, record = chosen, solution.gain
        if not pending:
            return best, True
        rounded = _rounded(candidates, values)
        if (gain := candidates.gain[rounded].sum()) > record:
            best, record = rounded, gain
        if not candidates.unmet(best).any():
            break
    return best, False


def _rounded(candidates: Candidates, values: Values) -> Indices:
    """A valid choice near ``values``: each broken rule costs it the cheapest of its groups."""
    taken = np.zeros(len(values), dtype=np.bool_)
    taken[greedy_choice(candidates, values)] = True
    while rules := broken_rules(candidates, np.flatnonzero(taken)):
        for groups, _ in rules:
            present = [taken & group for group in groups]
            if all(group.any() for group in present):
                taken &= ~min(present, key=lambda group: candidates.gain[group].sum())
    return np.flatnonzero(taken)
