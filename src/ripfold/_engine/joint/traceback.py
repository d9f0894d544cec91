"""From the joint total back to arcs, hybrids and the weights of each strand.

Only P and Q outlive their row, so all samples are traced together, a row at a time, and each row
that one of them needs is computed again.
"""

import math
from collections.abc import Callable

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.choices import Chooser, State, remainder, threshold
from ripfold._engine.compiling import NO, ZERO, kernel, routine
from ripfold._engine.joint import program as op
from ripfold._engine.joint.grid import weight_kind
from ripfold._engine.joint.passes import Joint
from ripfold._engine.joint.program import Storage
from ripfold._engine.joint.terms import (
    Grid,
    Workspace,
    at,
    bundle,
    entry_terms,
    matrix_terms,
)
from ripfold._engine.joint.triangles import coordinates, entry
from ripfold._engine.simd import ROWS

# One number of a table: at ``offset`` from the place of ``index``, in the cell (``row``, ``j``).
ITEM = np.dtype(
    [(name, np.int64) for name in ("sample", "table", "row", "j", "index", "offset")]
    + [("total", np.float64), ("rest", np.float64)]
)
_MOST_PARTS = 4  # that one choice leads to
_NEW = -1.0  # the rest of an item whose threshold is not drawn yet
_DONE = -2  # the row of an item that is resolved
_CLOSED, _ROW_ARCS = Storage.CLOSED.value, Storage.ROW_ARCS.value
_WEIGHT, _HYBRIDS = Storage.WEIGHT.value, Storage.HYBRIDS.value


@routine
def _chosen(item: np.void, term: float, best: bool) -> bool:
    item["rest"] = remainder(item["rest"], term, best)
    if item["rest"] < 0:
        item["total"] = term / item["total"]
    return item["rest"] < 0


@routine
def _part(parts: Ints, k: int, table: int, row: int, j: int, index: int, offset: int) -> None:
    parts[k, 0], parts[k, 1], parts[k, 2], parts[k, 3], parts[k, 4] = table, row, j, index, offset


@routine
def _matrices(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    step: np.void,
    item: np.void,
    ends: tuple[int, int],
    parts: Ints,
    best: bool,
) -> bool:
    i, j, (h, l) = item["row"], item["j"], ends
    family, order = step["family"], grid.order
    for k in range(
        matrix_terms(grid, step["pattern"], (i, j, j + 1, ZERO, j + 1), NO, space.terms)
    ):
        term = space.terms[k]
        if term.result != item["index"]:
            continue
        weight = memory[at(space, step["w1"], term.w1)] * memory[at(space, step["w2"], term.w2)]
        a, b = at(space, step["a"], term.a), at(space, step["b"], term.b)
        for c in range(grid.size if family == op.TOTAL else 1 + (family == op.PRODUCT) * (l - h)):
            left, right = item["offset"], ZERO
            if family == op.TOTAL:
                left, right = c, c
            elif family == op.PRODUCT:
                left, right = entry(order, h, h + c), entry(order, h + c, l)
            if _chosen(item, weight * memory[a + left] * memory[b + right], best):
                _part(parts, ZERO, step["a"], i, term.a, term.a, left)
                _part(parts, ZERO + 1, step["b"], i, term.b, term.b, right)
                _part(parts, ZERO + 2, step["w1"], i, j, term.w1, ZERO)
                _part(parts, ZERO + 3, step["w2"], i, j, term.w2, ZERO)
                return True
    return False


@routine
def _entries(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    step: np.void,
    item: np.void,
    parts: Ints,
    best: bool,
) -> bool:
    i, j = item["row"], item["j"]
    if step["family"] == op.NEST:
        arc, lane = divmod(item["offset"], op.QUAD)
        start, count = grid.nested_start[arc], grid.nested_start[arc + 1] - grid.nested_start[arc]
        for k in range(count):
            term = space.terms[k]
            term.result, term.a, term.w1 = item["offset"], grid.nested[start + k] + lane, start + k
    else:
        count = entry_terms(grid, step["pattern"], step["lane"], i, j, space.terms)
    for k in range(count):
        term = space.terms[k]
        if term.result == item["offset"]:
            value = memory[at(space, step["a"], j) + term.a]
            if _chosen(item, memory[at(space, step["w1"], term.w1)] * value, best):
                _part(parts, ZERO, step["a"], i, j, j, term.a)
                _part(parts, ZERO + 1, step["w1"], i, j, term.w1, ZERO)
                return True
    return False


@routine
def _bundles(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    step: np.void,
    item: np.void,
    ends: tuple[int, int],
    closed: int,
    parts: Ints,
    best: bool,
) -> bool:
    i, j, (h, l) = item["row"], item["j"], ends
    hybrids = step["pattern"] == op.HYBRIDS_INSIDE
    for group in range((i + 1) // ROWS, j // ROWS + 1):
        starts, tights = bundle(grid, hybrids, step["lane"], group, j)
        for c in range(h, l + 1 if starts >= 0 else h):
            for e in range(grid.end_start[starts + c], grid.end_start[starts + c + 1]):
                if grid.ends[e] != l:
                    continue
                for a in range(max(group * ROWS, i + 1), min(group * ROWS + ROWS, j + 1)):
                    left, slot = entry(grid.order, h, c), tights + ROWS * e + a % ROWS
                    term = memory[at(space, step["a"], a) + left] * memory[at(space, step["w1"], e)]
                    if _chosen(item, term * memory[space.base[0, step["b"]] + slot], best):
                        _part(parts, ZERO, step["a"], i, a, a, left)
                        if hybrids:
                            _part(parts, ZERO + 1, step["b"], i, j, j, slot)
                        else:
                            _part(parts, ZERO + 1, closed, a, j, j, op.QUAD * e + step["lane"])
                        return True
    return False


@kernel
def _trace_row(
    memory: Floats,
    grid: Grid,
    space: Workspace,
    i: int,
    items: np.ndarray,
    count: int,
    storage: Ints,
    closed: int,
    ends: Ints,
    parts: Ints,
    log_probability: Floats,
    state: State,
    best: bool,
) -> int:
    """Resolve the items of row i, and those that they lead to, until there is no room for more."""
    n = 0
    while n < count <= len(items) - _MOST_PARTS:
        item = items[n]
        n += 1
        if item["row"] != i:
            continue
        table = item["table"]
        if item["rest"] == _NEW:
            item["total"] = memory[at(space, table, item["index"]) + item["offset"]]
            item["rest"] = threshold(item["total"], state, best)
        place = min(item["offset"], grid.size - 1)
        where, found = (ends[0, place], ends[1, place]), False
        for k in range(_MOST_PARTS):
            parts[k, 0] = 0
        for step in space.operations:
            if found or step["result"] != table:
                continue
            if step["family"] == op.BUNDLES:
                found = _bundles(memory, grid, space, step, item, where, closed, parts, best)
            elif step["family"] == op.ENTRIES or step["family"] == op.NEST:
                found = _entries(memory, grid, space, step, item, parts, best)
            else:
                found = _matrices(memory, grid, space, step, item, where, parts, best)
        # The content of a row arc may start in any later row.
        item["row"] = _DONE if found else i + 1
        if found:
            log_probability[item["sample"]] += math.log(item["total"])
        for part in parts:
            if part[0]:
                new, kind = items[count], storage[part[0]]
                count += 1
                new["sample"], new["table"], new["rest"] = item["sample"], part[0], _NEW
                new["row"], new["j"], new["index"], new["offset"] = (
                    part[1],
                    part[2],
                    part[3],
                    part[4],
                )
                if kind == _ROW_ARCS:
                    new["row"], new["j"] = grid.arc_first[part[3]], item["j"]
                    while grid.arcs_from[new["j"], grid.rows] > part[3]:
                        new["j"] -= 1
                elif kind in (_WEIGHT, _HYBRIDS):
                    new["row"] = _DONE
    return count


def trace(
    joint: Joint, samples: Ints, chooser: Chooser, report: Callable[[float], None]
) -> dict[str, tuple[Ints, Ints]]:
    """What the samples are made of: for each name, which sample takes which index.

    The names are those of the weights and hybrid tables in the grammar, "arc" and "ARC". An index
    is into the caller's arrays, but for a hybrid it is a slot.
    """
    grid, rules, layout = joint.grid, joint.rules, joint.layout
    count = len(samples)
    items = np.zeros(64 * count, dtype=ITEM)
    roots = items[:count]
    roots["sample"], roots["table"], roots["rest"] = samples, rules.tables["Z"], _NEW
    roots["index"] = chooser.among(samples, joint.table("Z"))
    roots["row"], roots["j"] = np.divmod(roots["index"] - grid.rows, grid.rows)
    storage = np.array([kind.value for kind in rules.storage])
    ends, parts = np.array(coordinates(grid.order)), np.zeros((_MOST_PARTS, 5), dtype=np.int64)
    choices = (storage, rules.tables["closed"], ends, parts)
    draws = chooser.log_probability, chooser.state, chooser.best
    for done, i in enumerate(joint.rows):
        waiting = items["j"][:count][items["row"][:count] == i]
        for _ in joint.replay(i, waiting.max(initial=-1) + 1):
            report(done / len(joint.rows))
        while (items["row"][:count] == i).any():
            if count > len(items) // 2:
                items = np.concatenate((items, np.zeros_like(items)))
            space = joint.workspace(i, True)
            count = _trace_row(joint.memory, grid, space, i, items, count, *choices, *draws)
        left = items[:count][items["row"][:count] > i]
        stuck = (left["rest"] != _NEW) & (storage[left["table"]] != _ROW_ARCS)
        if (stuck | (left["row"] > left["j"])).any():
            raise ArithmeticError("the traceback found no term for a joint weight")

    items, found = items[:count], {}
    for name, table in rules.tables.items():
        own = items[items["table"] == table]
        if name in layout.weights[1:]:
            slot = own["index"] if name[0].islower() or name == "NEST" else own["offset"]
            if weight_kind(name).lower() != "arc":
                found[name] = own["sample"], joint.placement.slots[weight_kind(name)][slot]
        elif storage[table] == _HYBRIDS:
            found[name] = own["sample"], own["offset"]
    for kind, stored in (("arc", _ROW_ARCS), ("ARC", _CLOSED)):
        own = items[storage[items["table"]] == stored]
        arcs = own["index"] if kind == "arc" else own["offset"] // op.QUAD
        found[kind] = own["sample"], joint.placement.slots[kind][arcs]
    return found
