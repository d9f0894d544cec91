"""The Boltzmann weights of one strand's loops, as the engine takes them."""

from typing import NamedTuple

import numpy as np

from ripfold._engine.arrays import Floats, aligned_zeros, round_up
from ripfold._engine.simd import LANES, WIDE

MAX_UNPAIRED = 30  # in an interior loop

# Interior loops by their unpaired bases on each side. The small ones have a weight of their own.
# The others factor into outer pair, sizes and inner pair, in three classes.
SMALL_LOOPS = ((0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (3, 2))
CLASSES = 3  # bulges, 1×n loops, all others: the smaller side, up to 2

# The planes. Those in which the pair closes the loop carry the scale of its two bases.
HAIRPIN, CLOSE, STEM, EXTERIOR, SMALL = range(5)
OUTER = SMALL + len(SMALL_LOOPS)
INNER = OUTER + CLASSES
PLANES = INNER + CLASSES


class LoopWeights(NamedTuple):
    """The factors of a multiloop or a kissing loop."""

    loop: float
    stem: float
    base: float


class StrandWeights(NamedTuple):
    """``planes[k, d, i]`` belongs to the pair (i, i + d − 1), and is 0 where that cannot form."""

    unpaired: Floats  # of each base, wherever it is unpaired
    planes: Floats
    sizes: Floats  # [left, right], of the interior loops that are not small
    multi: LoopWeights
    kissing: LoopWeights
    winding: float  # of each base that a hybrid holds in a kissing loop


def blank_planes(length: int, band: int) -> Floats:
    """Planes for pairs that span up to ``band`` bases. Vectors may run past a row's end."""
    shape = PLANES, band + 1, round_up(length + WIDE, LANES)
    return aligned_zeros(int(np.prod(shape))).reshape(shape)


def loop_planes() -> np.ndarray:
    """For [left, right] unpaired bases, the plane of the outer pair; −1 if the loop is too long."""
    left, right = np.indices((MAX_UNPAIRED + 1, MAX_UNPAIRED + 1))
    planes = OUTER + np.minimum(np.minimum(left, right), CLASSES - 1)
    planes[tuple(np.transpose(SMALL_LOOPS))] = np.arange(SMALL, OUTER)
    return np.where(left + right <= MAX_UNPAIRED, planes, -1)
