"""Branch and cut: relax the choice, add the rules that it breaks, split where it wavers."""

import math

import numpy as np

from ripfold._engine.arrays import Ints
from ripfold._ensemble.accuracy.candidates import TOLERANCE, Candidates
from ripfold._ensemble.accuracy.cliques import overfull_cliques
from ripfold._ensemble.accuracy.rounding import rounded
from ripfold._ensemble.accuracy.rules import broken_rules

# In the units of Programme.work, which are roughly microseconds.
WORK_LIMIT = 1_000_000
# Evidence matters more than time, so the search goes on for longer while it is not met.
_PATIENCE = 4
_SPARE_PAIRS = 8000


def best_choice(listed: Candidates) -> tuple[Ints, bool]:
    """The valid choice of most gain that was found, and whether none has more."""
    # Repeats spread their probability over more pairs than the solver could take in time.
    candidates = listed.likeliest(listed.n + listed.m + _SPARE_PAIRS)
    values = (candidates.gain > 0).astype(np.float64)
    best = np.flatnonzero(values)
    cliques = overfull_cliques(candidates, values)
    rules = [] if cliques else broken_rules(candidates, best)
    if not cliques and not rules and candidates is listed:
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
        if not pending and candidates is listed:
            return best, True
        best = max(best, rounded(listed, values), key=lambda choice: listed.gain[choice].sum())
        record = listed.gain[best].sum()
        if not pending or not listed.unmet(best).any():
            break
    return best, False
