"""The operations that the joint grammar is written in.

A *cell* (i, j) is an interval of segments of the row strand. A *cell table* holds, for each cell
of the current row i, a triangular matrix over the intervals of the column strand. An operation
adds a sum of terms to a table. Its *family* says what one term is, and its *pattern* which terms a
cell has. The inside pass, the outside pass and the traceback all interpret the same operations.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

# Families.
SCALED = 0  # matrix += w1 · w2 · matrix a
PRODUCT = 1  # matrix += w1 · matrix a · matrix b
ENTRIES = 2  # one entry += w1 · one entry of a
BUNDLES = 3  # matrix += Σ matrix a · (w1 ∘ sparse matrix of b), for several cells at once
TOTAL = 4  # number += w1 · Σ matrix a ∘ matrix b
NEST = 5  # arc += w1 · arc inside it, on the column strand; then keep the arcs in b

# Patterns.
HERE = 0  # the cell itself
BEFORE = 1  # cells (i, b) with b < j; w1 at (b, j)
ARCS_BEFORE = 2  # the same, where the row strand has an arc
ROW_ARCS_HERE = 3  # row arcs at (i, j)
ROW_ARCS_INSIDE = 4  # row arcs at (a, j) with a > i, after cell table a at a
ROW_ARCS_OUTSIDE = 5  # into row arcs at (x, j) with x < i; w1 at (x, i)
ROW_ARCS_NESTED = 6  # into row arcs at (i, j), from those inside them
TO_COLUMN_ARCS = 7
FROM_COLUMN_ARCS = 8
FROM_HYBRIDS = 9
COLUMN_ARCS_INSIDE = 10
HYBRIDS_INSIDE = 11
WHOLE_CELL = 12

# These read earlier cells of the row. What lies before a block of cells is read once for them all.
_REACHING = (BEFORE, ARCS_BEFORE, ROW_ARCS_INSIDE, COLUMN_ARCS_INSIDE, HYBRIDS_INSIDE)
BLOCK = 8

QUAD = 4  # the contexts of the row strand lie side by side in a column arc

OPERATION = np.dtype(
    [(name, np.int64) for name in ("family", "pattern", "result", "a", "b", "w1", "w2", "lane")]
    # Whether it is repeated when a row is computed again, and is the first to write its cell table.
    + [(name, np.int64) for name in ("replayed", "reaching", "fresh")]
    # Whether table a, and table b, is 0 in cells that have no row arc within them.
    + [(name, np.int64) for name in ("arced_a", "arced_b")]
)


class Storage(Enum):
    WEIGHT = auto()  # given
    CELL = auto()  # a matrix for each cell of the current row
    CLOSED = auto()  # the column arcs of each cell of the current row
    ROW_ARCS = auto()  # a matrix for each arc of the row strand: the paper's ∇ and □
    COLUMN_ARCS = auto()  # the column arcs of all cells: the paper's △
    HYBRIDS = auto()
    TOTALS = auto()  # each cell's share of the partition function


class Program(NamedTuple):
    operations: np.ndarray  # of one cell, in order
    kept: frozenset[int]  # the cell tables that later cells read
    blocked: frozenset[int]  # those that are filled a block at a time
    lifetimes: dict[int, tuple[int, int]]  # each cell table's first and last operation, in order


class Writer:
    """Collects operations on tables, which it numbers by name."""

    def __init__(self) -> None:
        self.tables: dict[str, int] = {}
        self.storage: list[Storage] = []
        self.arced: set[int] = set()
        self.arced_lanes: set[int] = set()
        self._operations: list[tuple[int, ...]] = []
        self.one = self.table("one", Storage.WEIGHT)
        self.closed = self.table("closed", Storage.CLOSED)
        self.column_arcs = self.table("Q", Storage.COLUMN_ARCS)
        self.totals = self.table("Z", Storage.TOTALS)

    def table(self, name: str, storage: Storage = Storage.CELL) -> int:
        if name not in self.tables:
            self.tables[name] = len(self.tables)
            self.storage.append(storage)
        return self.tables[name]

    def emit(
        self,
        family: int,
        pattern: int,
        result: int,
        a: int,
        b: int = 0,
        w1: int = 0,
        w2: int = 0,
        lane: int = 0,
    ) -> None:
        # Computing a row again only reads what the first pass stored.
        replayed = self.storage[result] is Storage.CELL or family == NEST
        flags = replayed, pattern in _REACHING, False, a in self.arced, lane in self.arced_lanes
        self._operations.append((family, pattern, result, a, b, w1, w2, lane, *flags))

    def sum(self, name: str, *parts: int) -> int:
        """A table that is the sum of others."""
        if len(parts) == 1:
            return parts[0]
        if name not in self.tables:
            if self.arced.issuperset(parts):
                self.arced.add(self.table(name))
            for part in parts:
                self.emit(SCALED, HERE, self.table(name), part)
        return self.tables[name]

    def finish(self) -> Program:
        operations = np.array(self._operations, dtype=OPERATION)
        self._operations = []
        order = np.argsort(-operations["reaching"], kind="stable")
        tables, first = np.unique(operations["result"][order], return_index=True)
        for table, n in zip(tables, order[first], strict=True):
            operations["fresh"][n] = self.storage[table] in (Storage.CELL, Storage.CLOSED)
        reaching = operations[operations["reaching"] > 0]
        kept, blocked = (frozenset(reaching[field].tolist()) for field in ("a", "result"))
        uses = np.array([operations[field] for field in ("result", "a", "b")])
        lifetimes = {
            table: (int(used[0]), int(used[-1]))
            for table in operations["result"][operations["fresh"] > 0].tolist()
            for used in [np.flatnonzero((uses == table).any(axis=0))]
        }
        return Program(operations, kept, blocked, lifetimes)
