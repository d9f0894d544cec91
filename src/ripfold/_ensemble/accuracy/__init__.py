"""The valid joint structure of maximum expected accuracy.

A recursion over joint structures would cost as much as the ensemble itself. But few pairs are
worth having, and most of them are in no conflict, which suits an integer programme.
"""

import logging

import numpy as np

from ripfold._energy.model import Interaction
from ripfold._ensemble.accuracy.candidates import Candidates
from ripfold._ensemble.accuracy.search import best_choice
from ripfold._input.rna import Strand
from ripfold._input.structure import JointStructure
from ripfold._results import PairProbabilities


def most_accurate(
    pairs: PairProbabilities,
    query: Strand,
    target: Strand,
    gamma: float,
    interaction: Interaction = "joint",
) -> JointStructure:
    """Maximise Σ 2γ·p(pair) + Σ p(unpaired base) over valid structures of the listed pairs.

    A base is unpaired with the probability that its listed pairs leave. The work is limited, by a
    count and not by the clock: past the limit, the best valid structure found is returned with a
    notice. There is a notice too if a base that must pair is left without a partner.
    """
    candidates = Candidates.of(pairs, query, target, gamma, interaction)
    chosen, proven = best_choice(candidates)
    log = logging.getLogger("ripfold")
    if not proven:
        log.warning(
            "too many structures are about equally accurate to compare them all: "
            "the one given is approximate, the best that was found"
        )
    for base in np.flatnonzero(candidates.unmet(chosen))[:1]:
        role, at = ("query", base) if base < candidates.n else ("target", base - candidates.n)
        log.warning(
            "the structure leaves %s %d unpaired against the constraint, as none of its likely "
            "partners fits; the structure of lowest energy obeys the constraint",
            role,
            at + 1,
        )
    return candidates.structure(chosen)
