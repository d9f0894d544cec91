"""Products with the sparse tights (column arcs and hybrids), and the nesting of column arcs."""

from collections.abc import Callable

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import NO, inlined, routine
from ripfold._engine.joint.program import HYBRIDS_INSIDE, QUAD
from ripfold._engine.joint.terms import Cells, Grid, Workspace, adjoint_at, at, bundle
from ripfold._engine.joint.triangles import panel
from ripfold._engine.simd import (
    LANES,
    ROWS,
    collect,
    gather_tile,
    load,
    load_across,
    load_quad,
    madd,
    peek,
    prefetch,
    reduce,
    spread,
    store,
    times,
    transpose,
)

_PANELS = 2 if ROWS == 8 else 1  # whose tiles fit in the registers at once
_LINES = _PANELS * max(3 * ROWS // LANES, 1)  # of the next bundle, to fetch for each column


@inlined
def _gather(space: Workspace, table: int, group: int, i: int, j: int, adjoints: bool) -> None:
    """Note where the chains are that the cells of a group extend, and then their adjoints."""
    for k in range(ROWS):
        a = group * ROWS + k
        space.sources[k] = at(space, table, a) if i < a <= j else space.zero
        if adjoints:
            space.sources[ROWS + k] = adjoint_at(space, table, a) if i < a <= j else space.scratch


@inlined
def _members(grid: Grid, step: np.void, cells: Cells, j: int) -> tuple[int, int]:
    """The first a, and the one after the last, whose tights in cell (a, j) may be appended."""
    i, _, _, low, high = cells
    return max(i + 1, low), min(high, grid.latest[j] + 1) if step["arced_b"] else high


@inlined
def _groups(low: int, high: int) -> range:
    return range(low // ROWS, (high + ROWS - 1) // ROWS if low < high else 0)


@inlined
def _following(grid: Grid, step: np.void, cells: Cells, group: int, j: int) -> tuple[int, int]:
    """The bundle that is likely to be wanted next."""
    _, first, last, _, high = cells
    if j + 1 < last:
        j += 1
    else:
        group, j = min(high, first) // ROWS, first
    return bundle(grid, step["pattern"] == HYBRIDS_INSIDE, step["lane"], group, j)


def _appender(width: int) -> Callable[..., None]:
    """For ``width`` members of a bundle, which stay in registers while a column's entries pass."""

    @routine
    def append(
        memory: Floats,
        grid: Grid,
        sources: Ints,
        places: tuple[int, int, int, int, int],
        coming: tuple[int, int],
        best: bool,
    ) -> None:
        result, starts, tights, scales, scale_step = places
        ends, end_start, order, (next_tights, next_chain) = (
            grid.ends,
            grid.end_start,
            grid.order,
            coming,
        )
        for top in range(0, order, LANES * _PANELS):
            upper, lower = panel(order, top), panel(order, top + LANES)
            for c in range(top, order):
                begin, end = peek(end_start, starts + c), peek(end_start, starts + c + 1)
                if begin == end:
                    continue
                for _ in range(_LINES):
                    prefetch(memory, next_tights)
                    next_tights += LANES
                for _ in range(_PANELS):
                    prefetch(memory, next_chain)
                    next_chain += LANES
                tile = gather_tile(memory, sources, upper + LANES * c)[:width]
                if _PANELS == 1 or c < top + LANES:
                    for e in range(begin, end):
                        place = result + upper + LANES * peek(ends, e)
                        scale = peek(memory, scales + scale_step * e)
                        total = collect(tile, memory, tights + ROWS * e, best)
                        store(memory, place, madd(load(memory, place), scale, total, best))
                    continue
                below = gather_tile(memory, sources, lower + LANES * c)[:width]
                for e in range(begin, end):
                    place = result + LANES * peek(ends, e)
                    scale = peek(memory, scales + scale_step * e)
                    total = collect(tile, memory, tights + ROWS * e, best)
                    other = collect(below, memory, tights + ROWS * e, best)
                    total = madd(load(memory, place + upper), scale, total, best)
                    other = madd(load(memory, place + lower), scale, other, best)
                    store(memory, place + upper, total)
                    store(memory, place + lower, other)

    return append


_HALF = ROWS // 2
_append_all, _append_half = _appender(ROWS), _appender(_HALF)


@routine
def append_bundles(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells, best: bool
) -> None:
    """result(h, l) += Σ_a Σ_c ready[a](h, c) · scale(c, l) · tight[a, j](c, l)"""
    i, first, last, _, reached = cells
    hybrids, stored = step["pattern"] == HYBRIDS_INSIDE, space.base[0, step["b"]]
    scales, scale_step = space.base[0, step["w1"]], space.step[0, step["w1"]]
    for j in range(first, last):
        result, (low, high) = at(space, step["result"], j), _members(grid, step, cells, j)
        for group in _groups(low, high):
            starts, tights = bundle(grid, hybrids, step["lane"], group, j)
            if starts < 0:
                continue
            _gather(space, step["a"], group, i, j, False)
            later, next_tights = _following(grid, step, cells, group, j)
            next_chain = at(space, step["a"], min(reached + j - first, j))
            coming = stored + next_tights + ROWS * grid.end_start[later], next_chain
            skip = min(max(low - group * ROWS, 0), _HALF)
            if min(high - group * ROWS, ROWS) - skip <= _HALF:
                places = result, starts, stored + tights + skip, scales, scale_step
                _append_half(memory, grid, space.sources[skip:], places, coming, best)
            else:
                places = result, starts, stored + tights, scales, scale_step
                _append_all(memory, grid, space.sources, places, coming, best)


@routine
def append_bundles_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells
) -> None:
    i, first, last = cells[:3]
    hybrids = step["pattern"] == HYBRIDS_INSIDE
    stored, d_stored = space.base[0, step["b"]], space.base[1, step["b"]]
    scales, scale_step = space.base[0, step["w1"]], space.step[0, step["w1"]]
    sources, ends, end_start, order = space.sources, grid.ends, grid.end_start, grid.order
    for j in range(first, last):
        d_result = adjoint_at(space, step["result"], j)
        low, high = _members(grid, step, cells, j)
        for group in _groups(low, high):
            starts, tights = bundle(grid, hybrids, step["lane"], group, j)
            if starts < 0:
                continue
            _gather(space, step["a"], group, i, j, True)
            later, coming = _following(grid, step, cells, group, j)
            weights, d_weights = stored + tights, d_stored + tights
            coming += ROWS * end_start[later]
            for top in range(0, order, LANES):
                start = panel(order, top)
                for c in range(top, order):
                    begin, end = peek(end_start, starts + c), peek(end_start, starts + c + 1)
                    if begin == end:
                        continue
                    for _ in range(_LINES // _PANELS):
                        prefetch(memory, stored + coming)
                        prefetch(memory, d_stored + coming)
                        coming += LANES
                    flipped = transpose(gather_tile(memory, sources, start + LANES * c))
                    d_tile = gather_tile(memory, sources[ROWS:], start + LANES * c)
                    for e in range(begin, end):
                        place = d_result + start + LANES * peek(ends, e)
                        scale = peek(memory, scales + scale_step * e)
                        scaled = times(scale, load(memory, place))
                        d_tile = spread(d_tile, memory, weights + ROWS * e, 1, scaled, False)
                        total = collect(flipped, memory, place, False)
                        place = d_weights + ROWS * e
                        store(memory, place, madd(load_across(memory, place), scale, total, False))
                    for k in range(ROWS):
                        store(memory, peek(sources, ROWS + k) + start + LANES * c, d_tile[k])


@routine
def nest(memory: Floats, grid: Grid, closed: int, weights: int, best: bool) -> None:
    """closed(arc) += Σ NEST(arc, inner) · closed(inner), in all contexts at once."""
    nested = grid.nested
    for arc in grid.nest_order:
        a = load_quad(memory, closed + QUAD * arc)
        b = c = d = times(0.0, a)
        # The lists are padded to fours, for four independent sums.
        for k in range(grid.nested_start[arc], grid.nested_start[arc + 1], 4):
            w = weights + k
            a = madd(a, peek(memory, w), load_quad(memory, closed + peek(nested, k)), best)
            b = madd(b, peek(memory, w + 1), load_quad(memory, closed + peek(nested, k + 1)), best)
            c = madd(c, peek(memory, w + 2), load_quad(memory, closed + peek(nested, k + 2)), best)
            d = madd(d, peek(memory, w + 3), load_quad(memory, closed + peek(nested, k + 3)), best)
        total = madd(madd(a, 1.0, b, best), 1.0, madd(c, 1.0, d, best), best)
        store(memory, closed + QUAD * arc, total)


@routine
def nest_adjoint(
    memory: Floats, grid: Grid, closed: int, d_closed: int, weights: int, d_weights: int
) -> None:
    nested = grid.nested
    for arc in grid.nest_order[::-1]:
        outside = load_quad(memory, d_closed + QUAD * arc)
        for k in range(grid.nested_start[arc], grid.nested_start[arc + 1]):
            inner, weight = peek(nested, k), peek(memory, weights + k)
            total = madd(load_quad(memory, d_closed + inner), weight, outside, False)
            store(memory, d_closed + inner, total)
            share = times(outside, load_quad(memory, closed + inner))
            memory[np.uint64(d_weights + k)] += reduce(share, False)


@routine
def exchange_column_arcs(
    memory: Floats, grid: Grid, closed: int, stored: int, i: int, j: int, keep: bool
) -> None:
    """Copy the column arcs of cell (i, j) to their store, or else add them from there."""
    for lane in range(grid.lanes):
        slot = stored + bundle(grid, NO, lane, i // ROWS, j)[1] + i % ROWS
        for arc in range(len(grid.arc_entry)):
            if keep:
                memory[slot + ROWS * arc] = memory[closed + QUAD * arc + lane]
            else:
                memory[closed + QUAD * arc + lane] += memory[slot + ROWS * arc]
