"""Which terms an operation has in a cell: the patterns of ``program``, spelled out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ripfold._engine.joint import program as op
from ripfold._engine.arrays import Ints
from ripfold._engine.compiling import inlined, routine
from ripfold._engine.simd import ROWS
from ripfold._engine.joint.triangles import entry

TERM = np.dtype([(name, np.int64) for name in ("result", "a", "b", "w1", "w2")])
BUNDLE = np.dtype([(name, np.int64) for name in ("members", "first", "last", "ends", "weights")])


class Grid(NamedTuple):
    """Where the arcs and the hybrids are. Each ``*_start`` indexes the list that follows it."""

    rows: int  # segments of the row strand
    order: int  # segments of the column strand, rounded up
    size: int  # numbers in a matrix
    lanes: int  # contexts
    # Row arcs, by last segment y, then from the innermost outwards.
    arcs_from: Ints  # [y, x]: the end of those that start at x or later
    arc_first: Ints
    inner_start: Ints
    inner: Ints  # the arcs that each arc may enclose in an interior loop
    outer_start: Ints
    outer: Ints  # the same list by inner arc, as (outer arc, place in ``inner``)
    # Column arcs, by first segment, outer ones first.
    arc_entry: Ints
    nested_start: Ints
    nested: NDArray[np.int32]
    # A bundle is a dense block: ROWS first segments on the rows × some last ones on the columns.
    member_start: Ints  # [j · order + c], for hybrids
    members: Ints
    end_start: Ints  # [c] for column arcs, then [order + 1 + j · order + c] for hybrids
    ends: Ints
    hybrid_start: Ints  # [j · order + c]
    group_start: Ints  # [j]: the first bundle of column arcs


class Workspace(NamedTuple):
    """One thread's view of the memory. Row 0 of ``base`` and ``step`` is values, row 1 adjoints."""

    operations: np.ndarray
    base: Ints
    step: Ints
    cell_size: Ints  # of each table that belongs to the current row, else 0
    differentiated: NDArray[np.bool_]
    terms: np.ndarray
    bundles: np.ndarray
    sources: Ints
    zero: int  # a matrix that stays 0
    scratch: int  # a matrix that anything may overwrite


@inlined
def at(space: Workspace, table: int, index: int) -> int:
    return space.base[0, table] + space.step[0, table] * index


@inlined
def adjoint_at(space: Workspace, table: int, index: int) -> int:
    return space.base[1, table] + space.step[1, table] * index


@routine
def _put(terms: np.ndarray, k: int, result: int, a: int, b: int, w1: int, w2: int) -> int:
    term = terms[k]
    term.result, term.a, term.b, term.w1, term.w2 = result, a, b, w1, w2
    return k + 1


@routine
def matrix_terms(
    grid: Grid, pattern: int, i: int, j: int, backward: bool, terms: np.ndarray
) -> int:
    """List the terms as indices into their tables, and count them."""
    n, zero = np.int64(0), np.int64(0)
    rows, arcs = grid.rows, grid.arcs_from
    if pattern == op.HERE or pattern == op.WHOLE_CELL:
        cell = (i + 1) * rows + j
        n = _put(terms, n, j if pattern == op.HERE else cell, j, j, cell, zero)
    elif pattern == op.BEFORE or pattern == op.ARCS_BEFORE:
        for b in range(max(i, 0), j):
            if pattern == op.BEFORE or arcs[b, i] > arcs[b, i + 1]:
                n = _put(terms, n, j, b, zero, (b + 1) * rows + j, zero)
    elif pattern == op.ROW_ARCS_HERE:
        for arc in range(arcs[j, i + 1], arcs[j, i]):
            n = _put(terms, n, j, arc, zero, arc, zero)
    elif pattern == op.ROW_ARCS_INSIDE:
        for arc in range(arcs[j, rows], arcs[j, i + 1]):
            n = _put(terms, n, j, grid.arc_first[arc], arc, arc, zero)
    elif pattern == op.ROW_ARCS_OUTSIDE:
        for arc in range(arcs[j, i], arcs[j, 0]):
            n = _put(terms, n, arc, j, zero, (grid.arc_first[arc] + 1) * rows + i, arc)
    elif backward:
        # Each arc pulls from those around it, so that a cell writes only to its own column.
        for arc in range(arcs[j, i] - 1, arcs[j, i + 1] - 1, -1):
            for k in range(grid.outer_start[arc], grid.outer_start[arc + 1]):
                n = _put(terms, n, grid.outer[k, 0], arc, zero, grid.outer[k, 1], zero)
    else:
        for arc in range(arcs[j, i + 1], arcs[j, i]):
            for k in range(grid.inner_start[arc], grid.inner_start[arc + 1]):
                n = _put(terms, n, arc, grid.inner[k], zero, k, zero)
    return n


@routine
def entry_terms(grid: Grid, pattern: int, lane: int, i: int, j: int, terms: np.ndarray) -> int:
    """List the terms as offsets within the cell's tables, and count them."""
    n, zero = np.int64(0), np.int64(0)
    if pattern != op.FROM_HYBRIDS:
        for arc in range(len(grid.arc_entry)):
            ends = (op.QUAD * arc + lane, grid.arc_entry[arc])
            result, source = ends if pattern == op.TO_COLUMN_ARCS else (ends[1], ends[0])
            n = _put(terms, n, result, source, zero, arc, zero)
        return n
    for c in range(grid.order):
        block = j * grid.order + c
        first, last = grid.end_start[grid.order + 1 + block], grid.end_start[grid.order + 2 + block]
        for k in range(grid.member_start[block + 1] - grid.member_start[block]):
            if grid.members[grid.member_start[block] + k] == i:
                slot = grid.hybrid_start[block] + (k - k % ROWS) * (last - first) + k % ROWS
                for e in range(first, last):
                    place = entry(grid.order, c, grid.ends[e])
                    n = _put(terms, n, place, slot + (e - first) * ROWS, zero, zero, zero)
    return n


@routine
def column_arc_slot(grid: Grid, group: int, j: int, lane: int) -> int:
    """Where the column arcs of the cells (ROWS · group + k, j) start, with k running fastest."""
    return ((grid.group_start[j] + group) * grid.lanes + lane) * len(grid.arc_entry) * ROWS


@routine
def bundle_terms(grid: Grid, pattern: int, lane: int, i: int, j: int, bundles: np.ndarray) -> int:
    """List the bundles that end at j and have a member after i, and count them.

    A bundle covers the columns ``first`` to ``last``. Column c has the entries e from
    ``end_start[ends + c]`` on, and the weights of e are at ``weights + e · ROWS``.
    """
    n = 0
    if pattern == op.COLUMN_ARCS_INSIDE:
        for group in range((i + 1) // ROWS, j // ROWS + 1):
            bundle = bundles[n]
            bundle.members, bundle.first, bundle.last = group * ROWS, 0, grid.order - 1
            bundle.ends, bundle.weights = 0, column_arc_slot(grid, group, j, lane)
            n += 1
        return n
    ends = grid.order + 1 + j * grid.order
    for c in range(grid.order):
        block = j * grid.order + c
        first, last = grid.end_start[ends + c], grid.end_start[ends + c + 1]
        weights = grid.hybrid_start[block] - first * ROWS
        for members in range(grid.member_start[block], grid.member_start[block + 1], ROWS):
            if grid.members[members] <= i:  # they descend
                break
            bundle = bundles[n]
            bundle.members, bundle.first, bundle.last = members, c, c
            bundle.ends, bundle.weights = ends, weights
            weights += (last - first) * ROWS
            n += 1
    return n
