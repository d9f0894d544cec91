"""What a strand's cuts and arcs must offer, for a sampled structure to be among those summed."""

import numpy as np

from ripfold._engine.arrays import Ints
from ripfold._engine.compiling import kernel, routine
from ripfold._engine.strand.traceback import Partners

# A need is (sample, RUN, lowest cut, highest cut), (sample, STEM, 0, arc), or (sample, NESTING,
# outer arc, inner arc). An arc is given as first · length + last.
RUN, STEM, NESTING = range(3)

_UNPAIRED = -1
_HOLES, _HOLDING, _PARENT, _ONWARD, _FREE_BEFORE, _FREE_AFTER = range(6)


@routine
def _describe(partners: Partners, facts: Ints) -> None:
    """For the exterior loop, at index n, and for each pair and hole, at its first base."""
    n, i = len(partners), 0
    loop, free = n, 0
    for k in range(n + 1):
        facts[_HOLES, k] = facts[_HOLDING, k] = 0
    while i < n:
        facts[_FREE_BEFORE, i], partner = free, partners[i]
        if partner == _UNPAIRED:
            i += 1
            continue
        for k in range(free, i + 1):
            facts[_FREE_AFTER, k] = i
        if partner > i:
            facts[_PARENT, i], facts[_ONWARD, i], loop = loop, partner + 1, i
        elif partner >= 0:
            loop = facts[_PARENT, partner]
            facts[_HOLDING, loop] += facts[_HOLES, partner] > 0
            facts[_HOLES, loop] += facts[_HOLES, partner]
        else:
            facts[_PARENT, i], facts[_ONWARD, i], facts[_HOLES, i] = loop, i - 1 - partner, 1
            facts[_HOLES, loop] += 1
            facts[_HOLDING, loop] += 2  # it makes a kissing loop, even alone
        free = i = i + max(-1 - partner, 1)
    for k in range(free, n + 1):
        facts[_FREE_AFTER, k] = n


@kernel
def _list(samples: Partners, facts: Ints, needs: Ints, several: Ints) -> int:
    n, count = samples.shape[1], 0
    for sample in range(len(samples)):
        partners = samples[sample]
        _describe(partners, facts)
        several[sample] = facts[_HOLES, n] > 1
        for i in range(n):
            if not 0 < facts[_HOLES, i] < facts[_HOLES, n]:
                continue
            stop, parent, is_arc = facts[_ONWARD, i], facts[_PARENT, i], partners[i] > i
            nests, closes = facts[_HOLDING, parent] == 1, is_arc and facts[_HOLDING, i] > 1
            for needed, kind, first, second in (
                (not nests, RUN, facts[_FREE_BEFORE, i], i),
                (not nests, RUN, stop, facts[_FREE_AFTER, stop]),
                (closes, RUN, i + 1, facts[_FREE_AFTER, i + 1]),
                (closes, RUN, facts[_FREE_BEFORE, stop - 1], stop - 1),
                (is_arc and not nests, STEM, 0, i * n + stop - 1),
                (nests, NESTING, parent * n + facts[_ONWARD, parent] - 1, i * n + stop - 1),
            ):
                if needed and count < len(needs):
                    needs[count, 0], needs[count, 1] = sample, kind
                    needs[count, 2], needs[count, 3] = first, second
                count += needed
    return count


def list_needs(samples: Partners) -> tuple[Ints, Ints]:
    """The needs, and for each sample whether it has several holes; if not, it has no needs."""
    facts = np.zeros((_FREE_AFTER + 1, samples.shape[1] + 1), dtype=np.int64)
    several, needs = np.zeros(len(samples), dtype=np.int64), np.zeros((0, 4), dtype=np.int64)
    needs = np.zeros((_list(samples, facts, needs, several), 4), dtype=np.int64)
    _list(samples, facts, needs, several)
    return needs, several
