"""A cheap pass that gives each bond the energy of a good structure with it.

It takes the sites of a structure as independent. A pass keeps one hybrid up to each bond, the one
that looks best so far with its true cost of opening. That misleads where a hybrid pays for a helix
at one arm and gains at the other, so further passes judge as if the bases ahead were open too.
Energies are in kcal/mol.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ripfold._energy.model import Model
from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import kernel, routine
from ripfold._engine.strand import weights as plane
from ripfold._ensemble import factors as tabulated
from ripfold._ensemble.factors import EXTERIOR, Factors, pair_code
from ripfold._ensemble.pruning.guide import Openings, opening_cost, opening_costs
from ripfold._ensemble.weights import hybrid_end, possible_bonds

Keys = NDArray[np.int32]
Energies = NDArray[np.float32]

BYTES_PER_CELL = 220  # of the two strands' lengths multiplied

_SIGHTS = 2**30, 50, 0
# One short sight does as well, unless a site is strong enough to run through a long helix.
_GLANCE, _STRONG_SITE = (15,), -20.0
_RING = 32  # rows that a loop can reach back
# A key is an energy in sixteenths, above the sizes of a loop. Its minimum thus names the loop.
_GRAIN, _SIZE_BITS = 16, 5
_NO_KEY = 2**30
_BASE_BITS, _BASE_MASK = 16, 2**16 - 1  # a strand has fewer than 2**15 bases
# Sites may hinder each other, so the best single ones stay in the race.
_ALONE_PENALTY = 1.0
_LARGEST = 60_000.0
_CELLS_PER_CALL = 2**21


class _Hybrids(NamedTuple):
    """For each bond [i, j], a hybrid up to it. Bonds are indices into these arrays."""

    energy: Energies  # with no cost of opening
    origin: NDArray[np.int32]  # the two bases of its first bond, in _BASE_BITS each
    previous: NDArray[np.int32]


class _Pass(NamedTuple):
    site: float  # the cost of each
    sight: int  # how many bases ahead are taken as open
    before: Energies  # [i, j]: the energy of the best sites that can come before this bond


class _Recent(NamedTuple):
    rating: Floats  # [row, j]: the energy with opening, less a potential that makes it additive
    code: Ints
    keys: Keys  # [class, row, j]
    reached: Keys  # [class, j]
    ended: Floats  # [j]: the best sites that end in this column


class Survey(NamedTuple):
    """The arrays are by [row, column]."""

    best: float  # the energy of the best structure found
    alone: float  # that of the best with one site
    excess: Energies  # over those, of the best structure found with this bond
    starting: Energies  # the same, for one in which a hybrid starts here
    before: Energies  # the energy of the sites that can come before this bond
    after: Energies
    progress: Floats  # [column]: the best energy of sites that do not reach below it


@routine
def _lower(reached: Keys, keys: Keys, cost: np.int32) -> None:
    for j in range(len(reached)):
        reached[j] = min(reached[j], np.int32(keys[j] + cost))


@routine
def _lower_by_four(reached: Keys, keys: Keys, costs: Keys) -> None:
    """For four sizes of loop in a row."""
    a, b, c, d = costs[0], costs[1], costs[2], costs[3]
    for j in range(len(reached)):
        first = min(np.int32(keys[j] + a), np.int32(keys[j + 1] + b))
        second = min(np.int32(keys[j + 2] + c), np.int32(keys[j + 3] + d))
        reached[j] = min(reached[j], min(first, second))


@routine
def _reach(factors: Factors, loop_keys: Keys, recent: _Recent, i: int) -> None:
    """For each bond of row i and each class of loop, the best key that such a loop leads from."""
    recent.reached[:] = _NO_KEY
    for left in range(min(i, plane.MAX_UNPAIRED + 1)):
        right, stop = 0, plane.MAX_UNPAIRED + 1 - left
        while right < stop:
            number = factors.planes[left, right]
            if number >= plane.OUTER:
                reached = recent.reached[number - plane.OUTER]
                keys = recent.keys[number - plane.OUTER, (i - 1 - left) % _RING][right + 1 :]
                if right + 3 < stop and factors.planes[left, right + 3] == number:
                    _lower_by_four(reached, keys, loop_keys[left][right:])
                    right += 3
                else:
                    _lower(reached, keys, loop_keys[left, right])
            right += 1


@kernel
def _extend(
    factors: Factors,
    loop_keys: Keys,
    a: Openings,
    b: Openings,
    rules: _Pass,
    start: int,
    stop: int,
    recent: _Recent,
    found: _Hybrids,
) -> None:
    """Fill rows ``start`` to ``stop`` − 1. Hybrids run up strand ``a`` and down strand ``b``."""
    m, x, y, before = len(b.may_bind), a.codes, b.codes, rules.before
    for i in range(start, stop):
        row, far = i % _RING, min(i + rules.sight, len(a.may_bind) - 1)
        _reach(factors, loop_keys, recent, i)
        sites = 0.0
        for j in range(m - 1, -1, -1):
            before[i, j] = min(before[i, j], sites)
            sites = min(sites, recent.ended[j])
            recent.rating[row, j] = np.inf
            for kind in range(plane.CLASSES):
                recent.keys[kind, row, j] = _NO_KEY
            if not (factors.types[x[i], y[j]] and a.may_bind[i] and b.may_bind[j]):
                continue
            near = max(j - rules.sight, 0)
            potential = a.forward[far] + b.backward[near]
            inner, origin = pair_code(factors, y, j, x, i), i << _BASE_BITS | j
            found.previous[i, j] = i * m + j
            energy = factors.stems[EXTERIOR, factors.types[x[i], y[j]], x[i - 1], y[j + 1]]
            least = energy + before[i, j] - potential
            least += opening_cost(a, i, far) + opening_cost(b, near, j)
            for choice in range(16 + plane.CLASSES):
                left, right = choice >> 2, choice & 3
                if choice >= 16:
                    key = recent.reached[choice - 16, j]
                    left, right = key >> _SIZE_BITS & 31, key & 31
                    if key >= _NO_KEY:
                        continue
                number, k, l = factors.planes[left, right], i - 1 - left, j + 1 + right
                if k < 0 or (choice < 16 and number >= plane.OUTER):
                    continue
                rating, outer = recent.rating[k % _RING, l], recent.code[k % _RING, l]
                if rating < _LARGEST:
                    if number < plane.OUTER:
                        loop = factors.small[number - plane.SMALL, outer, inner]
                    else:
                        loop = factors.sizes[left, right] + factors.classes[choice - 16, outer]
                        loop += factors.classes[choice - 16, inner]
                    if rating + loop < least:
                        least, found.previous[i, j] = rating + loop, k * m + l
                        energy, origin = found.energy[k, l] + loop, found.origin[k, l]
            energy -= a.reward[i] + b.reward[j]
            found.energy[i, j], found.origin[i, j] = energy, origin
            top, high = origin >> _BASE_BITS, origin & _BASE_MASK
            energy += before[top, high]
            rating = energy + opening_cost(a, top, far) + opening_cost(b, near, high) - potential
            recent.rating[row, j] = rating
            recent.code[row, j] = outer = pair_code(factors, x, i, y, j)
            for kind in range(plane.CLASSES):
                onward = max(rating + factors.classes[kind, outer], -2 * _LARGEST)
                if onward < _LARGEST:
                    recent.keys[kind, row, j] = int(onward * _GRAIN) << 2 * _SIZE_BITS
            if rules.site < np.inf:
                energy += opening_cost(a, top, i) + opening_cost(b, j, high) + rules.site
                end = factors.stems[EXTERIOR, factors.types[y[j], x[i]], y[j - 1], x[i + 1]]
                recent.ended[j] = min(recent.ended[j], energy + end)


@kernel
def _pass_back(previous: NDArray[np.int32], excess: Energies) -> None:
    """Let each bond share in the best of the hybrids that lead through it to another."""
    for k in range(len(excess) - 1, -1, -1):
        excess[previous[k]] = min(excess[previous[k]], excess[k])


def _pass(factors: Factors, a: Openings, b: Openings, rules: _Pass, ended: Floats) -> _Hybrids:
    n, m = len(a.may_bind), len(b.may_bind)
    left, right = np.indices(factors.sizes.shape)
    grains = np.round(np.clip(factors.sizes, -1000, 1000) * _GRAIN).astype(np.int64)
    loop_keys = ((grains << _SIZE_BITS | left) << _SIZE_BITS | right).astype(np.int32)
    width = -(-m // _RING) * _RING
    recent = _Recent(
        np.full((_RING, width + _RING), np.inf),
        np.zeros((_RING, width + _RING), dtype=np.int64),
        np.full((plane.CLASSES, _RING, width + _RING), _NO_KEY, dtype=np.int32),
        np.zeros((plane.CLASSES, width), dtype=np.int32),
        np.zeros(m),
    )
    origin, previous = np.zeros((2, n, m), np.int32)
    found = _Hybrids(np.zeros((n, m), np.float32), origin, previous)
    step = max(_CELLS_PER_CALL // m, 1)
    for start in range(0, n, step):
        _extend(factors, loop_keys, a, b, rules, start, min(start + step, n), recent, found)
    np.minimum(ended, recent.ended, out=ended)
    return found


def survey(rows: Openings, columns: Openings, model: Model, several: bool, hasty: bool) -> Survey:
    """With ``several``, a structure may have more than one site."""
    if hasty:
        found = _survey(rows, columns, model, several, _GLANCE)
        if found.alone - model._terms.hybrid_init > _STRONG_SITE:
            return found
    return _survey(rows, columns, model, several, _SIGHTS)


def _survey(
    rows: Openings, columns: Openings, model: Model, several: bool, sights: Sequence[int]
) -> Survey:
    terms, n, m = model._terms, len(rows.may_bind), len(columns.may_bind)
    factors = tabulated.energies(model, terms.hybrid_scale)
    site = terms.hybrid_init if several else np.inf
    before, turned_after = np.zeros((n, m), np.float32), np.zeros((m, n), np.float32)
    after, ended = turned_after.T, np.zeros(m)
    aheads = [_pass(factors, rows, columns, _Pass(site, k, before), ended) for k in sights]
    behinds = [
        _pass(factors, columns, rows, _Pass(site, k, turned_after), np.zeros(n)) for k in sights
    ]

    row, column = np.divmod(np.flatnonzero(possible_bonds(rows, columns)), m)
    # The bond itself is on both halves of a hybrid, and each took its reward.
    shared = terms.hybrid_init + rows.reward[row] + columns.reward[column]
    heads = [_up_to(hybrids, row * m + column) for hybrids in aheads]
    tails = [_up_to(hybrids, column * n + row) for hybrids in behinds]
    # A last head starts at the bond itself.
    start = hybrid_end(factors, rows.codes, row, columns.codes, column) + terms.hybrid_init - shared
    heads.append((row, column, start.astype(np.float32)))
    alone, others = np.empty((2, len(heads), len(tails), len(row)), dtype=np.float32)
    for (x, (top, high, head)), (y, (low, bottom, tail)) in product(
        enumerate(heads), enumerate(tails)
    ):
        opening = opening_costs(rows, top, bottom) + opening_costs(columns, low, high)
        alone[x, y], others[x, y] = (
            head + tail + shared + opening,
            before[top, high] + after[bottom, low],
        )
    others += alone
    best, best_alone = float(others.min(initial=np.inf)), float(alone.min(initial=np.inf))
    over = np.minimum(others - best, alone - best_alone + _ALONE_PENALTY)

    excess, starting = np.full((2, n, m), np.inf, dtype=np.float32)
    for (top, high, _), values in zip(heads, over.min(axis=1), strict=True):
        np.minimum.at(starting.reshape(-1), top * m + high, values)
    for hybrids, values in zip(aheads, over.min(axis=1), strict=False):
        np.minimum(excess, _along(hybrids, row, column, values), out=excess)
    for hybrids, values in zip(behinds, over.min(axis=0), strict=True):
        np.minimum(excess, _along(hybrids, column, row, values).T, out=excess)
    progress = np.minimum.accumulate(ended[::-1])[::-1]
    return Survey(best, best_alone, excess, starting, before, after, progress)


def _up_to(hybrids: _Hybrids, bonds: Ints) -> tuple[Ints, Ints, Energies]:
    """The bases of the first bond, and the energy, of the hybrid up to each of these."""
    origin = hybrids.origin.take(bonds).astype(np.int64)
    return origin >> _BASE_BITS, origin & _BASE_MASK, hybrids.energy.take(bonds)


def _along(hybrids: _Hybrids, i: Ints, j: Ints, values: Energies) -> Energies:
    spread = np.full_like(hybrids.energy, np.inf)
    spread[i, j] = values
    _pass_back(hybrids.previous.reshape(-1), spread.reshape(-1))
    return spread
