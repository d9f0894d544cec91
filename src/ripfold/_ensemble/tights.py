"""The probabilities of the paper's tight pieces, from an ensemble that derives all from them."""

import numpy as np

from ripfold._engine.arrays import Floats, Ints
from ripfold._engine.joint.triangles import coordinates
from ripfold._engine.simd import ROWS
from ripfold._ensemble.solving import Solution
from ripfold._results import Boxes, Pairs, Tights


def listed(query: tuple[Ints, Ints], target: tuple[Ints, Ints], probability: Floats) -> Boxes:
    """Pieces by their first and last bases, the most probable first."""
    order = np.lexsort((*target[::-1], *query[::-1], -probability))
    ranges = (np.column_stack(ends).astype(np.int64)[order] for ends in (query, target))
    return Boxes(next(ranges), next(ranges), np.minimum(probability[order], 1))


def find_tights(solution: Solution, inter: Pairs, bound: float, least: float) -> Tights:
    """The query is on the rows, and each base is a segment."""
    joint, end = solution.ensemble.joint, len(solution.plan.job.target.rna) - 1
    bond = listed((inter.first,) * 2, (inter.second,) * 2, inter.probability)
    if joint is None or not len(solution.ensemble.problem.boxes.first):
        return Tights(bond, bond, bond, bond)
    grid, (rows, columns), slots = joint.grid, joint.sides, joint.placement.slots
    first, last = coordinates(grid.order)

    def over_row_arcs(shares: Floats) -> Boxes:
        arc, place = np.nonzero((shares > 0) & (shares >= least))
        query = rows.first[slots["arc"][arc]], rows.last[slots["arc"][arc]]
        return listed(query, (end - last[place], end - first[place]), shares[arc, place])

    closed = joint.row_arc_shares("P", by_arc=False) * bound
    squares = joint.row_arc_shares("square", by_arc=False) * bound
    # Where every piece is a square, the difference is only rounding.
    triangles = np.where(closed - squares > 1e-12 * closed, closed - squares, 0)
    shares = joint.column_arc_shares(by_arc=False) * bound
    group, member, arc = np.nonzero((shares > 0) & (shares >= least))
    j = np.searchsorted(grid.group_start, group, side="right") - 1
    query = (group - grid.group_start[j]) * ROWS + member, j
    target = end - columns.last[slots["ARC"][arc]], end - columns.first[slots["ARC"][arc]]
    by_target = listed(query, target, shares[group, member, arc])
    return Tights(over_row_arcs(triangles), by_target, over_row_arcs(squares), bond)
