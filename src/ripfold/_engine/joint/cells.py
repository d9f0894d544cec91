"""The inside and the outside pass over a run of cells in one row."""

import numpy as np

from ripfold._engine.arrays import Floats
from ripfold._engine.compiling import NO, YES, inlined, kernel, routine
from ripfold._engine.joint import program as op
from ripfold._engine.joint.gaps import cross, cross_adjoint
from ripfold._engine.joint.sparse import (
    append_bundles,
    append_bundles_adjoint,
    exchange_column_arcs,
    nest,
    nest_adjoint,
)
from ripfold._engine.joint.terms import (
    Cells,
    Grid,
    Workspace,
    adjoint_at,
    at,
    entry_terms,
    matrix_terms,
)
from ripfold._engine.joint.triangles import (
    add,
    clear,
    dot,
    multiply,
    multiply_adjoint_left,
    multiply_adjoint_right,
)
from ripfold._engine.simd import FLUSH_DENORMALS, swap_float_mode

_BATCH = op.BLOCK  # matrices that are added to another in one pass over it


@routine
def _matrices(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells, best: bool
) -> None:
    count, batch = matrix_terms(grid, step["pattern"], cells, NO, space.terms), 0
    for k in range(count):
        term, following = space.terms[k], space.terms[min(k + 1, count - 1)]
        weight = memory[at(space, step["w1"], term.w1)] * memory[at(space, step["w2"], term.w2)]
        result, a = at(space, step["result"], term.result), at(space, step["a"], term.a)
        b = at(space, step["b"], term.b)
        if step["family"] == op.SCALED:
            space.sources[batch], memory[space.scratch + batch] = a, weight
            batch += weight != 0
            if batch and (batch == _BATCH or k + 1 == count or following.result != term.result):
                add(memory, result, space.sources[:batch], space.scratch, grid.size, best)
                batch = 0
        elif weight == 0:
            continue
        elif step["family"] == op.PRODUCT:
            coming = at(space, step["b"], following.b)
            multiply(memory, result, weight, a, b, coming, grid.order, best)
        else:
            value = weight * dot(memory, a, b, grid.size, best)
            memory[result] = max(memory[result], value) if best else memory[result] + value


@routine
def _matrices_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells
) -> None:
    count, batch = matrix_terms(grid, step["pattern"], cells, YES, space.terms), 0
    for k in range(count):
        term, following = space.terms[k], space.terms[min(k + 1, count - 1)]
        w1, w2 = memory[at(space, step["w1"], term.w1)], memory[at(space, step["w2"], term.w2)]
        d_result = adjoint_at(space, step["result"], term.result)
        a, d_a = at(space, step["a"], term.a), adjoint_at(space, step["a"], term.a)
        b, d_b = at(space, step["b"], term.b), adjoint_at(space, step["b"], term.b)
        d_weight = 0.0
        if step["family"] == op.SCALED:
            if w1 * w2 != 0 and space.differentiated[step["w1"]]:
                d_weight = w2 * dot(memory, a, d_result, grid.size, NO)
            space.sources[batch], memory[space.scratch + batch] = d_result, w1 * w2
            batch += w1 * w2 != 0
            if batch and (batch == _BATCH or k + 1 == count or following.a != term.a):
                add(memory, d_a, space.sources[:batch], space.scratch, grid.size, NO)
                batch = 0
        elif w1 == 0:
            continue
        elif step["family"] == op.PRODUCT:
            if space.differentiated[step["a"]]:
                multiply_adjoint_left(memory, d_a, w1, d_result, b, d_b, grid.order)
            if space.differentiated[step["b"]]:
                coming = at(space, step["b"], following.b)
                multiply_adjoint_right(
                    memory, d_b, w1, a, d_result, coming, grid.order, space.scratch
                )
        else:
            memory[space.scratch] = w1 * memory[d_result]
            for own, other in ((d_a, b), (d_b, a)):
                space.sources[0] = other
                add(memory, own, space.sources[:1], space.scratch, grid.size, NO)
            d_weight = memory[d_result] * dot(memory, a, b, grid.size, NO)
        memory[adjoint_at(space, step["w1"], term.w1)] += d_weight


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


@inlined
def _narrowed(grid: Grid, step: np.void, cells: Cells) -> Cells:
    i, first, last, low, high = cells
    if step["arced_a"] and step["reaching"]:
        low = min(max(low, grid.soonest[i]), high)
    return i, first, last, low, high


@inlined
def _clear(
    memory: Floats, space: Workspace, step: np.void, first: int, last: int, adjoint: bool
) -> None:
    table, space.running[0] = step["result"], -1
    for j in range(first, last if step["fresh"] else first):
        place = adjoint_at(space, table, j) if adjoint else at(space, table, j)
        clear(memory, place, space.cell_size[table])


@routine
def _apply(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    step: np.void,
    cells: Cells,
    again: bool,
    best: bool,
) -> None:
    cells = _narrowed(grid, step, cells)
    i, j = cells[:2]
    space.running[0], space.running[1] = step["family"], step["pattern"]
    if step["family"] == op.BUNDLES:
        append_bundles(memory, grid, space, step, cells, best)
    elif step["family"] == op.ENTRIES:
        _entries(memory, grid, space, step, i, j, best)
    elif step["family"] == op.NEST:
        closed, stored = at(space, step["result"], j), space.base[0, step["b"]]
        if not again:
            nest(memory, grid, closed, space.base[0, step["w1"]], best)
        exchange_column_arcs(memory, grid, closed, stored, i, j, not again)
    elif step["pattern"] == op.BEFORE and cells[4] <= j:
        cross(memory, grid, space, step, cells, best)
    else:
        _matrices(memory, grid, space, step, cells, best)


@routine
def _apply_adjoint(
    memory: Floats, grid: Grid, space: Workspace, step: np.void, cells: Cells
) -> None:
    cells = _narrowed(grid, step, cells)
    i, j = cells[:2]
    space.running[0], space.running[1] = step["family"], step["pattern"]
    if step["family"] == op.BUNDLES:
        append_bundles_adjoint(memory, grid, space, step, cells)
    elif step["family"] == op.ENTRIES:
        _entries_adjoint(memory, grid, space, step, i, j)
    elif step["family"] == op.NEST:
        closed, d_closed = at(space, step["result"], j), adjoint_at(space, step["result"], j)
        weights, d_weights = space.base[0, step["w1"]], space.base[1, step["w1"]]
        d_stored = space.base[1, step["b"]]
        exchange_column_arcs(memory, grid, d_closed, d_stored, i, j, NO)
        nest_adjoint(memory, grid, closed, d_closed, weights, d_weights)
        exchange_column_arcs(memory, grid, d_closed, d_stored, i, j, YES)
    elif step["pattern"] == op.BEFORE and cells[4] <= j:
        cross_adjoint(memory, grid, space, step, cells)
    else:
        _matrices_adjoint(memory, grid, space, step, cells)


@kernel
def inside_cells(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    i: int,
    first: int,
    last: int,
    again: bool,
    best: bool,
) -> None:
    """Fill the cells (i, first) to (i, last − 1) of a block; ``again`` from the stored arcs."""
    mode, block = swap_float_mode(FLUSH_DENORMALS), first & -op.BLOCK
    for step in space.operations:
        if step["reaching"]:
            _clear(memory, space, step, first, last, False)
            for low in range(max(i, 0) & -op.BLOCK, block, op.BLOCK):
                _apply(
                    memory, grid, space, step, (i, first, last, low, low + op.BLOCK), again, best
                )
    for j in range(first, last):
        for step in space.operations:
            if not step["reaching"]:
                _clear(memory, space, step, j, j + 1, False)
            if step["replayed"] or not again:
                _apply(memory, grid, space, step, (i, j, j + 1, block, j + 1), again, best)
    space.running[0] = -1
    swap_float_mode(mode)


@kernel
def outside_cells(
    memory: Floats, grid: Grid, space: Workspace, i: int, first: int, last: int
) -> None:
    """The adjoint of ``inside_cells``. It leaves the adjoints of the block's cell tables at 0."""
    mode, block = swap_float_mode(FLUSH_DENORMALS), first & -op.BLOCK
    for j in range(last - 1, first - 1, -1):
        for n in range(len(space.operations) - 1, -1, -1):
            step = space.operations[n]
            _apply_adjoint(memory, grid, space, step, (i, j, j + 1, block, j + 1))
            if not step["reaching"]:
                _clear(memory, space, step, j, j + 1, True)
    for n in range(len(space.operations) - 1, -1, -1):
        step = space.operations[n]
        if step["reaching"]:
            for low in range(max(i, 0) & -op.BLOCK, block, op.BLOCK):
                _apply_adjoint(memory, grid, space, step, (i, first, last, low, low + op.BLOCK))
            _clear(memory, space, step, first, last, True)
    space.running[0] = -1
    swap_float_mode(mode)
