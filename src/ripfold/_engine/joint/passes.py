"""The inside and outside passes over all rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, aligned_zeros, tally
from ripfold._engine.joint.cells import inside_cells, outside_cells
from ripfold._engine.joint.cost import inside_seconds, useful_threads
from ripfold._engine.joint.grammar import Variant, grammar
from ripfold._engine.joint.grid import NOWHERE, Extents, Side, place, side_name, weight_kind
from ripfold._engine.joint.layout import Layout, Purpose, Shape
from ripfold._engine.joint.program import BLOCK
from ripfold._engine.joint.terms import TERM, Workspace
from ripfold._engine.joint.wavefront import FINISHED, Row, run_rows
from ripfold._engine.simd import ROWS

EXTERIOR_ROW = -1

_THREADED_SECONDS = 0.03


class Derivatives(NamedTuple):
    """Of the total times a seed, in the shapes of the weights; and the arcs' shares of it."""

    weights: dict[str, Floats]  # by the names in the grammar
    hybrids: dict[str, Floats]
    row_arcs: Floats
    column_arcs: Floats


class Joint:
    """The sum over structures with several hybrids, or in a ``whole`` variant over all."""

    def __init__(
        self,
        variant: Variant,
        sides: tuple[Side, Side],
        extents: Extents,
        purpose: Purpose,
        threads: int,
        best: bool,
    ) -> None:
        self.rules, self.sides, self.best = grammar(variant), sides, best
        self.placement = place(*sides, extents, len(self.rules.contexts))
        self.grid, slots = self.placement[:2]
        shape = Shape(
            self.grid.rows,
            self.grid.order,
            row_arcs=len(slots["arc"]),
            column_arcs=len(slots["ARC"]),
            row_nestings=len(slots["nest"]),
            column_nestings=len(slots["NEST"]),
            row_stems=int(sides[0].stems.sum()),
            column_stems=int(sides[1].stems.sum()),
            hybrid_slots=self.placement.hybrid_slots,
        )
        self.rows = range(EXTERIOR_ROW, shape.rows if variant.enclosed else 0)
        worthwhile = inside_seconds(variant, shape) > _THREADED_SECONDS
        self._threads = useful_threads(variant, shape, threads) if worthwhile else 1
        self.layout = Layout(self.rules, shape, purpose, self._threads)
        self.memory = aligned_zeros(self.layout.size)
        self.running = np.full(2, -1)
        self._spaces: dict[tuple[bool, bool, int], Workspace] = {}
        self.table("one")[:] = 1
        for name in self.layout.weights[1:]:
            given = np.append(sides[name[0].isupper()].weight(side_name(name)), 0)  # 0 at NOWHERE
            self.table(name)[:] = given[slots[weight_kind(name)]]

    def table(self, name: str, adjoint: bool = False) -> Floats:
        number = self.rules.tables[name]
        start = self.layout.base[int(adjoint), number]
        return self.memory[start : start + self.layout.extent[number]]

    def workspace(self, i: int, whole_row: bool, thread: int = 0) -> Workspace:
        key = i == EXTERIOR_ROW, whole_row, thread
        if key not in self._spaces:
            grid, program = self.grid, self.rules.exterior if key[0] else self.rules.row
            base, step, wrap, cell_size, zero, scratch = self.layout.addresses(
                program, whole_row, thread
            )
            nested = len(grid.arc_entry) + 3  # the list of an arc is padded to fours
            most = max(grid.order**2, grid.rows, nested, len(grid.arc_first))
            self._spaces[key] = Workspace(
                program.operations,
                base,
                step,
                wrap,
                cell_size,
                self.layout.differentiated,
                terms=np.empty(max(most, len(grid.inner)), dtype=TERM),
                sources=np.zeros(3 * BLOCK, dtype=np.int64),
                weights=aligned_zeros(2 * BLOCK * BLOCK),
                running=self.running,
                zero=zero,
                scratch=scratch,
            )
        return self._spaces[key]

    def _blocks(self, i: int, stop: int) -> list[tuple[int, int, float]]:
        """The cells of a row before ``stop``, in blocks, each with about how much work it is."""
        first = max(i, 0)
        starts = range(first & -BLOCK, stop if stop > first else 0, BLOCK)
        runs = [(max(j, first), min(j + BLOCK, stop)) for j in starts]
        return [(a, b, (b - a) * ((a + b) / 2 - i + 8)) for a, b in runs]

    def _run(
        self, row: Callable[[int, int], Row], rows: range, report: Callable[[float], None]
    ) -> None:
        work = sum(work for i in rows for *_, work in self._blocks(i, self.grid.rows))
        run_rows(rows, row, self._threads, lambda done: report(min(done / work, 1.0)))

    def add_hybrids(self, name: str, weights: Floats) -> None:
        """Fill a table of hybrids, by its name in the grammar."""
        (np.maximum if self.best else np.add).at(
            self.table(name), self.placement.hybrid_slot, weights
        )

    def inside(self, report: Callable[[float], None]) -> float:
        """The total."""

        def row(i: int, thread: int) -> Row:
            space = self.workspace(i, False, thread)
            for start, stop, work in self._blocks(i, self.grid.rows):
                yield start // BLOCK, work
                inside_cells(self.memory, self.grid, space, i, start, stop, False, self.best)

        self._run(row, self.rows[::-1], report)
        return float(self.table("Z").max() if self.best else self.table("Z").sum())

    def replay(self, i: int, stop: int, thread: int = 0) -> Row:
        """Compute the cells of row i before ``stop`` again, and keep them all."""
        space = self.workspace(i, True, thread)
        for start, end, work in self._blocks(i, stop):
            yield -FINISHED, work / 4
            inside_cells(self.memory, self.grid, space, i, start, end, True, self.best)

    def outside(self, seed: float, report: Callable[[float], None]) -> Derivatives:
        memory, layout = self.memory, self.layout
        self.table("Z", adjoint=True)[0] = seed

        def row(i: int, thread: int) -> Row:
            yield from self.replay(i, self.grid.rows, thread)
            space = self.workspace(i, True, thread)
            for start, stop, work in reversed(self._blocks(i, self.grid.rows)):
                yield -(start // BLOCK), work * 3 / 4
                outside_cells(memory, self.grid, space, i, start, stop)
            yield 1, 0  # past every block: the row before has added its derivatives
            memory[layout.derivatives] += memory[layout.own_derivatives(thread)]
            memory[layout.own_derivatives(thread)] = 0

        self._run(row, self.rows, report)
        return Derivatives(
            {
                name: self._in_given_order(self.table(name, True), weight_kind(name))
                for name in layout.weights
                if layout.differentiated[self.rules.tables[name]]
            },
            {
                name: self.table(name, True)[self.placement.hybrid_slot]
                for name in self.rules.tables
                if name.startswith("H")
            },
            self._in_given_order(self.row_arc_shares("P", by_arc=True), "arc"),
            self._in_given_order(self.column_arc_shares(by_arc=True), "ARC"),
        )

    def _in_given_order(self, values: Floats, kind: str) -> Floats:
        slots = self.placement.slots[kind]
        return tally(slots[slots != NOWHERE], values[slots != NOWHERE])

    def row_arc_shares(self, name: str, by_arc: bool) -> Floats:
        """Value times adjoint of P or square: [arc], or [arc, matrix entry]."""
        shape = len(self.grid.arc_first), self.grid.size
        shares = np.zeros(shape[:1] if by_arc else shape)
        for s in self.rules.contexts:
            if f"{name}_{s}" in self.rules.tables:
                both = self.table(f"{name}_{s}"), self.table(f"P_{s}", adjoint=True)
                formula = "ae,ae->a" if by_arc else "ae,ae->ae"
                shares += np.einsum(formula, *(table.reshape(shape) for table in both))
        return shares

    def column_arc_shares(self, by_arc: bool) -> Floats:
        """Value times adjoint of Q: [arc], or [bundle, row in the bundle, arc]."""
        grid = self.grid
        shape = grid.group_start[-1], grid.lanes, len(grid.arc_entry), ROWS
        both = self.table("Q").reshape(shape), self.table("Q", adjoint=True).reshape(shape)
        return np.einsum("gcak,gcak->a" if by_arc else "gcak,gcak->gka", *both)
