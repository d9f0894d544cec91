"""Where each joint table lies in one flat array, and so how much memory a run takes."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Ints, round_up
from ripfold._engine.joint.grammar import Grammar
from ripfold._engine.joint.grid import weight_kind
from ripfold._engine.joint.program import BLOCK, QUAD, Program, Storage
from ripfold._engine.joint.triangles import matrix_size
from ripfold._engine.simd import LANES, ROWS


class Purpose(IntEnum):
    """Each purpose needs all the tables of those before it."""

    TOTAL = 0
    TRACEBACK = 1
    PROBABILITIES = 2


class Shape(NamedTuple):
    rows: int
    order: int
    row_arcs: int
    column_arcs: int
    row_nestings: int
    column_nestings: int
    row_stems: int
    column_stems: int
    hybrid_slots: int


class Addresses(NamedTuple):
    """As in a ``Workspace``."""

    base: Ints
    step: Ints
    wrap: Ints
    cell_size: Ints
    zero: int
    scratch: int


class Layout:
    """Shared tables come first. Each thread then has its own rows, and its own derivatives."""

    def __init__(self, rules: Grammar, shape: Shape, purpose: Purpose, threads: int) -> None:
        self._rules, self._shape, self._purpose = rules, shape, purpose
        self._matrix = matrix_size(shape.order)
        self.size = 0
        self.base, self._step = np.zeros((2, 2, len(rules.storage)), dtype=np.int64)
        self.extent = np.zeros(len(rules.storage), dtype=np.int64)
        self.differentiated = np.ones(len(rules.storage), dtype=np.bool_)
        self.weights = [n for n, t in rules.tables.items() if rules.storage[t] is Storage.WEIGHT]
        self._zero = self._take(self._matrix)
        for name, table in rules.tables.items():
            self.extent[table], self._step[:, table] = self._extent(name, rules.storage[table])
            self.base[0, table] = self._take(self.extent[table])
            if name in self.weights:
                self.differentiated[table] = name.startswith(rules.differentiated)
            elif purpose is Purpose.PROBABILITIES:
                self.base[1, table] = self._take(self.extent[table])
        self._step[1, rules.tables["Z"]] = 0  # every total has the same adjoint
        start = self.size
        self._derived = [rules.tables[name] for name in self.weights]
        for table in self._derived:
            wanted = self.differentiated[table] and purpose is Purpose.PROBABILITIES
            self.base[1, table] = self._take(self.extent[table] if wanted else 1)
            self._step[1, table] *= wanted
        self.derivatives = slice(start, self.size)
        self._own_start, self._own_size = self.size, 0
        self._own_size = max(
            self._cells(program, purpose > Purpose.TOTAL, 0)[1]
            for program in (rules.row, rules.exterior)
        )
        self.size += threads * self._own_size

    def _take(self, size: int) -> int:
        start = self.size
        self.size += round_up(int(size), LANES)
        return start

    def _extent(self, name: str, storage: Storage) -> tuple[int, int]:
        """A shared table's size, and the step from one index to the next."""
        shape = self._shape
        cells = (shape.rows + 1) * shape.rows
        if name == "one":
            return 1, 0
        if storage is Storage.WEIGHT:
            return {
                "matrix": (cells, 1),
                "end": (shape.rows, 1),
                "arc": (shape.row_arcs, 1),
                "nest": (shape.row_nestings, 1),
                "MATRIX": (self._matrix, 0),
                "END": (self._matrix, 0),
                "ARC": (shape.column_arcs, 1),
                "NEST": (shape.column_nestings, 1),
            }[weight_kind(name)]
        bundled = int((np.arange(shape.rows) // ROWS + 1).sum()) * ROWS
        return {
            Storage.ROW_ARCS: (shape.row_arcs * self._matrix, self._matrix),
            Storage.COLUMN_ARCS: (bundled * len(self._rules.contexts) * shape.column_arcs, 0),
            Storage.HYBRIDS: (shape.hybrid_slots, 0),
            Storage.TOTALS: (cells, 1),
        }.get(storage, (0, 0))

    def own_derivatives(self, thread: int) -> slice:
        start = self._own_start + thread * self._own_size
        return slice(start, start + self.derivatives.stop - self.derivatives.start)

    def addresses(self, program: Program, whole_row: bool, thread: int) -> Addresses:
        """With ``whole_row``, every table keeps all the cells of the row."""
        return self._cells(program, whole_row, thread)[0]

    def _cells(self, program: Program, whole_row: bool, thread: int) -> tuple[Addresses, int]:
        base, step = self.base.copy(), self._step.copy()
        wrap = np.full_like(base, -1)
        own = self.own_derivatives(thread)
        base[1, self._derived] += own.start - self.derivatives.start
        cell_size = np.zeros_like(self.extent)
        arcs = round_up(QUAD * self._shape.column_arcs, LANES)
        sizes = {Storage.CELL: self._matrix, Storage.CLOSED: arcs}
        for table in program.lifetimes:
            cell_size[table] = sizes[self._rules.storage[table]]
        end = own.stop + self._matrix
        # Adjoints come first, in a place that values never use, since they must start at 0.
        for side in (1, 0) if self._purpose is Purpose.PROBABILITIES else (0,):
            spare: list[tuple[int, int]] = []  # the last use and the place of each passing matrix
            for table, (first, last) in program.lifetimes.items():
                kept = table in program.kept or (whole_row and side == 0)
                # The odd vector keeps the cells of a table from competing for one set of the cache.
                size = int(cell_size[table]) + LANES
                cells = self._shape.rows if kept else BLOCK if table in program.blocked else 1
                base[side, table], step[side, table] = end, size
                wrap[side, table] = -1 if kept else cells - 1
                if cells == 1 and not kept and self._rules.storage[table] is Storage.CELL:
                    # A place that was just used is still in the cache.
                    if spare and min(spare)[0] < first:
                        base[side, table] = spare.pop(spare.index(min(spare)))[1]
                    spare.append((last, base[side, table]))
                if base[side, table] == end:
                    end += size * min(cells, self._shape.rows)
            if side == 1:
                end = max(end, own.stop + self._adjoints_size(program))
        return Addresses(base, step, wrap, cell_size, self._zero, own.stop), end - own.start

    def _adjoints_size(self, program: Program) -> int:
        """The exterior row leaves room for the adjoints of the other rows."""
        if program is self._rules.row:
            return 0
        addresses = self._cells(self._rules.row, False, 0)[0]
        return int(addresses.base[0][addresses.cell_size > 0].min()) - addresses.scratch
