"""The pairs that a structure can be made of, and what each adds to its expected accuracy."""

from typing import NamedTuple

import numpy as np

from ripfold._energy.model import Interaction
from ripfold._engine.arrays import Bools, Floats, Ints
from ripfold._input.rna import Evidence, Strand
from ripfold._input.structure import JointStructure
from ripfold._results import PairProbabilities

QUERY, TARGET, INTER = range(3)
TOLERANCE = 1e-6


class Candidates(NamedTuple):
    """Pairs on the query followed by the target: so numbered, the pairs of each kind must nest."""

    n: int
    m: int
    kind: Ints
    left: Ints
    right: Ints
    probability: Floats
    gain: Floats
    must_pair: Bools  # for each base
    interaction: Interaction

    @classmethod
    def of(
        cls,
        pairs: PairProbabilities,
        query: Strand,
        target: Strand,
        gamma: float,
        interaction: Interaction,
    ) -> "Candidates":
        """The listed pairs that the evidence and the model allow."""
        n, m = len(query.rna), len(target.rna)
        lists = (pairs.query, pairs.target, pairs.inter)
        kind = np.repeat((QUERY, TARGET, INTER), [len(listed.first) for listed in lists])
        left = np.concatenate([listed.first for listed in lists]) + n * (kind == TARGET)
        right = np.concatenate([listed.second for listed in lists]) + n * (kind != QUERY)
        probability = np.concatenate([listed.probability for listed in lists])
        unpaired = 1 - np.bincount(np.r_[left, right], np.tile(probability, 2), n + m)
        # The division keeps the solver's numbers in range for any γ.
        scale = max(gamma, 1.0)
        gain = 2 * (gamma / scale) * probability - (unpaired[left] + unpaired[right]) / scale
        must_pair = ~np.r_[query.bound.may_be_unpaired, target.bound.may_be_unpaired]
        # One base that must pair outweighs all accuracy, of which each base has at most 1.
        gain += (n + m + 1.0) * must_pair[left] + (n + m + 1.0) * must_pair[right]
        allowed = np.r_[
            _may_pair(query.bound, pairs.query.first, pairs.query.second),
            _may_pair(target.bound, pairs.target.first, pairs.target.second),
            query.bound.may_bind[pairs.inter.first] & target.bound.may_bind[pairs.inter.second],
        ]
        allowed &= (kind == INTER) | (interaction != "duplex")
        kind, left, right = kind[allowed], left[allowed], right[allowed]
        return cls(
            n, m, kind, left, right, probability[allowed], gain[allowed], must_pair, interaction
        )

    def likeliest(self, count: int) -> "Candidates":
        """With only the ``count`` most probable of the pairs that gain anything still doing so."""
        gaining = np.flatnonzero(self.gain > 0)
        if len(gaining) <= count:
            return self
        gain = self.gain.copy()
        gain[gaining[np.argsort(-self.probability[gaining], kind="stable")[count:]]] = 0
        return self._replace(gain=gain)

    def unmet(self, chosen: Ints) -> Bools:
        """The bases that must pair, but are in none of the chosen pairs."""
        unmet = self.must_pair.copy()
        unmet[self.left[chosen]] = unmet[self.right[chosen]] = False
        return unmet

    def positions(self) -> tuple[Ints, Ints]:
        """The two bases of each pair, numbered on their own strands."""
        return self.left - self.n * (self.kind == TARGET), self.right - self.n * (
            self.kind != QUERY
        )

    def structure(self, chosen: Ints) -> JointStructure:
        """The structure made of some candidates."""
        kind, pairs = self.kind[chosen], np.column_stack(self.positions())[chosen]
        return JointStructure(
            *(tuple(sorted((i, j) for i, j in pairs[kind == k].tolist())) for k in range(3))
        )


def _may_pair(evidence: Evidence, i: Ints, j: Ints) -> Bools:
    partner = evidence.partner
    partners_agree = ((partner[i] < 0) | (partner[i] == j)) & ((partner[j] < 0) | (partner[j] == i))
    return evidence.may_open[i] & evidence.may_close[j] & partners_agree
