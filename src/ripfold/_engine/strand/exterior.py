"""The exterior loop of one strand, which the band does not limit."""

import math
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import kernel
from ripfold._engine.simd import LANES, load, madd, reduce, store, zeros


class Sweep(NamedTuple):
    """[position, k]: the weight of the stretch between that position and ``origins[k]``.

    It is all unpaired in ``bare``, has at least one stem in ``some``, and either in ``gap``.
    """

    origins: Ints
    backward: bool
    bare: Floats
    some: Floats
    gap: Floats

    def place(self, start: Ints, stop: Ints) -> tuple[Ints, Ints]:
        origin, position = (stop, start) if self.backward else (start, stop)
        return position, np.searchsorted(self.origins, origin)


@kernel
def sweep(
    stems: Floats, unpaired: Floats, bare: Floats, some: Floats, gap: Floats, back: bool, best: bool
) -> None:
    """some[q] = some[q − 1] · unpaired + Σ_p gap[p] · stems[p, q), from the sources in ``bare``."""
    length, lanes = len(unpaired), bare.shape[1]
    step = lanes if back else -lanes
    for done in range(length + 1):
        q = length - done if back else done
        for d in range(1, min(done + 1, len(stems))):
            weight = stems[d, q if back else q - d]
            if weight > 0:
                for k in range(q * lanes, (q + 1) * lanes, LANES):
                    store(some, k, madd(load(some, k), weight, load(gap, k + d * step), best))
        for k in range(q * lanes, (q + 1) * lanes, LANES):
            if done:
                weight = unpaired[q if back else q - 1]
                store(bare, k, madd(load(bare, k), weight, load(bare, k + step), best))
                store(some, k, madd(load(some, k), weight, load(some, k + step), best))
            store(gap, k, madd(load(bare, k), 1.0, load(some, k), best))


@kernel
def sweep_adjoint(stems: Floats, d_stems: Floats, before: Floats, after: Floats) -> None:
    """d_stems[p, q) += Σ_k before[p, k] · after[q, k]"""
    lanes = before.shape[1]
    for d in range(len(stems)):
        for p in range(len(before) - d):
            if stems[d, p] > 0:
                total = zeros()
                for k in range(p * lanes, (p + 1) * lanes, LANES):
                    total = madd(total, load(before, k), load(after, k + d * lanes), False)
                d_stems[d, p] += reduce(total, False)


@kernel
def log_prefixes(stems: Floats, unpaired: Floats, logs: Floats, best: bool) -> None:
    """The sweep from the strand's start, in logarithms, which cannot overflow."""
    logs[0] = 0.0
    for q in range(1, len(logs)):
        logs[q] = logs[q - 1] + math.log(unpaired[q - 1])
        for d in range(1, min(q + 1, len(stems))):
            if stems[d, q - d] > 0:
                term = logs[q - d] + math.log(stems[d, q - d])
                logs[q] = max(logs[q], term) if best else np.logaddexp(logs[q], term)
