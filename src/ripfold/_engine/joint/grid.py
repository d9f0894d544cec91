"""Where the arcs and the hybrids of two strands go in the joint tables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ripfold._engine.arrays import Bools, Floats, Ints, offsets, round_up
from ripfold._engine.joint.program import QUAD
from ripfold._engine.joint.terms import Grid
from ripfold._engine.joint.triangles import coordinates, matrix_size
from ripfold._engine.simd import LANES, ROWS

NOWHERE = -1


class Side(NamedTuple):
    """A strand cut into segments. Arcs are its pairs that may close a tight, inner ones first.

    ``weight`` takes a name from the grammar, in lower case. It gives a value for each arc (stem,
    close), for each nesting of arc ``inner`` in arc ``outer`` (nest), for each segment (lead,
    tail), or else for each two segments.
    """

    segments: int
    first: Ints
    last: Ints
    stems: Bools  # the arcs that may be tights of a chain; the others only nest
    outer: Ints
    inner: Ints
    weight: Callable[[str], Floats]


class Extents(NamedTuple):
    """The first and last segment of each hybrid, on the rows and on the columns."""

    row_first: Ints
    row_last: Ints
    column_first: Ints
    column_last: Ints


class Placement(NamedTuple):
    """The grid, and for each slot of a table its index in the caller's arrays, or NOWHERE."""

    grid: Grid
    slots: dict[str, Ints]  # by the kinds of ``weight_kind``
    hybrid_slot: Ints  # the other way round: for each hybrid
    hybrid_slots: int


def side_name(name: str) -> str:
    """The name under which a side knows a weight of the grammar."""
    kind, joint, context = name.partition("_")
    return kind.lower() + joint + context


def weight_kind(name: str) -> str:
    """Weights of one kind have the same slots. The kinds of the columns are in upper case."""
    stem = name.split("_")[0]
    kinds = {"stem": "arc", "close": "arc", "nest": "nest", "lead": "end", "tail": "end"}
    kind = kinds.get(stem.lower(), "matrix")
    return kind.upper() if stem.isupper() else kind


def place(rows: Side, columns: Side, hybrids: Extents, contexts: int) -> Placement:
    n, order = rows.segments, round_up(columns.segments, LANES)
    slots = {"matrix": np.maximum(np.arange(-n, n * n), NOWHERE), "end": np.arange(n)}
    first, last = coordinates(order)
    stored = (first <= last) & (last < columns.segments)
    slots["MATRIX"] = np.where(stored, first * columns.segments + last, NOWHERE)
    slots["END"] = np.where(stored & (first == 0), last, NOWHERE)

    slots["arc"], slots["nest"], row_arcs = _row_arcs(rows)
    slots["ARC"], slots["NEST"], nested_start, nested = _column_arcs(columns)
    entries = np.zeros((order, order), dtype=np.int64)
    entries[first, last] = np.arange(len(first))
    arc_first, arc_last = columns.first[slots["ARC"]], columns.last[slots["ARC"]]
    arc_start = offsets(np.bincount(arc_first[: columns.stems.sum()], minlength=order))

    # The hybrids that end in one row share a list of entries, and fill it in bundles.
    code = (hybrids.row_last * order + hybrids.column_first) * order + hybrids.column_last
    present = np.zeros((n, order, order), dtype=np.bool_)
    present.reshape(-1)[code] = True
    counts = np.pad(present.sum(axis=2), ((0, 0), (0, 1)))
    entry_counts, groups = counts.sum(axis=1), np.arange(n) // ROWS + 1
    first_group = groups.copy()
    np.minimum.at(first_group, hybrids.row_last, hybrids.row_first // ROWS)
    hybrid_start = offsets((groups - first_group) * entry_counts * ROWS)
    rank = np.cumsum(present.reshape(n, -1), axis=1, dtype=np.int32).reshape(-1) - 1
    slot = (hybrids.row_first // ROWS - first_group[hybrids.row_last]) * entry_counts[
        hybrids.row_last
    ]
    slot += rank[code]
    slot *= ROWS
    slot += hybrid_start[hybrids.row_last] + hybrids.row_first % ROWS

    grid = Grid(
        rows=n,
        order=order,
        size=matrix_size(order),
        lanes=contexts,
        **row_arcs,
        arc_entry=entries[arc_first, arc_last],
        nest_order=np.lexsort((slots["ARC"], -arc_first)),
        nested_start=nested_start,
        nested=nested,
        end_start=np.concatenate((arc_start, len(arc_last) + offsets(counts.reshape(-1)))),
        ends=np.concatenate((arc_last, np.nonzero(present)[2])),
        group_start=offsets(groups),
        hybrid_start=hybrid_start,
        hybrid_group=first_group,
    )
    return Placement(grid, slots, slot, int(hybrid_start[-1]))


def _row_arcs(side: Side) -> tuple[Ints, Ints, dict[str, Any]]:
    n = side.segments
    keys = side.last * (n + 1) + n - side.first
    arcs = np.argsort(keys, kind="stable")
    bounds = np.arange(n)[:, None] * (n + 1) + n - np.arange(n + 1)
    arcs_from = np.searchsorted(keys[arcs], bounds, side="right")
    rank = np.argsort(arcs)
    nestings = np.argsort(rank[side.outer], kind="stable")
    outer, inner = rank[side.outer][nestings], rank[side.inner][nestings]
    by_inner = np.argsort(inner, kind="stable")
    inner_start, outer_start = (
        offsets(np.bincount(a, minlength=len(arcs))) for a in (outer, inner)
    )
    enclosing = np.column_stack((outer[by_inner], by_inner))
    soonest, latest = np.full(n, n), np.full(n, -1)
    np.minimum.at(soonest, side.first, side.last)
    np.maximum.at(latest, side.last, side.first)
    fields = {
        "arcs_from": arcs_from,
        "arc_first": side.first[arcs],
        "soonest": np.minimum.accumulate(soonest[::-1])[::-1].copy(),
        "latest": np.maximum.accumulate(latest),
        "inner_start": inner_start,
        "inner": inner,
        "outer_start": outer_start,
        "outer": enclosing,
    }
    return arcs, nestings, fields


def _column_arcs(side: Side) -> tuple[Ints, Ints, Ints, np.ndarray]:
    arcs = np.lexsort((-np.arange(len(side.first)), side.first, ~side.stems))
    rank = np.argsort(arcs)
    outer, inner = rank[side.outer], rank[side.inner]
    nestings = np.argsort(outer * len(arcs) + inner)
    counts = np.bincount(outer, minlength=len(arcs))
    start = offsets(-(-counts // 4) * 4)
    places = (start - offsets(counts))[outer[nestings]] + np.arange(len(outer))
    slots, nested = np.full(start[-1], NOWHERE), np.zeros(start[-1], dtype=np.int32)
    slots[places], nested[places] = nestings, QUAD * inner[nestings]
    return arcs, slots, start, nested
