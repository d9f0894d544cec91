"""Crossing a gap on the rows, from a whole block of earlier cells to a block of later ones.

These are the terms of the pattern BEFORE, taken together so that each matrix is read once.
"""

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import NO, inlined, routine
from ripfold._engine.joint.program import BLOCK
from ripfold._engine.joint.terms import Cells, Grid, Workspace, adjoint_at, at
from ripfold._engine.simd import (
    LANES,
    ROWS,
    collect,
    gather_tile,
    load,
    load_across,
    madd,
    peek,
    prefetch,
    spread,
    store,
    transpose,
)

# Parts of ``Workspace.sources``.
_ADJOINTS, _RESULTS = BLOCK, 2 * BLOCK
_AHEAD = 12 * LANES


@inlined
def _fetch(memory: Floats, places: Ints, k: int) -> None:
    for n in range(ROWS):
        prefetch(memory, peek(places, n) + k + _AHEAD)


@inlined
def _gather(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells, start: int
) -> bool:
    """Note the cells from ``start`` on, and their weights; whether any has one."""
    _, first, last, _, high = cells
    found = False
    for k in range(ROWS):
        b = start + k
        used = b < high
        space.sources[k] = at(space, step["a"], b) if used else space.zero
        for j in range(first, last):
            weight = memory[at(space, step["w1"], (b + 1) * grid.rows + j)] if used else 0.0
            space.weights[ROWS * (j - first) + k] = weight
            found |= weight != 0
    return found


@routine
def cross(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells, best: bool
) -> None:
    """result[j] += Σ_b w1[b, j] · a[b]"""
    i, first, last, low, high = cells
    places, weights = space.sources, space.weights
    for j in range(first, last):
        places[_RESULTS + j - first] = at(space, step["result"], j)
    for start in range(max(i, low), high, ROWS):
        if not _gather(memory, grid, space, step, cells, start):
            continue
        for k in range(0, grid.size, LANES):
            _fetch(memory, places, k)
            tile = gather_tile(memory, places, k)
            for n in range(last - first):
                place, total = (
                    peek(places, _RESULTS + n) + k,
                    collect(tile, weights, ROWS * n, best),
                )
                store(memory, place, madd(load(memory, place), 1.0, total, best))


@routine
def cross_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells
) -> None:
    i, first, last, low, high = cells
    places, weights, d_weights = space.sources, space.weights, space.weights[BLOCK * BLOCK :]
    for j in range(first, last):
        places[_RESULTS + j - first] = adjoint_at(space, step["result"], j)
    for start in range(max(i, low), high, ROWS):
        if not _gather(memory, grid, space, step, cells, start):
            continue
        for k in range(ROWS):
            used = start + k < high
            places[_ADJOINTS + k] = (
                adjoint_at(space, step["a"], start + k) if used else space.scratch
            )
        d_weights[:] = 0
        for k in range(0, grid.size, LANES):
            _fetch(memory, places, k)
            _fetch(memory, places[_ADJOINTS:], k)
            flipped = transpose(gather_tile(memory, places, k))
            d_tile = gather_tile(memory, places[_ADJOINTS:], k)
            for n in range(last - first):
                place = peek(places, _RESULTS + n) + k
                d_tile = spread(d_tile, weights, ROWS * n, 1, load(memory, place), NO)
                total = collect(flipped, memory, place, NO)
                store(d_weights, ROWS * n, madd(load_across(d_weights, ROWS * n), 1.0, total, NO))
            for n in range(ROWS):
                store(memory, peek(places, _ADJOINTS + n) + k, d_tile[n])
        for n in range(ROWS * (last - first)):
            if weights[n] != 0:
                gap = (start + n % ROWS + 1) * grid.rows + first + n // ROWS
                memory[adjoint_at(space, step["w1"], gap)] += d_weights[n]
