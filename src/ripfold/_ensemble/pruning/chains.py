"""The probabilities of hybrids, if a structure's sites were independent but for their order."""

import math
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import kernel
from ripfold._engine.hybrids import Bonds, Boxes, Indices


class Chains(NamedTuple):
    boxes: Floats  # the probability of each
    accompanied: Floats  # that of each, given that there are several sites
    log_several: float  # the log-weight of those structures


@kernel
def _sum_before(
    row: Ints,
    column: Ints,
    first: Indices,
    last: Indices,
    logs: Floats,
    ended: Floats,
    earlier: Floats,
    before: Floats,
) -> None:
    """before[k] = ln Σ over the chains of boxes that end above and to the left of bond k."""
    box = start = 0
    while start < len(row):
        stop, total, passed = start, -math.inf, 0
        while stop < len(row) and row[stop] == row[start]:
            while passed < column[stop]:
                total, passed = np.logaddexp(total, earlier[passed]), passed + 1
            before[stop], lead = total, np.logaddexp(total, 0.0)
            while box < len(first) and first[box] == stop:
                ended[last[box]] = np.logaddexp(ended[last[box]], lead + logs[box])
                box += 1
            stop += 1
        for k in range(start, stop):
            earlier[column[k]] = np.logaddexp(earlier[column[k]], ended[k])
        start = stop


def _before(row: Ints, column: Ints, first: Indices, last: Indices, logs: Floats) -> Floats:
    ended, earlier, before = np.full((3, len(row)), -math.inf)
    ranks = np.unique(column, return_inverse=True)[1]
    _sum_before(row, ranks, first, last, logs, ended, earlier, before)
    return before[first]


def log_sum(logs: Floats) -> float:
    largest = logs.max(initial=-math.inf)
    return largest if largest == -math.inf else largest + math.log(np.exp(logs - largest).sum())


def chains(bonds: Bonds, boxes: Boxes, logs: Floats) -> Chains:
    """``logs`` are the log-weights of the boxes as sites."""
    before = _before(bonds.row, -bonds.column, boxes.first, boxes.last, logs)
    end, order = np.int32(len(bonds.row) - 1), np.argsort(-boxes.last, kind="stable")
    turned = end - boxes.last[order], end - boxes.first[order], logs[order]
    after = np.empty_like(logs)
    after[order] = _before(bonds.row[::-1].copy(), bonds.column[::-1], *turned)
    several = log_sum(before + logs)
    total = np.logaddexp(several, log_sum(logs))
    others = np.logaddexp(before + np.logaddexp(after, 0), after)
    accompanied = np.exp(logs + others - several) if several > -math.inf else np.zeros_like(logs)
    every = np.exp(logs + np.logaddexp(others, 0) - total)
    return Chains(every, accompanied, several)
