"""How strongly a query binds by chance.

The best of many possible sites dominates a binding energy, so over random targets it follows an
extreme-value law. Its parameters depend on the query and on the targets' composition, and are
fitted for each query to shuffled targets. Fitting them to the real targets would cost nothing,
but fails where those are few, or many of them are bound.
"""

import random
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ripfold._results import Floats

# Longer targets are scored as so many windows of this length, which bounds the null's cost.
LONGEST_SHUFFLE = 500
_FEWEST_VALUES = 10


def default_shuffles(targets: int) -> int:
    """More targets put the false discovery rate further out in the tail, and can pay for it."""
    return min(max(targets // 10, 200), 1000)


def shuffle(sequence: str, rng: random.Random) -> str:
    """A uniform draw from the sequences with the same dinucleotides and the same ends.

    Stacking makes energies depend on dinucleotides. Such sequences are the Eulerian walks of the
    graph of neighbouring bases (Altschul and Erickson 1985); a walk is complete if the last exits
    from the bases form a tree that leads to the final base. Wilson's loop-erased walks draw that
    tree, since drawing until one turns up would take ages on long runs of one base.
    """
    exits = defaultdict(list)
    for base, following in pairwise(sequence):
        exits[base].append(following)
    last: dict[str, int] = {}
    tree = {sequence[-1]}
    for start in exits:
        base = start
        while base not in tree:
            last[base] = rng.randrange(len(exits[base]))
            base = exits[base][last[base]]
        base = start
        while base not in tree:
            tree.add(base)
            base = exits[base][last[base]]
    for base, choices in exits.items():
        final = [choices.pop(last[base])] if base in last else []
        rng.shuffle(choices)
        choices[:0] = final
    walk = [sequence[0]]
    while exits[walk[-1]]:
        walk.append(exits[walk[-1]].pop())
    return "".join(walk)


def decoy(sequence: str, number: int, whole: bool) -> str:
    """The ``number``-th shuffled target, always the same for the same sequence.

    Only a ``whole`` one is sure to have the positions that the sequence has.
    """
    rng = random.Random(f"{number} {sequence}")
    if whole:
        return shuffle(sequence, rng)
    start = rng.randrange(max(len(sequence) - LONGEST_SHUFFLE, 0) + 1)
    return shuffle(sequence[start : start + LONGEST_SHUFFLE], rng)


class Null(NamedTuple):
    """A Gumbel law whose location moves with the logarithm of the target's length L:

        P(binding ≤ b) = pairing · (1 − exp(−exp(steepness · b + offset + growth · ln L)))

    ``pairing`` is the share of targets that can pair at all. Outside the ``lengths`` that it was
    fitted on, ``growth`` is 1: the number of chance sites is in proportion to the length.
    """

    steepness: float
    offset: float
    growth: float
    lengths: tuple[float, float]
    pairing: float

    def p_values(self, bindings: Floats, lengths: Floats) -> Floats:
        """The p-value of each binding energy; NaN stands for strands that cannot pair."""
        fitted = np.clip(lengths, *self.lengths)
        size = self.growth * np.log(fitted) + np.log(lengths / fitted)
        # The limits keep exp finite, and a p-value above zero.
        expected = np.exp(np.clip(self.steepness * bindings + self.offset + size, -700, 700))
        return np.where(np.isnan(bindings), 1.0, -self.pairing * np.expm1(-expected))


def fit_null(bindings: Floats, lengths: Floats) -> Null | None:
    """The law of greatest likelihood, or None if the shuffled targets hardly differ."""
    pairs = ~np.isnan(bindings)
    bindings, lengths = bindings[pairs], lengths[pairs]
    if len(np.unique(bindings.round(6))) < _FEWEST_VALUES:
        return None
    sizes = np.log(lengths)
    columns = [bindings - bindings.mean(), np.ones_like(sizes), sizes - sizes.mean()]
    start = np.array([1 / np.ptp(bindings), 0.0, 1.0])
    steepness, offset, growth = _maximise(np.column_stack(columns), start)
    return Null(
        steepness,
        offset - steepness * bindings.mean() - growth * sizes.mean(),
        growth,
        (lengths.min(), lengths.max()),
        pairs.mean(),
    )


def _maximise(design: Floats, theta: Floats) -> Floats:
    """Newton's method on n ln θ₀ + Σ (z − exp z) − (θ₂ − 1)²/2, with z = design · θ.

    This is concave. Its last term settles the growth where the lengths are all alike.
    """
    n = len(design)

    def likelihood(theta: Floats) -> float:
        if theta[0] <= 0:
            return -np.inf
        z = design @ theta
        return n * np.log(theta[0]) + np.sum(z - np.exp(z.clip(max=600))) - (theta[2] - 1) ** 2 / 2

    for _ in range(100):
        expected = np.exp(design @ theta)
        gradient = design.T @ (1 - expected) + [n / theta[0], 0, 1 - theta[2]]
        curvature = (design.T * expected) @ design + np.diag([n / theta[0] ** 2, 0, 1])
        step = np.linalg.solve(curvature, gradient)
        if gradient @ step < 1e-9:
            return theta + step
        while likelihood(theta + step) < likelihood(theta):
            step /= 2
        theta = theta + step
    return theta


def false_discovery_rates(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values."""
    order = np.argsort(p_values)[::-1]
    n = len(order)
    rates = np.empty(n)
    rates[order] = np.minimum.accumulate(p_values[order] * n / np.arange(n, 0, -1))
    return rates
