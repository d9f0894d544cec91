"""How much a pruned run may spend. It follows the tolerance and the memory, never the clock."""

import math
from typing import NamedTuple

from ripfold._engine.arrays import round_up
from ripfold._engine.joint.cost import inside_seconds
from ripfold._engine.joint.grammar import Variant
from ripfold._engine.joint.layout import Shape
from ripfold._engine.simd import LANES
from ripfold._ensemble.job import DEFAULT_TOLERANCE

STEMS_PER_SEGMENT, ARCS_PER_STEM, NESTINGS_PER_STEM = 6, 4, 30

_LEAST_CELLS = 256
# Choices of cuts are priced as for this grammar.
_PRICED = Variant(True, True, True, True, False)


class Budget(NamedTuple):
    """A run stops short of its ``tolerance`` where that would pass a limit, or cost too much."""

    tolerance: float
    bonds: int
    boxes: int
    cells: int  # the segments of one strand times those of the other
    price: float  # the error in ln Z that a second of the inside pass must remove
    hasty: bool = False  # one pass each way may do for the survey

    @classmethod
    def of(cls, tolerance: float, shorter: int) -> "Budget":
        care = DEFAULT_TOLERANCE / min(max(tolerance, 1e-12), 0.5)
        return cls(
            tolerance,
            bonds=int(5000 * care**0.3) + 8 * shorter,
            boxes=int(2e5 * care**0.5),
            cells=int(6400 * care**0.4),
            price=0.03 / care**2,
        )

    def reduced(self) -> "Budget | None":
        """A step smaller, for a run that is short of memory."""
        if self.cells < _LEAST_CELLS:
            return None
        return self._replace(cells=self.cells * 4 // 5, boxes=self.boxes * 4 // 5)

    def most_segments(self, rows: int, columns: int) -> tuple[int, int]:
        """For strands of these lengths, one of them at a time."""
        even = math.isqrt(self.cells)
        return min(rows, 3 * even), min(columns, round_up(even * 5 // 4, LANES))

    def usual_shape(self, rows: int, columns: int) -> Shape:
        columns = min(columns, math.isqrt(self.cells) * 3 // 5)
        return _shape(min(rows, math.isqrt(self.cells) * 9 // 8), columns, fill=0.6)

    def largest_shapes(self, rows: int, columns: int) -> list[Shape]:
        rows, columns = self.most_segments(rows, columns)
        orders = range(LANES, columns + LANES, LANES)
        return [_shape(min(rows, self.cells // order), order, fill=1) for order in orders]

    def samples(self, several: float, length: int) -> int:
        """Enough to measure the loss, if structures with ``several`` sites have this share."""
        wanted = min(150 * several, 1.5e5 / length) / self.tolerance
        return int(min(max(wanted, 600), 20_000))


def _shape(rows: int, columns: int, fill: float) -> Shape:
    """Of the joint tables, if the arcs ``fill`` this share of their limit."""
    order = round_up(columns, LANES)
    stems = [int(fill * STEMS_PER_SEGMENT * max(count, 3 * LANES)) for count in (rows, columns)]
    arcs, nestings = (
        [count * ratio for count in stems] for ratio in (ARCS_PER_STEM, NESTINGS_PER_STEM)
    )
    slots = int(fill * rows * (rows + 8) * order * 2)
    return Shape(rows, order, arcs[0], arcs[1], nestings[0], nestings[1], stems[0], stems[1], slots)


def typical_seconds(rows: int, columns: int) -> float:
    return inside_seconds(_PRICED, _shape(rows, columns, fill=0.6))
