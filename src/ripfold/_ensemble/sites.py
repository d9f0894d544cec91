"""Hybrids gathered into sites.

A site has an *anchor*, a bond near its middle, and consists of the hybrids that span it and no
earlier site's. They exclude one another, so their probabilities add up to the site's. Its *best*
hybrid is the likely one that binds best on its own, and the main site has the best of those.
"""

from typing import NamedTuple

import numpy as np

from ripfold._energy.evaluate import hybrid_energy
from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.choices import Chooser
from ripfold._engine.ensemble import Ensemble, held_ends
from ripfold._engine.hybrids import Bonds, Boxes, trace_hybrids
from ripfold._ensemble.solving import Solution
from ripfold._results import Site

_NEGLIGIBLE = 1e-13
_VOTERS = 1000  # boxes that have a say in the anchor
_LIKELY = 0.01  # a box that may hold a site's best hybrid, over the site's likeliest box
_FIRST_BATCH, _MOST_CANDIDATES = 8, 512


class _Gathered(NamedTuple):
    probability: float
    path: Ints
    alone: float  # the weight of the structures with this hybrid and no other


def _best_path(bonds: Bonds, boxes: Boxes, weights: Floats, chooser: Chooser) -> tuple[Ints, float]:
    """The bonds and the weight of the heaviest hybrid, if the boxes have these weights."""
    order = np.argsort(-weights, kind="stable")[:_MOST_CANDIDATES]
    path, most = order[:0], -1.0
    start, stop = 0, _FIRST_BATCH
    while start < len(order) and weights[order[start]] > most:
        own = order[start:stop]
        paths = trace_hybrids(bonds, np.zeros_like(own), boxes.take(own), chooser)
        heaviest = weights[own] * (paths.total / boxes.weight[own])
        if heaviest.max() > most:
            path, most = paths.bond[paths.box == heaviest.argmax()], float(heaviest.max())
        start, stop = stop, 2 * stop
    return path, most


def _spanning(bonds: Bonds, boxes: Boxes, bond: Ints) -> np.ndarray:
    (top, bottom), (low, high) = held_ends(bonds, boxes, 0), held_ends(bonds, boxes, 1)
    row, column = bonds.row[bond], bonds.column[bond]
    return (top <= row) & (row <= bottom) & (low <= column) & (column <= high)


def _gather(ensemble: Ensemble, most: int, least: float) -> list[_Gathered]:
    bonds, boxes = ensemble.problem.bonds, ensemble.problem.boxes
    probabilities = ensemble.box_probabilities()
    (order,) = np.nonzero(probabilities > _NEGLIGIBLE)
    order = order[np.argsort(-probabilities[order], kind="stable")]
    boxes, probabilities = boxes.take(order), probabilities[order]
    found: list[_Gathered] = []
    chooser = Chooser(1, seed=0, best=True)
    for _ in range(2 * most):
        if found and probabilities.sum() < least:
            break
        path, _ = _best_path(bonds, boxes, probabilities[:1], chooser)
        votes = (
            _spanning(bonds, boxes.take(slice(_VOTERS)), path[:, None]) @ probabilities[:_VOTERS]
        )
        own = _spanning(bonds, boxes, path[np.argmax(votes)])
        (likely,) = np.nonzero(own & (probabilities >= _LIKELY * probabilities[0]))
        weights = ensemble.alone[order[likely]]
        strongest, alone = _best_path(bonds, boxes.take(likely), weights, chooser)
        path = strongest if alone else path  # constraints may forbid every hybrid on its own
        # What is left of a site, where it is frayed past its anchor, is no site of its own.
        if all(2 * (path[:, None] == site.path).sum() < len(path) for site in found):
            found.append(_Gathered(min(float(probabilities[own].sum()), 1.0), path, alone))
        boxes, probabilities, order = boxes.take(~own), probabilities[~own], order[~own]
    return found


def find_sites(solution: Solution, bound: float, most: int, least: float) -> tuple[Site, ...]:
    """The ``most`` sites that matter, if the strands are bound with probability ``bound``.

    Given that they are, each has a probability of ``least`` or more, unless it is the only one.
    """
    ensemble, planned = solution.ensemble, solution.plan
    bonds, job = ensemble.problem.bonds, planned.job
    found = _gather(ensemble, most, least)
    found.sort(key=lambda site: -site.probability)
    found = [site for site in found if site.probability >= least] or found[:1]
    main = max(found, key=lambda site: site.alone)
    found.sort(key=lambda site: site is not main)
    sites: list[Site] = []
    for probability, path, _ in found[:most]:
        ends = bonds.row[path].tolist(), bonds.column[path].tolist()
        pairs = sorted(zip(*(ends[::-1] if planned.swapped else ends), strict=True))
        energy = hybrid_energy(job.query.rna.sequence, job.target.rna.sequence, pairs, job.model)
        listed = tuple((i + 1, j + 1) for i, j in pairs)
        query, target = (listed[0][0], listed[-1][0]), (listed[-1][1], listed[0][1])
        sites.append(Site(query, target, probability * bound, listed, energy))
    return tuple(sites)
