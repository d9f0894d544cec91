"""Positions and bases along a strand."""

from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from ripfold._input.rna import Rna
from ripfold._output.figures.sheet import Panel, Sheet
from ripfold._output.figures.style import POINT

LETTER = {"family": "monospace", "ha": "center"}

_LEAST_LETTER = 5.0
_LARGEST_LETTER = 9.0
_NUMBER_ROOM = 0.5


class Stretch(NamedTuple):
    """Positions ``first`` to ``last`` of a strand, 1-based."""

    role: str
    rna: Rna
    first: int
    last: int

    @classmethod
    def whole(cls, role: str, rna: Rna) -> "Stretch":
        return cls(role, rna, 1, len(rna))

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    @property
    def limits(self) -> tuple[float, float]:
        return self.first - 0.5, self.last + 0.5

    def around(self, span: tuple[int, int], length: int) -> "Stretch":
        """As many as ``length`` bases, with ``span`` as near their middle as the ends allow."""
        first = max(min((sum(span) - length) // 2 + 1, self.last - length + 1), self.first)
        return self._replace(first=first, last=min(first + length - 1, self.last))

    def bases(self) -> list[tuple[int, str]]:
        return list(enumerate(self.rna.sequence[self.first - 1 : self.last], self.first))

    def numbers(self, width: float) -> list[int]:
        """Round positions that have room over ``width``, and the strand's start."""
        count = max(int(width / _NUMBER_ROOM), 1)
        locator = MaxNLocator(count, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        values = {round(each) or 1 for each in locator.tick_values(self.first - 1, self.last)}
        return sorted(each for each in values if self.first <= each <= self.last) or [self.first]


def letter_size(step: float, upright: bool = False) -> float | None:
    """The size of type for bases ``step`` apart, in a row or a column; None if none is legible."""
    size = step / POINT * (1.1 if upright else 1.35)
    return min(size, _LARGEST_LETTER) if size >= _LEAST_LETTER else None


def rule(sheet: Sheet, panel: Panel, stretch: Stretch, side: str) -> None:
    """Number the "top", "bottom" or "right" of a panel, and letter it where there is room."""
    upright = side == "right"
    axis, room = (panel.axes.yaxis, panel.height) if upright else (panel.axes.xaxis, panel.width)
    axis.set_ticks(stretch.numbers(room))
    step = room / stretch.length
    if size := letter_size(step, upright):
        axis.set_tick_params(pad=size + 3)
        gap = (3.5 + size / 2) * POINT
        for k, (_, base) in enumerate(stretch.bases()):
            along = (k + 0.5) * step
            x, y = {
                "top": (along, -gap),
                "bottom": (along, panel.height + gap),
                "right": (panel.width + gap, along),
            }[side]
            sheet.text(panel.left + x, panel.top + y, base, size=size, **LETTER)
