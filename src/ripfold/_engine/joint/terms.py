"""Which terms an operation has in a cell: the patterns of ``program``, spelled out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.compiling import ZERO, inlined, routine
from ripfold._engine.joint import program as op
from ripfold._engine.joint.triangles import entry
from ripfold._engine.simd import ROWS

TERM = np.dtype([(name, np.int64) for name in ("result", "a", "b", "w1", "w2")])

# Cells (i, first) to (i, last − 1), and the cells from low to below high that terms may reach.
Cells = tuple[int, int, int, int, int]


class Grid(NamedTuple):
    """Where the arcs and the hybrids are. Each ``*_start`` indexes the list that follows it."""

    rows: int  # segments of the row strand
    order: int  # segments of the column strand, rounded up
    size: int  # numbers in a matrix
    lanes: int  # contexts
    # Row arcs, by last segment y, then from the innermost outwards.
    arcs_from: Ints  # [y, x]: the end of those that start at x or later
    arc_first: Ints
    soonest: Ints  # [x]: the first end of an arc that starts at x or later
    latest: Ints  # [y]: the last start of an arc that ends at y or earlier
    inner_start: Ints
    inner: Ints  # the arcs that each arc may enclose in an interior loop
    outer_start: Ints
    outer: Ints  # the same list by inner arc, as (outer arc, place in ``inner``)
    # Column arcs, by first segment, but those that only nest come last.
    arc_entry: Ints
    nest_order: Ints  # each comes after those that it encloses
    nested_start: Ints
    nested: NDArray[np.int32]
    # A bundle holds the sparse tights of ROWS cells (a, j), with a in one group, side by side.
    end_start: Ints  # [c] for column arcs, then [(j + 1) · (order + 1) + c] for hybrids
    ends: Ints  # the last segments of those that start at column c
    group_start: Ints  # [j]: the first bundle of column arcs
    hybrid_start: Ints  # [j]
    hybrid_group: Ints  # [j]: the first group that has a hybrid


class Workspace(NamedTuple):
    """One thread's view of the memory. Row 0 of ``base`` and ``step`` is values, row 1 adjoints."""

    operations: np.ndarray
    base: Ints
    step: Ints
    wrap: Ints  # a mask on the index
    cell_size: Ints  # of each table that belongs to the current row, else 0
    differentiated: NDArray[np.bool_]
    terms: np.ndarray
    sources: Ints
    weights: Floats  # for a block of sources and one of results, and their adjoints
    running: Ints  # the family and pattern of the operation in hand, for a profiler to sample
    zero: int  # a matrix that stays 0
    scratch: int  # a matrix that anything may overwrite


@inlined
def at(space: Workspace, table: int, index: int) -> int:
    return space.base[0, table] + space.step[0, table] * (index & space.wrap[0, table])


@inlined
def adjoint_at(space: Workspace, table: int, index: int) -> int:
    return space.base[1, table] + space.step[1, table] * (index & space.wrap[1, table])


@routine
def _put(terms: np.ndarray, k: int, result: int, a: int, b: int, w1: int, w2: int) -> int:
    term = terms[k]
    term.result, term.a, term.b, term.w1, term.w2 = result, a, b, w1, w2
    return k + 1


@routine
def matrix_terms(grid: Grid, pattern: int, cells: Cells, backward: bool, terms: np.ndarray) -> int:
    """List the terms as indices into their tables, and count them.

    Terms with one result come together, or ``backward`` those with one source.
    """
    n = ZERO
    rows, arcs = grid.rows, grid.arcs_from
    i, j, last, low, high = cells
    if pattern == op.HERE or pattern == op.WHOLE_CELL:
        cell = (i + 1) * rows + j
        n = _put(terms, n, j if pattern == op.HERE else cell, j, j, cell, ZERO)
    elif pattern == op.BEFORE or pattern == op.ARCS_BEFORE:
        sources, results = max(high - max(i, low), 0), last - j
        for k in range(sources * results):
            x, y = (k // results, k % results) if backward else (k % sources, k // sources)
            b, to = high - sources + x, j + y
            if b < to and (pattern == op.BEFORE or arcs[b, i] > arcs[b, i + 1]):
                n = _put(terms, n, to, b, ZERO, (b + 1) * rows + to, ZERO)
    elif pattern == op.ROW_ARCS_HERE:
        for arc in range(arcs[j, i + 1], arcs[j, i]):
            n = _put(terms, n, j, arc, ZERO, arc, ZERO)
    elif pattern == op.ROW_ARCS_INSIDE:
        for to in range(j, last):
            for arc in range(arcs[to, high], arcs[to, max(i + 1, low)]):
                n = _put(terms, n, to, grid.arc_first[arc], arc, arc, ZERO)
    elif pattern == op.ROW_ARCS_OUTSIDE:
        for arc in range(arcs[j, i], arcs[j, 0]):
            n = _put(terms, n, arc, j, ZERO, (grid.arc_first[arc] + 1) * rows + i, arc)
    elif backward:
        # Each arc pulls from those around it, so that a cell writes only to its own column.
        for arc in range(arcs[j, i] - 1, arcs[j, i + 1] - 1, -1):
            for k in range(grid.outer_start[arc], grid.outer_start[arc + 1]):
                n = _put(terms, n, grid.outer[k, 0], arc, ZERO, grid.outer[k, 1], ZERO)
    else:
        for arc in range(arcs[j, i + 1], arcs[j, i]):
            for k in range(grid.inner_start[arc], grid.inner_start[arc + 1]):
                n = _put(terms, n, arc, grid.inner[k], ZERO, k, ZERO)
    return n


@routine
def bundle(grid: Grid, hybrids: bool, lane: int, group: int, j: int) -> tuple[int, int]:
    """Column c has the entries e from ``end_start[ends + c]`` on, and the tights of e are at
    ``tights + e · ROWS`` in their table. Returns ends and tights; ends is −1 if there are none."""
    if not hybrids:
        place = (grid.group_start[j] + group) * grid.lanes + lane
        return 0, place * len(grid.arc_entry) * ROWS
    ends, place = (j + 1) * (grid.order + 1), group - grid.hybrid_group[j]
    first, last = grid.end_start[ends], grid.end_start[ends + grid.order]
    return ends if place >= 0 else -1, grid.hybrid_start[j] + (
        place * (last - first) - first
    ) * ROWS


@routine
def entry_terms(grid: Grid, pattern: int, lane: int, i: int, j: int, terms: np.ndarray) -> int:
    """List the terms as offsets within the cell's tables, and count them."""
    n = ZERO
    if pattern != op.FROM_HYBRIDS:
        for arc in range(len(grid.arc_entry)):
            own, place = op.QUAD * arc + lane, grid.arc_entry[arc]
            result, source = (own, place) if pattern == op.TO_COLUMN_ARCS else (place, own)
            n = _put(terms, n, result, source, ZERO, arc, ZERO)
        return n
    ends, tights = bundle(grid, pattern == op.FROM_HYBRIDS, lane, i // ROWS, j)
    for c in range(grid.order if ends >= 0 else 0):
        for e in range(grid.end_start[ends + c], grid.end_start[ends + c + 1]):
            place = entry(grid.order, c, grid.ends[e])
            n = _put(terms, n, place, tights + e * ROWS + i % ROWS, ZERO, ZERO, ZERO)
    return n
