"""The survey's minimum over the loops that lead to a bond, against the obvious one."""

import numpy as np
import pytest

from ripfold import Model
from ripfold._engine.compiling import kernel
from ripfold._engine.strand import weights as plane
from ripfold._ensemble import factors
from ripfold._ensemble.pruning import survey
from ripfold._input.bases import MAX_LENGTH

RING = survey._RING
reach = kernel(survey._reach.py_func)


@pytest.mark.parametrize("row", [0, 3, 31, 70])
def test_the_best_key_of_each_class_of_loop(row):
    rng, width, tables = np.random.default_rng(row), 2 * RING, factors.energies(Model(), 1.0)
    keys = rng.integers(-(10**6), 10**6, (plane.CLASSES, RING, width + RING), dtype=np.int32)
    costs = rng.integers(10**5, size=tables.planes.shape, dtype=np.int32)
    reached = np.zeros((plane.CLASSES, width), dtype=np.int32)
    reach(tables, costs, survey._Recent(0.0, 0, keys, reached, 0.0), row)

    expected = np.full_like(reached, survey._NO_KEY)
    for (left, right), kind in np.ndenumerate(tables.planes - plane.OUTER):
        if kind >= 0 and left < row:
            earlier = keys[kind, (row - 1 - left) % RING, right + 1 : right + 1 + width]
            expected[kind] = np.minimum(expected[kind], earlier + costs[left, right])
    assert np.array_equal(reached, expected)


def test_two_positions_fit_in_an_origin():
    assert (MAX_LENGTH << survey._BASE_BITS | MAX_LENGTH) < 2**31
