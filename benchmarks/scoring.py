"""Score predictions against measured interactions, and say how sure a mean score is."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from datasets import Pairs, RegionCase, SiteCase, StructureCase

# The most unpaired bases within a site, on either strand: the default limit of IntaRNA's loops.
MAX_GAP = 10


class Interval(NamedTuple):
    """A mean and its 95% bootstrap interval."""

    mean: float
    low: float
    high: float


def f1(predicted: Iterable[Hashable], known: Iterable[Hashable]) -> float:
    """Return the harmonic mean of precision and recall; a pair counts only if it is exact."""
    found, true = set(predicted), set(known)
    return 2 * len(found & true) / (len(found) + len(true)) if found else 0.0


def split_sites(inter: Pairs, max_gap: int = MAX_GAP) -> list[Pairs]:
    """Cut intermolecular pairs wherever either strand skips more than `max_gap` bases."""
    sites: list[Pairs] = []
    for i, j in sorted(inter):
        if sites and max(i - sites[-1][-1][0], abs(j - sites[-1][-1][1])) <= max_gap + 1:
            sites[-1] += ((i, j),)
        else:
            sites.append(((i, j),))
    return sites


def main_site(inter: Pairs, max_gap: int = MAX_GAP) -> Pairs:
    """Return the site with most pairs, for a peer that predicts several and ranks none."""
    return max(split_sites(inter, max_gap), key=len, default=())


def site_f1(inter: Pairs, case: SiteCase) -> float:
    """Return the F1 against all verified pairs, or the best site if they exclude each other."""
    return max(
        f1(inter, known) for known in ([case.inter] if case.sites_compatible else case.sites)
    )


def structure_f1(inter: Pairs, query: Pairs, target: Pairs, case: StructureCase) -> float:
    """Return the F1 of all pairs, between the strands and within each."""

    def tagged(*kinds: Pairs) -> list[Hashable]:
        return [(kind, *pair) for kind, pairs in enumerate(kinds) for pair in pairs]

    return f1(tagged(inter, query, target), tagged(case.inter, case.query_pairs, case.target_pairs))


def region_mcc(inter: Pairs, case: RegionCase) -> float:
    """Return the Matthews correlation, over target positions, of one site with the known region.

    A known region includes its bulges, so the site covers all from its first pair to its last.
    Predicting nothing scores 0.
    """
    if not inter:
        return 0.0
    bound = [j for _, j in inter]
    site = range(min(bound), max(bound) + 1)
    total, found, true = len(case.target), len(site), len(case.region)
    spread = math.sqrt(found * true * (total - found) * (total - true))
    return (total * len(case.region.intersection(site)) - found * true) / spread if spread else 0.0


def bootstrap(
    scores: Sequence[float], families: Sequence[str], draws: int = 10_000, seed: int = 0
) -> Interval:
    """Return the mean over cases, resampling whole families since their cases are not independent.

    The interval is a percentile one, which is too narrow when there are few families.
    """
    _, family = np.unique(families, return_inverse=True)
    sums, sizes = np.bincount(family, weights=scores), np.bincount(family)
    drawn = np.random.default_rng(seed).integers(len(sizes), size=(draws, len(sizes)))
    low, high = np.quantile(sums[drawn].sum(axis=1) / sizes[drawn].sum(axis=1), [0.025, 0.975])
    return Interval(float(np.mean(scores)), float(low), float(high))


def paired_difference(
    first: Sequence[float], second: Sequence[float], families: Sequence[str]
) -> Interval:
    """Return by how much `first` beats `second` on the same cases."""
    return bootstrap([a - b for a, b in zip(first, second, strict=True)], families)
