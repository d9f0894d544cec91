"""Hybrids as paths through bonds, which are the possible pairs between the strands.

A *box* stands for all hybrids from one first bond to one last bond. Eight first bonds share a
vector.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ripfold._engine.arrays import Bools, Floats, Ints, aligned_zeros
from ripfold._engine.choices import Chooser, State, remainder, threshold
from ripfold._engine.compiling import NO, ZERO, kernel, routine
from ripfold._engine.simd import (
    FLUSH_DENORMALS,
    LANES,
    load,
    madd,
    peek,
    reduce,
    store,
    swap_float_mode,
    times,
    zeros,
)

Indices = NDArray[np.int32]

_BOXES_PER_CALL = 2**18


class Bonds(NamedTuple):
    """Bonds in order of rising ``row`` and then falling ``column``, which are base positions.

    A step leads from bond k to each bond ``step_to[step_start[k] : step_start[k + 1]]``.
    """

    row: Ints
    column: Ints
    first: Floats  # as the first bond of a hybrid
    last: Floats
    step_start: Ints
    step_to: Indices
    step_weight: Floats

    def only(self, allowed: Bools) -> "Bonds":
        """The same bonds, but no hybrid has any that is not allowed."""
        steps = self.step_weight * allowed[self.step_to]
        return self._replace(first=self.first * allowed, step_weight=steps)


class Boxes(NamedTuple):
    """Sorted by first bond."""

    first: Indices
    last: Indices
    weight: Floats

    def take(self, index: np.ndarray | slice) -> "Boxes":
        return Boxes(self.first[index], self.last[index], self.weight[index])


class Paths(NamedTuple):
    """``bond[k]`` lies on the hybrid from ``box[k]``; a hybrid's bonds are listed in order."""

    box: Ints
    bond: Ints
    total: Floats  # of each box, in the chooser's semiring


@routine
def _forward(bonds: Bonds, starts: Indices, paths: Floats, stop: int, best: bool) -> None:
    """paths[k, lane] = the weight from ``starts[lane]`` to bond k, for bonds before ``stop``."""
    for k in range(starts[0], len(bonds.row)):
        store(paths, LANES * k, zeros())
    for lane in range(len(starts)):
        paths[LANES * starts[lane] + lane] = bonds.first[starts[lane]]
    for k in range(starts[0], stop):
        here = load(paths, LANES * k)
        if reduce(here, NO) > 0:
            for step in range(bonds.step_start[k], bonds.step_start[k + 1]):
                to = LANES * peek(bonds.step_to, step)
                store(paths, to, madd(load(paths, to), peek(bonds.step_weight, step), here, best))


@kernel
def _list_boxes(bonds: Bonds, starts: Indices, paths: Floats, out: Boxes, best: bool) -> int:
    mode, count = swap_float_mode(FLUSH_DENORMALS), 0
    for group in range(0, len(starts), LANES):
        own = starts[group : group + LANES]
        _forward(bonds, own, paths, len(bonds.row), best)
        for lane in range(len(own)):
            for k in range(own[lane], len(bonds.row)):
                weight = paths[LANES * k + lane] * bonds.last[k]
                out.first[count], out.last[count], out.weight[count] = own[lane], k, weight
                count += weight != 0
    swap_float_mode(mode)
    return count


@kernel
def _add_shares(
    bonds: Bonds, starts: Indices, seeds: Boxes, paths: Floats, rests: Floats, shares: Floats
) -> None:
    """shares[k] += Σ seed · the weight of the box's hybrids through bond k."""
    mode, box = swap_float_mode(FLUSH_DENORMALS), 0
    for group in range(0, len(starts), LANES):
        own, stop = starts[group : group + LANES], ZERO
        for k in range(own[0], len(bonds.row)):
            store(rests, LANES * k, zeros())
        for lane in range(len(own)):
            while box < len(seeds.first) and seeds.first[box] == own[lane]:
                last = seeds.last[box]
                rests[LANES * last + lane] = seeds.weight[box] * bonds.last[last]
                box, stop = box + 1, max(stop, last + 1)
        _forward(bonds, own, paths, stop, NO)
        for k in range(stop - 1, own[0] - 1, -1):
            here, rest = load(paths, LANES * k), load(rests, LANES * k)
            if reduce(here, NO) > 0:
                for step in range(bonds.step_start[k], bonds.step_start[k + 1]):
                    onward = load(rests, LANES * peek(bonds.step_to, step))
                    rest = madd(rest, peek(bonds.step_weight, step), onward, NO)
                store(rests, LANES * k, rest)
                shares[k] += reduce(times(here, rest), NO)
    swap_float_mode(mode)


@kernel
def _walk(
    bonds: Bonds,
    requests: Ints,
    rests: Floats,
    found: Ints,
    totals: Floats,
    log_probability: Floats,
    state: State,
    best: bool,
) -> int:
    """List (request, bond) along a hybrid for each request (sample, first bond, last bond)."""
    count, known = 0, -1
    for n in range(len(requests)):
        sample, k, last = requests[n, 0], requests[n, 1], requests[n, 2]
        if known < 0 or k != requests[known, 1] or last != requests[known, 2]:
            known, rests[last] = n, 1.0
            for bond in range(last - 1, k - 1, -1):
                total = 0.0
                if bonds.column[last] < bonds.column[bond] <= bonds.column[k]:
                    for step in range(bonds.step_start[bond], bonds.step_start[bond + 1]):
                        if bonds.step_to[step] <= last:
                            term = bonds.step_weight[step] * rests[bonds.step_to[step]]
                            total = max(total, term) if best else total + term
                rests[bond] = total
        totals[n] = bonds.first[k] * rests[k] * bonds.last[last]
        while True:
            found[count, 0], found[count, 1] = n, k
            count += 1
            if k == last:
                break
            rest, term, to = threshold(rests[k], state, best), 0.0, k
            for step in range(bonds.step_start[k], bonds.step_start[k + 1]):
                if rest >= 0 and bonds.step_to[step] <= last:
                    to = bonds.step_to[step]
                    term = bonds.step_weight[step] * rests[to]
                    rest = remainder(rest, term, best)
            if rest >= 0:
                return -1
            log_probability[sample] += math.log(term / rests[k])
            k = to
    return count


def list_boxes(bonds: Bonds, starts: Indices, best: bool) -> Iterator[Boxes]:
    """The boxes of some weight that begin at the rising ``starts``, a part at a time."""
    paths = aligned_zeros(LANES * len(bonds.row))
    step = max(_BOXES_PER_CALL // (LANES * len(bonds.row) + 1), 1) * LANES
    room = min(step, len(starts)) * len(bonds.row) + 1
    out = Boxes(np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room))
    for done in range(0, len(starts), step):
        count = _list_boxes(bonds, starts[done : done + step], paths, out, best)
        yield out.take(np.arange(count))


def join_boxes(parts: list[Boxes]) -> Boxes:
    empty = Boxes(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    return Boxes(*map(np.concatenate, zip(empty, *parts, strict=True)))


def reweigh(bonds: Bonds, boxes: Boxes, best: bool) -> Boxes:
    """Those of the boxes that have a weight under other weights of the same bonds."""
    keys, parts = boxes.first.astype(np.int64) * len(bonds.row) + boxes.last, []
    for part in list_boxes(bonds, np.unique(boxes.first), best):
        own = part.first.astype(np.int64) * len(bonds.row) + part.last
        parts.append(part.take(keys[np.minimum(np.searchsorted(keys, own), len(keys) - 1)] == own))
    return join_boxes(parts)


def bond_shares(bonds: Bonds, boxes: Boxes, derivatives: Floats) -> Floats:
    """Each bond's probability, from the derivatives of ln Z by the weights of the boxes."""
    paths, rests = aligned_zeros(2 * LANES * len(bonds.row)).reshape(2, -1)
    shares, seeds = np.zeros(len(bonds.row)), boxes._replace(weight=derivatives)
    starts = np.flatnonzero(np.bincount(boxes.first)).astype(np.int32)
    step = max(_BOXES_PER_CALL // (LANES * len(bonds.row) + 1), 1) * LANES
    for done in range(0, len(starts), step):
        own = starts[done : done + step]
        part = slice(*np.searchsorted(boxes.first, (own[0], own[-1] + np.int32(1))))
        _add_shares(bonds, own, seeds.take(part), paths, rests, shares)
    return shares


def trace_hybrids(bonds: Bonds, samples: Ints, boxes: Boxes, chooser: Chooser) -> Paths:
    """One hybrid from each box."""
    order = np.lexsort((boxes.last, boxes.first))
    requests = np.column_stack((samples, boxes.first, boxes.last)).astype(np.int64)[order]
    most = int((bonds.row[boxes.last] - bonds.row[boxes.first] + 1).sum())
    found, rests = np.zeros((most, 2), dtype=np.int64), np.zeros(len(bonds.row))
    totals, draws = np.zeros(len(order)), (chooser.log_probability, chooser.state, chooser.best)
    count = _walk(bonds, requests, rests, found, totals, *draws)
    if count < 0:
        raise ArithmeticError("the traceback found no term for the weight of a hybrid")
    return Paths(order[found[:count, 0]], found[:count, 1], totals[np.argsort(order)])
