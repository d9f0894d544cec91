"""Choosing one term of a sum: at random by its weight, or with ``best`` the first largest one.

A choice starts from ``threshold(total)``. Each term in turn is offered to ``remainder``, and is
the chosen one if that turns negative. The logarithms of the chosen shares add up to the structure's
log-probability, which gives its energy with no second pass.
"""

import numpy as np
from numpy.typing import NDArray

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import inlined, routine

# Sums in another order differ by rounding, and weights that differ by less than this are a tie.
_NEARLY = 1 - 1e-10

State = NDArray[np.uint64]


@routine
def threshold(total: float, state: State, best: bool) -> float:
    """``state`` is that of a SplitMix64 generator."""
    if best:
        return total * _NEARLY
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return total * _NEARLY * float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inlined
def remainder(left: float, term: float, best: bool) -> float:
    return left if best and term <= left else left - term


class Chooser:
    """The choices that make up ``count`` structures, for the steps that NumPy can take at once."""

    def __init__(self, count: int, seed: int, best: bool) -> None:
        self.count, self.best = count, best
        self.random = np.random.default_rng(seed)
        self.state: State = self.random.integers(2**63, size=1).astype(np.uint64)
        self.log_probability = np.zeros(count)

    def among(self, samples: Ints, weights: Floats) -> Ints:
        """For each sample, an index into ``weights``."""
        if self.best:
            return np.full(len(samples), np.argmax(weights >= weights.max() * _NEARLY))
        running = np.cumsum(weights)
        drawn = self.random.random(len(samples)) * running[-1] * _NEARLY
        chosen = np.searchsorted(running, drawn, side="right")
        np.add.at(self.log_probability, samples, np.log(weights[chosen] / running[-1]))
        return chosen

    def second(self, samples: Ints, first: Floats, second: Floats) -> NDArray[np.bool_]:
        """For each sample, whether its ``second`` weight is chosen over its ``first``."""
        if self.best:
            return first < second * _NEARLY
        total = first + second
        chosen = self.random.random(len(samples)) * total < second
        np.add.at(self.log_probability, samples, np.log(np.where(chosen, second, first) / total))
        return chosen
