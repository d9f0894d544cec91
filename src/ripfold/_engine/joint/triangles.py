"""Upper-triangular matrices in a flat array, and their dense operations.

A matrix of order ``order``, a multiple of 8, is stored as panels of 8 rows. A panel holds its
columns from the diagonal on, each as one vector, so every operation streams through memory.
A matrix is named by its offset. In an adjoint, entries below the diagonal mean nothing.
"""

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import inlined, routine
from ripfold._engine.simd import (
    LANES,
    ROWS,
    WIDE,
    load,
    load_tile,
    load_wide,
    madd,
    peek,
    prefetch,
    reduce,
    spread,
    store,
    transpose,
    wide_zeros,
    zero_tile,
    zeros,
)


def matrix_size(order: int) -> int:
    """How many numbers a matrix takes."""
    return order * (order + LANES) // 2


def coordinates(order: int) -> tuple[Ints, Ints]:
    """The row and the column of each stored number."""
    top, column, lane = np.meshgrid(
        np.arange(0, order, LANES), np.arange(order), np.arange(LANES), indexing="ij"
    )
    stored = column >= top
    return (top + lane)[stored], column[stored]


@routine
def panel(order: int, top: int) -> int:
    """Where column 0 would be in the panel whose first row is ``top``."""
    return top * (order - 4) - (top * top >> 1)


@routine
def entry(order: int, row: int, column: int) -> int:
    return panel(order, row & -LANES) + LANES * column + (row & (LANES - 1))


@routine
def clear(memory: Floats, start: int, size: int) -> None:
    for k in range(start, start + size, LANES):
        store(memory, k, zeros())


@routine
def add(memory: Floats, result: int, sources: Ints, weights: int, size: int, best: bool) -> None:
    """result += Σ_n memory[weights + n] · sources[n]"""
    for k in range(0, size, WIDE):
        total = load_wide(memory, result + k)
        for n in range(len(sources)):
            total = madd(total, peek(memory, weights + n), load_wide(memory, sources[n] + k), best)
        store(memory, result + k, total)


@routine
def dot(memory: Floats, first: int, second: int, size: int, best: bool) -> float:
    """Σ first ∘ second"""
    total = wide_zeros()
    for k in range(0, size, WIDE):
        total = madd(total, load_wide(memory, first + k), load_wide(memory, second + k), best)
    return reduce(total, best)


@inlined
def _fetch(memory: Floats, tile: int) -> None:
    for k in range(ROWS):
        prefetch(memory, tile + LANES * k)


@inlined
def _accumulate(
    memory: Floats,
    result: int,
    weight: float,
    vectors: int,
    matrix: int,
    order: int,
    first: int,
    last: int,
    column: int,
    best: bool,
) -> None:
    """result[k] += weight · Σ_c vectors[c] · matrix(c, column + k), c in panels first to last."""
    tile = zero_tile()
    for top in range(first, last + 1, LANES):
        scalars = matrix + panel(order, top) + LANES * column
        for c in range(LANES):
            vector = load(memory, vectors + LANES * (top + c))
            tile = spread(tile, memory, scalars + c, LANES, vector, best)
    for k in range(ROWS):
        place = result + LANES * k
        store(memory, place, madd(load(memory, place), weight, tile[k], best))


@routine
def multiply(
    memory: Floats,
    result: int,
    weight: float,
    left: int,
    right: int,
    coming: int,
    order: int,
    best: bool,
) -> None:
    """result += weight · left · right, while the matrix ``coming`` is fetched."""
    for top in range(0, order, LANES):
        start = panel(order, top)
        for column in range(top, order, ROWS):
            place = start + LANES * column
            _fetch(memory, coming + place)
            _accumulate(
                memory,
                result + place,
                weight,
                left + start,
                right,
                order,
                top,
                column,
                column,
                best,
            )


@routine
def multiply_adjoint_left(
    memory: Floats, d_left: int, weight: float, d_result: int, right: int, coming: int, order: int
) -> None:
    """d_left += weight · d_result · rightᵀ"""
    for top in range(0, order, LANES):
        start = panel(order, top)
        for row in range(top, order, ROWS):
            _fetch(memory, coming + start + LANES * row)
            tile = zero_tile()
            scalars = right + entry(order, row, 0)
            for k in range(LANES * row, LANES * order, LANES):
                tile = spread(
                    tile, memory, scalars + k, 1, load(memory, d_result + start + k), False
                )
            for k in range(ROWS):
                place = d_left + start + LANES * (row + k)
                store(memory, place, madd(load(memory, place), weight, tile[k], False))


@routine
def multiply_adjoint_right(
    memory: Floats,
    d_right: int,
    weight: float,
    left: int,
    d_result: int,
    coming: int,
    order: int,
    scratch: int,
) -> None:
    """d_right += weight · leftᵀ · d_result, with room for 8 · order numbers at ``scratch``."""
    for top in range(0, order, LANES):
        for above in range(0, top + 1, LANES):
            for part in range(0, LANES, ROWS):
                block = left + panel(order, above) + LANES * (top + part)
                flipped = transpose(load_tile(memory, block))
                for k in range(LANES):
                    store(memory, scratch + LANES * (above + k) + part, flipped[k])
        for column in range(top, order, ROWS):
            place = d_right + panel(order, top) + LANES * column
            _fetch(memory, place - d_right + coming)
            _accumulate(memory, place, weight, scratch, d_result, order, 0, top, column, False)
