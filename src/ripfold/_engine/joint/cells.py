"""The inside and the outside pass over a run of cells in one row."""

import numpy as np

from ripfold._engine.joint import program as op
from ripfold._engine.arrays import Floats
from ripfold._engine.compiling import kernel, routine
from ripfold._engine.simd import FLUSH_DENORMALS, swap_float_mode
from ripfold._engine.joint.sparse import (
    append_bundles,
    append_bundles_adjoint,
    exchange_column_arcs,
    nest,
    nest_adjoint,
)
from ripfold._engine.joint.terms import Grid, Workspace, adjoint_at, at, entry_terms, matrix_terms
from ripfold._engine.joint.triangles import (
    add,
    clear,
    dot,
    multiply,
    multiply_adjoint_left,
    multiply_adjoint_right,
)

# Typed values: Numba compiles a routine again for each literal that it is passed.
_YES, _NO = np.bool_(True), np.bool_(False)


@routine
def _matrices(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, i: int, j: int, best: bool
) -> None:
    for k in range(matrix_terms(grid, step["pattern"], i, j, _NO, space.terms)):
        term = space.terms[k]
        weight = memory[at(space, step["w1"], term.w1)] * memory[at(space, step["w2"], term.w2)]
        if weight == 0:
            continue
        result, a = at(space, step["result"], term.result), at(space, step["a"], term.a)
        b = at(space, step["b"], term.b)
        if step["family"] == op.SCALED:
            add(memory, result, weight, a, grid.size, best)
        elif step["family"] == op.PRODUCT:
            multiply(memory, result, weight, a, b, grid.order, best)
        else:
            value = weight * dot(memory, a, b, grid.size, best)
            memory[result] = max(memory[result], value) if best else memory[result] + value


@routine
def _matrices_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, i: int, j: int
) -> None:
    for k in range(matrix_terms(grid, step["pattern"], i, j, _YES, space.terms)):
        term = space.terms[k]
        w1, w2 = memory[at(space, step["w1"], term.w1)], memory[at(space, step["w2"], term.w2)]
        if w1 * w2 == 0:
            continue
        d_result = adjoint_at(space, step["result"], term.result)
        a, d_a = at(space, step["a"], term.a), adjoint_at(space, step["a"], term.a)
        b, d_b = at(space, step["b"], term.b), adjoint_at(space, step["b"], term.b)
        d_weight = 0.0
        if step["family"] == op.SCALED:
            add(memory, d_a, w1 * w2, d_result, grid.size, _NO)
            if space.differentiated[step["w1"]] or space.differentiated[step["w2"]]:
                d_weight = dot(memory, a, d_result, grid.size, _NO)
        elif step["family"] == op.PRODUCT:
            if space.differentiated[step["a"]]:
                multiply_adjoint_left(memory, d_a, w1, d_result, b, grid.order)
            if space.differentiated[step["b"]]:
                multiply_adjoint_right(memory, d_b, w1, a, d_result, grid.order, space.scratch)
        else:
            add(memory, d_a, w1 * memory[d_result], b, grid.size, _NO)
            add(memory, d_b, w1 * memory[d_result], a, grid.size, _NO)
            d_weight = memory[d_result] * dot(memory, a, b, grid.size, _NO)
        memory[adjoint_at(space, step["w1"], term.w1)] += w2 * d_weight
        memory[adjoint_at(space, step["w2"], term.w2)] += w1 * d_weight


@routine
def _entries(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, i: int, j: int, best: bool
) -> None:
    result, a = at(space, step["result"], j), at(space, step["a"], j)
    weights, weight_step = space.base[0, step["w1"]], space.step[0, step["w1"]]
    for k in range(entry_terms(grid, step["pattern"], step["lane"], i, j, space.terms)):
        term = space.terms[k]
        place = result + term.result
        value = memory[weights + weight_step * term.w1] * memory[a + term.a]
        memory[place] = max(memory[place], value) if best else memory[place] + value


@routine
def _entries_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, i: int, j: int
) -> None:
    d_result = adjoint_at(space, step["result"], j)
    a, d_a = at(space, step["a"], j), adjoint_at(space, step["a"], j)
    weights, weight_step = space.base[0, step["w1"]], space.step[0, step["w1"]]
    d_weights, d_weight_step = space.base[1, step["w1"]], space.step[1, step["w1"]]
    for k in range(entry_terms(grid, step["pattern"], step["lane"], i, j, space.terms)):
        term = space.terms[k]
        outside = memory[d_result + term.result]
        memory[d_a + term.a] += memory[weights + weight_step * term.w1] * outside
        if d_weight_step:
            memory[d_weights + term.w1] += memory[a + term.a] * outside


@kernel
def inside_cells(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    i: int,
    start: int,
    stop: int,
    again: bool,
    best: bool,
) -> None:
    """Fill the cells (i, start) to (i, stop − 1). ``again`` reuses the arcs of a first pass."""
    mode = swap_float_mode(FLUSH_DENORMALS)
    for j in range(start, stop):
        for table in range(len(space.cell_size)):
            clear(memory, at(space, table, j), space.cell_size[table])
        for step in space.operations:
            if again and not step["replayed"]:
                continue
            if step["family"] == op.BUNDLES:
                append_bundles(memory, grid, space, step, i, j, best)
            elif step["family"] == op.ENTRIES:
                _entries(memory, grid, space, step, i, j, best)
            elif step["family"] == op.NEST:
                closed, stored = at(space, step["result"], j), space.base[0, step["b"]]
                if not again:
                    nest(memory, grid, closed, space.base[0, step["w1"]], best)
                exchange_column_arcs(memory, grid, closed, stored, i, j, not again)
            else:
                _matrices(memory, grid, space, step, i, j, best)
    swap_float_mode(mode)


@kernel
def outside_cells(
    memory: Floats, grid: Grid, space: Workspace, i: int, start: int, stop: int
) -> None:
    """The adjoint of ``inside_cells``, from cell (i, stop − 1) down to (i, start)."""
    mode = swap_float_mode(FLUSH_DENORMALS)
    for j in range(stop - 1, start - 1, -1):
        for n in range(len(space.operations) - 1, -1, -1):
            step = space.operations[n]
            if step["family"] == op.BUNDLES:
                append_bundles_adjoint(memory, grid, space, step, i, j)
            elif step["family"] == op.ENTRIES:
                _entries_adjoint(memory, grid, space, step, i, j)
            elif step["family"] == op.NEST:
                closed, d_closed = (
                    at(space, step["result"], j),
                    adjoint_at(space, step["result"], j),
                )
                weights, d_weights = space.base[0, step["w1"]], space.base[1, step["w1"]]
                d_stored = space.base[1, step["b"]]
                exchange_column_arcs(memory, grid, d_closed, d_stored, i, j, _NO)
                nest_adjoint(memory, grid, closed, d_closed, weights, d_weights)
                exchange_column_arcs(memory, grid, d_closed, d_stored, i, j, _YES)
            else:
                _matrices_adjoint(memory, grid, space, step, i, j)
        for table in range(len(space.cell_size)):
            clear(memory, adjoint_at(space, table, j), space.cell_size[table])
    swap_float_mode(mode)
