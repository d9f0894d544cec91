"""Recursions over the intervals of one strand, as data, and the kernels that run them.

A table holds the interval [i, i + d) at [d, i], so a vector covers several intervals of one length.
Places past the strand's end stay 0. All tables lie in one flat array, and so do the planes.
"""

from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints, aligned_zeros
from ripfold._engine.compiling import inlined, kernel, routine
from ripfold._engine.simd import (
    FLUSH_DENORMALS,
    WIDE,
    load_wide,
    madd,
    peek,
    store,
    swap_float_mode,
    times,
    wide_zeros,
)

# result[i, j) += factor · Σ_k a[i, k) · b[k, j), with a or b no shorter than low, and below high.
JOIN_BY_LEFT, JOIN_BY_RIGHT = 0, 1
# result[i, j) += factor · plane b[i, j) · Σ taps[left, right] · a[i + left, j − right), where all
# but the outermost of the bases that are cut off are unpaired; left is from low to below high.
ENCLOSE = 2

RULE = np.dtype(
    [(name, np.int64) for name in ("family", "result", "a", "b", "low", "high", "taps")]
    + [("factor", np.float64)]
)
BARE = 0  # the table of unpaired intervals
MARGIN = 32  # more than any tap reaches to the left


class Stencil(NamedTuple):
    """The taps with the weight of their unpaired bases, if that is the same for every base."""

    start: Ints  # [kind, left + right], into the next two; all 0 for a kind that has no stencil
    left: Ints
    weight: Floats
    row: Floats  # scratch, with MARGIN zeros before it


class Bands(NamedTuple):
    length: int
    stride: int
    size: int  # of a table
    adjoints: int  # where the adjoint of table 0 starts
    memory: Floats
    planes: Floats
    taps: Floats  # [kind, left, right]
    reach: Ints  # [kind, left]: the first right with a tap, and the one after the last
    stencil: Stencil


def stencil(taps: Floats, unpaired: Floats) -> Stencil:
    """For the kinds with several taps, on a strand with these weights of unpaired bases."""
    even, sides = unpaired.min() == unpaired.max(), taps.shape[1]
    many = np.count_nonzero(taps, axis=(1, 2)) > 1
    kind, left, right = np.nonzero(taps * (even & many)[:, None, None])
    weight = taps[kind, left, right] * unpaired[0] ** (left + right - 2)
    keys = kind * (sides + 2) + left + right
    order = np.argsort(keys, kind="stable")
    start = np.searchsorted(keys[order], np.arange(len(taps) * (sides + 2))).reshape(len(taps), -1)
    row = aligned_zeros(len(unpaired) + 2 * MARGIN + 2 * WIDE)
    return Stencil(start * (even & many)[:, None], left[order], weight[order], row)


@inlined
def splits(rule: np.void, d: int) -> tuple[int, int]:
    """The range of the left part's length."""
    if rule["family"] == JOIN_BY_LEFT:
        return rule["low"], min(rule["high"], d + 1)
    return max(d + 1 - rule["high"], 0), d + 1 - rule["low"]


@inlined
def flank(bands: Bands, cut: int, start: int) -> int:
    """Where the weight of the unpaired ones among ``cut`` bases is, if these begin at ``start``."""
    return max(cut - 1, 0) * bands.stride + start


@routine
def _join(bands: Bands, rule: np.void, d: int, best: bool) -> None:
    memory, stride, size = bands.memory, bands.stride, bands.size
    low, high = splits(rule, d)
    for i in range(0, bands.length - d + 1, WIDE):
        a = rule["a"] * size + low * stride + i
        b = rule["b"] * size + (d - low) * stride + i + low
        total = wide_zeros()
        for _ in range(low, high):
            total = madd(total, load_wide(memory, a), load_wide(memory, b), best)
            a, b = a + stride, b + 1 - stride
        at = rule["result"] * size + d * stride + i
        store(memory, at, madd(load_wide(memory, at), rule["factor"], total, best))


@routine
def _join_adjoint(bands: Bands, rule: np.void, d: int, wanted: Bools, best: bool) -> None:
    memory, stride, size = bands.memory, bands.stride, bands.size
    outside = bands.adjoints + rule["result"] * size + d * stride
    low, high = splits(rule, d)
    for side in range(2):
        if wanted[rule["b"] if side else rule["a"]]:
            for k in range(low, high):
                a, b = rule["a"] * size + k * stride, rule["b"] * size + (d - k) * stride + k
                at, other = (bands.adjoints + b, a) if side else (bands.adjoints + a, b)
                for i in range(0, bands.length - d + 1, WIDE):
                    share = times(rule["factor"], load_wide(memory, outside + i))
                    total = madd(
                        load_wide(memory, at + i), share, load_wide(memory, other + i), best
                    )
                    store(memory, at + i, total)


@routine
def _enclose(bands: Bands, rule: np.void, d: int, backward: bool, best: bool) -> None:
    memory, stride, taps = bands.memory, bands.stride, bands.taps
    kind, shift = rule["taps"], bands.adjoints if backward else 0
    for i in range(0, bands.length - d + 1, WIDE):
        at = shift + rule["result"] * bands.size + d * stride + i
        outer = times(
            rule["factor"], load_wide(bands.planes, rule["b"] * bands.size + d * stride + i)
        )
        total = wide_zeros()
        for left in range(rule["low"], rule["high"]):
            low, high = bands.reach[kind, left, 0], min(bands.reach[kind, left, 1], d - left + 1)
            tap = (kind * taps.shape[1] + left) * taps.shape[2]
            inner = shift + rule["a"] * bands.size + (d - left - low) * stride + i + left
            before = load_wide(memory, flank(bands, left, i + min(left, 1)))
            after = flank(bands, low, i + d - low)
            if backward:
                share = times(times(outer, before), load_wide(memory, at))
                for right in range(low, high):
                    weight = times(peek(taps, tap + right), load_wide(memory, after))
                    store(memory, inner, madd(load_wide(memory, inner), weight, share, best))
                    inner, after = inner - stride, after + stride - 1
            else:
                run = wide_zeros()
                for right in range(low, high):
                    weight = times(peek(taps, tap + right), load_wide(memory, after))
                    run = madd(run, weight, load_wide(memory, inner), best)
                    inner, after = inner - stride, after + stride - 1
                total = madd(total, before, run, best)
        if not backward:
            store(memory, at, madd(load_wide(memory, at), outer, total, best))


@routine
def _convolve(bands: Bands, rule: np.void, d: int, best: bool) -> None:
    """``_enclose`` forward, by a stencil."""
    memory, stride, (starts, lefts, weights, _) = bands.memory, bands.stride, bands.stencil
    start = starts[rule["taps"]]
    for i in range(0, bands.length - d + 1, WIDE):
        total = wide_zeros()
        for cut in range(min(d + 1, len(start) - 1)):
            inner = rule["a"] * bands.size + (d - cut) * stride + i
            for tap in range(start[cut], start[cut + 1]):
                values = load_wide(memory, inner + peek(lefts, tap))
                total = madd(total, peek(weights, tap), values, best)
        outer = load_wide(bands.planes, rule["b"] * bands.size + d * stride + i)
        at = rule["result"] * bands.size + d * stride + i
        store(memory, at, madd(load_wide(memory, at), times(rule["factor"], outer), total, best))


@routine
def _convolve_adjoint(bands: Bands, rule: np.void, d: int, best: bool) -> None:
    memory, stride, (starts, lefts, weights, row) = bands.memory, bands.stride, bands.stencil
    start, count = starts[rule["taps"]], bands.length - d + 1
    for i in range(0, count + MARGIN, WIDE):
        share = wide_zeros()
        if i < count:
            at = d * stride + i
            outer = times(rule["factor"], load_wide(bands.planes, rule["b"] * bands.size + at))
            share = times(
                outer, load_wide(memory, bands.adjoints + rule["result"] * bands.size + at)
            )
        store(row, MARGIN + i, share)
    for cut in range(min(d + 1, len(start) - 1)):
        inner = bands.adjoints + rule["a"] * bands.size + (d - cut) * stride
        for i in range(0, count + cut if start[cut] < start[cut + 1] else 0, WIDE):
            total = load_wide(memory, inner + i)
            for tap in range(start[cut], start[cut + 1]):
                shares = load_wide(row, MARGIN + i - peek(lefts, tap))
                total = madd(total, peek(weights, tap), shares, best)
            store(memory, inner + i, total)


@kernel
def run_rules(
    bands: Bands, rules: np.ndarray, lengths: Ints, wanted: Bools, backward: bool, best: bool
) -> None:
    """Fill the intervals of the given lengths, or go ``backward`` into the ``wanted`` adjoints."""
    mode = swap_float_mode(FLUSH_DENORMALS)
    for d in lengths:
        for n in range(len(rules)):
            rule = rules[len(rules) - 1 - n if backward else n]
            if rule["family"] == ENCLOSE:
                if backward and not wanted[rule["a"]]:
                    continue
                if bands.stencil.start[rule["taps"], -1] == 0:
                    _enclose(bands, rule, d, backward, best)
                elif backward:
                    _convolve_adjoint(bands, rule, d, best)
                else:
                    _convolve(bands, rule, d, best)
            elif backward:
                _join_adjoint(bands, rule, d, wanted, best)
            else:
                _join(bands, rule, d, best)
    swap_float_mode(mode)
