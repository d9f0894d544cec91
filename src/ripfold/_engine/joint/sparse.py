"""Products with the sparse tights (column arcs and hybrids), and the nesting of column arcs."""

import numpy as np

from ripfold._engine.arrays import Floats
from ripfold._engine.compiling import routine
from ripfold._engine.joint.program import QUAD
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
    reduce,
    spread,
    store,
    times,
    transpose,
    zero_tile,
)
from ripfold._engine.joint.terms import (
    Grid,
    Workspace,
    adjoint_at,
    at,
    bundle_terms,
    column_arc_slot,
)
from ripfold._engine.joint.triangles import panel


@routine
def append_bundles(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, i: int, j: int, best: bool
) -> None:
    """result(h, l) += Σ_a Σ_c ready[a](h, c) · scale(c, l) · tight[a, j](c, l)

    ROWS values of a stay in registers while all the entries that start at c go by.
    """
    result, tights = at(space, step["result"], j), space.base[0, step["b"]]
    scales, scale_step = space.base[0, step["w1"]], space.step[0, step["w1"]]
    sources, ends, end_start = space.sources, grid.ends, grid.end_start
    for n in range(bundle_terms(grid, step["pattern"], step["lane"], i, j, space.bundles)):
        bundle = space.bundles[n]
        first, last, starts = bundle.first, bundle.last, bundle.ends
        weights = tights + bundle.weights
        for k in range(ROWS):
            a = grid.members[bundle.members + k]
            sources[k] = at(space, step["a"], a) if i < a <= j else space.zero
        for top in range(0, last + 1, LANES):
            start = panel(grid.order, top)
            for c in range(max(top, first), last + 1):
                tile = gather_tile(memory, sources, start + LANES * c)
                for e in range(peek(end_start, starts + c), peek(end_start, starts + c + 1)):
                    place = result + start + LANES * peek(ends, e)
                    scale = peek(memory, scales + scale_step * e)
                    total = collect(tile, memory, weights + ROWS * e, best)
                    store(memory, place, madd(load(memory, place), scale, total, best))


@routine
def append_bundles_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, i: int, j: int
) -> None:
    d_result = adjoint_at(space, step["result"], j)
    tights, d_tights = space.base[0, step["b"]], space.base[1, step["b"]]
    scales, scale_step = space.base[0, step["w1"]], space.step[0, step["w1"]]
    sources, ends, end_start = space.sources, grid.ends, grid.end_start
    for n in range(bundle_terms(grid, step["pattern"], step["lane"], i, j, space.bundles)):
        bundle = space.bundles[n]
        first, last, starts = bundle.first, bundle.last, bundle.ends
        weights, d_weights = tights + bundle.weights, d_tights + bundle.weights
        for k in range(ROWS):
            a = grid.members[bundle.members + k]
            sources[k] = at(space, step["a"], a) if i < a <= j else space.zero
            sources[ROWS + k] = adjoint_at(space, step["a"], a) if i < a <= j else space.scratch
        for top in range(0, last + 1, LANES):
            start = panel(grid.order, top)
            for c in range(max(top, first), last + 1):
                begin, end = peek(end_start, starts + c), peek(end_start, starts + c + 1)
                if begin == end:
                    continue
                flipped = transpose(gather_tile(memory, sources, start + LANES * c))
                d_tile = zero_tile()
                for e in range(begin, end):
                    place = d_result + start + LANES * peek(ends, e)
                    scale = peek(memory, scales + scale_step * e)
                    scaled = times(scale, load(memory, place))
                    d_tile = spread(d_tile, memory, weights + ROWS * e, 1, scaled, False)
                    total = collect(flipped, memory, place, False)
                    place = d_weights + ROWS * e
                    store(memory, place, madd(load_across(memory, place), scale, total, False))
                for k in range(ROWS):
                    place = peek(sources, ROWS + k) + start + LANES * c
                    store(memory, place, madd(load(memory, place), 1.0, d_tile[k], False))


@routine
def nest(memory: Floats, grid: Grid, closed: int, weights: int, best: bool) -> None:
    """closed(arc) += Σ NEST(arc, inner) · closed(inner), in all contexts at once."""
    nested = grid.nested
    for arc in range(len(grid.arc_entry) - 1, -1, -1):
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
    for arc in range(len(grid.arc_entry)):
        outside = load_quad(memory, d_closed + QUAD * arc)
        for k in range(grid.nested_start[arc], grid.nested_start[arc + 1]):
            inner = peek(nested, k)
            total = madd(
                load_quad(memory, d_closed + inner), peek(memory, weights + k), outside, False
            )
            store(memory, d_closed + inner, total)
            memory[np.uint64(d_weights + k)] += reduce(
                times(outside, load_quad(memory, closed + inner)), False
            )


@routine
def exchange_column_arcs(
    memory: Floats, grid: Grid, closed: int, stored: int, i: int, j: int, keep: bool
) -> None:
    """Copy the column arcs of cell (i, j) to their store, or else add them from there."""
    for lane in range(grid.lanes):
        slot = stored + column_arc_slot(grid, i // ROWS, j, lane) + i % ROWS
        for arc in range(len(grid.arc_entry)):
            if keep:
                memory[slot + ROWS * arc] = memory[closed + QUAD * arc + lane]
            else:
                memory[closed + QUAD * arc + lane] += memory[slot + ROWS * arc]
