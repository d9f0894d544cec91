"""Hybrids gathered into sites.

A site has an *anchor*, a bond near its middle, and consists of the hybrids that span it and no
earlier site's. They exclude one another, so their probabilities add up to the site's.
"""

import math
from typing import NamedTuple

import numpy as np

from ripfold._energy.evaluate import hybrid_energy
from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.choices import Chooser
from ripfold._engine.ensemble import Ensemble, held_ends
from ripfold._engine.hybrids import Bonds, Boxes, trace_hybrids
from ripfold._ensemble.solving import Solution
from ripfold._results import Site

LEAST_PROBABILITY = 0.01  # given that the strands are bound

_NEGLIGIBLE = 1e-13
_CANDIDATES = 12  # boxes that may hold a site's best hybrid
_VOTERS = 1000  # boxes that have a say in the anchor


class _Gathered(NamedTuple):
    probability: float
    alone: float
    path: Ints


def _best_path(bonds: Bonds, boxes: Boxes, probabilities: Floats, chooser: Chooser) -> Ints:
    """The bonds of the most probable hybrid in these boxes."""
    paths = trace_hybrids(bonds, np.zeros(len(boxes.first), np.int64), boxes, chooser)
    return paths.bond[paths.box == np.argmax(probabilities * paths.total / boxes.weight)]


def _spanning(bonds: Bonds, boxes: Boxes, bond: Ints) -> np.ndarray:
    (top, bottom), (low, high) = held_ends(bonds, boxes, 0), held_ends(bonds, boxes, 1)
    row, column = bonds.row[bond], bonds.column[bond]
    return (top <= row) & (row <= bottom) & (low <= column) & (column <= high)


def _gather(ensemble: Ensemble, most: int) -> list[_Gathered]:
    bonds, boxes = ensemble.problem.bonds, ensemble.problem.boxes
    probabilities = ensemble.box_probabilities()
    (order,) = np.nonzero(probabilities > _NEGLIGIBLE)
    order = order[np.argsort(-probabilities[order], kind="stable")]
    boxes, probabilities = boxes.take(order), probabilities[order]
    found: list[_Gathered] = []
    chooser = Chooser(1, seed=0, best=True)
    for _ in range(2 * most):
        if probabilities.sum() < LEAST_PROBABILITY:
            break
        top, voters = np.arange(1), np.arange(min(len(probabilities), _VOTERS))
        path = _best_path(bonds, boxes.take(top), probabilities[top], chooser)
        votes = _spanning(bonds, boxes.take(voters), path[:, None]) @ probabilities[voters]
        own = _spanning(bonds, boxes, path[np.argmax(votes)])
        candidates = np.flatnonzero(own)[:_CANDIDATES]
        path = _best_path(bonds, boxes.take(candidates), probabilities[candidates], chooser)
        # What is left of a site, where it is frayed past its anchor, is no site of its own.
        if all(2 * (path[:, None] == site.path).sum() < len(path) for site in found):
            alone = float(ensemble.alone[order[own]].sum())
            found.append(_Gathered(min(float(probabilities[own].sum()), 1.0), alone, path))
        boxes, probabilities, order = boxes.take(~own), probabilities[~own], order[~own]
    return found


def _contribution(site: _Gathered, solution: Solution) -> float:
    """Its probability times what it gains on its own, in RT: its hybrids, less their opening."""
    terms = solution.plan.job.model._terms
    unscaled = solution.log_bound + terms.association / terms.rt - solution.ensemble.log_total
    gain = math.log(site.alone) + unscaled - solution.log_unbound if site.alone else 0.0
    return site.probability * max(gain, 1.0)


def find_sites(solution: Solution, bound: float, most: int) -> tuple[Site, ...]:
    """The ``most`` sites that matter, if the strands are bound with probability ``bound``."""
    ensemble, planned = solution.ensemble, solution.plan
    bonds, job = ensemble.problem.bonds, planned.job
    found = _gather(ensemble, most)
    found.sort(key=lambda site: -site.probability)
    main = max(found, key=lambda site: _contribution(site, solution))
    found.sort(key=lambda site: site is not main)
    sites: list[Site] = []
    for probability, _, path in found[:most]:
        if sites and probability < LEAST_PROBABILITY:
            break
        ends = bonds.row[path].tolist(), bonds.column[path].tolist()
        pairs = sorted(zip(*(ends[::-1] if planned.swapped else ends), strict=True))
        energy = hybrid_energy(job.query.rna.sequence, job.target.rna.sequence, pairs, job.model)
        listed = tuple((i + 1, j + 1) for i, j in pairs)
        query, target = (listed[0][0], listed[-1][0]), (listed[-1][1], listed[0][1])
        sites.append(Site(query, target, probability * bound, listed, energy))
    return tuple(sites)
