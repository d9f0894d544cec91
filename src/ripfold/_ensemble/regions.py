"""The probability that regions are bound, from the sums in which they are not."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ripfold._engine.ensemble import Ensemble
from ripfold._engine.hybrids import reweigh
from ripfold._engine.joint.layout import Purpose
from ripfold._ensemble.solving import Solution, reporter
from ripfold._results import Region, RegionsBound


def regions_bound(
    solution: Solution, regions: Sequence[Region], bound: float
) -> tuple[RegionsBound, ...]:
    """Each region, then every two, if the strands are bound with probability ``bound``."""
    planned, problem = solution.plan, solution.ensemble.problem

    def any_bound(*some: Region) -> float:
        if solution.log_bound == -math.inf:
            return 0.0
        allowed = np.ones(len(problem.bonds.row), dtype=np.bool_)
        for region in some:
            bases = problem.bonds[planned.by_role(region.strand == "target")]
            allowed &= (bases < region.start - 1) | (bases >= region.end)
        bonds = problem.bonds.only(allowed)
        fewer = problem._replace(bonds=bonds, boxes=reweigh(bonds, problem.boxes, False))
        rest = Ensemble(fewer, Purpose.TOTAL, planned.job.threads, reporter(planned))
        return -math.expm1(rest.log_total - solution.ensemble.log_total)

    found: dict[tuple[Region, ...], float] = {(region,): any_bound(region) for region in regions}
    for first, second in combinations(regions, 2):
        found[first, second] = found[first,] + found[second,] - any_bound(first, second)
    return tuple(RegionsBound(some, bound * min(max(p, 0.0), 1.0)) for some, p in found.items())
