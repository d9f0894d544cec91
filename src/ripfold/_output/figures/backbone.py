"""A strand as a band across the sheet, with arcs for its own pairs."""

from typing import NamedTuple

import numpy as np
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox
from numpy.typing import ArrayLike

from ripfold._output.figures.marks import Marks
from ripfold._output.figures.rulers import LETTER, Stretch, letter_size
from ripfold._output.figures.sheet import WIDTH, Sheet
from ripfold._output.figures.style import BAND, GREY, POINT, SMALL, shades, text_width
from ripfold._results import Floats

LEFT = 0.32
ROOM = WIDTH - 2 * LEFT

_NUMBERS = 0.13  # the height of their row
_NUMBER_SIZE = 6.0
_FINEST_GAPS = 2.5  # points between lines
_TALLEST_ARC = 1.0
# Heights that grow at least as the root of the span keep nested arcs from crossing.
_ARC_GROWTH = 0.7


class Backbone(NamedTuple):
    """A stretch that starts at ``left``, with bases ``step`` apart. The target runs 3'→5'."""

    stretch: Stretch
    left: float
    step: float

    @property
    def width(self) -> float:
        return self.step * self.stretch.length

    @property
    def is_reversed(self) -> bool:
        return self.stretch.role == "target"

    def x(self, position: ArrayLike) -> Floats:
        along = (np.asarray(position) - self.stretch.limits[0]) * self.step
        return self.left + (self.width - along if self.is_reversed else along)

    def holds(self, position: np.ndarray) -> np.ndarray:
        return (self.stretch.first <= position) & (position <= self.stretch.last)

    def band(self, sheet: Sheet) -> None:
        """Numbers on the side of the arcs, and bases, if they fit, on the side of the bonds."""
        size = letter_size(self.step)
        letters = (size + 2) * POINT if size else 0.0
        height = _NUMBERS + letters
        top = sheet.advance(height)
        sheet.page.add_artist(Rectangle((self.left, top), self.width, height, fc=BAND, lw=0))
        if size:
            y = top + letters / 2 + (0 if self.is_reversed else _NUMBERS)
            for position, base in self.stretch.bases():
                x = float(self.x(position))
                sheet.text(x, y, base, size=size, **LETTER)
        self._numbers(sheet, top + (letters if self.is_reversed else 0))
        ends = [
            "5′" if self.stretch.first == 1 else "…",
            "3′" if self.stretch.last == len(self.stretch.rna) else "…",
        ]
        left, right = reversed(ends) if self.is_reversed else ends
        sheet.text(self.left - 0.04, top + height / 2, left, size=SMALL, ha="right")
        sheet.text(self.left + self.width + 0.04, top + height / 2, right, size=SMALL)

    def _numbers(self, sheet: Sheet, top: float) -> None:
        ticks = []
        for position in self.stretch.numbers(self.width):
            x, width = float(self.x(position)), text_width(str(position), _NUMBER_SIZE)
            fits = x + width + 0.03 < self.left + self.width
            ticks.append([(x, top + 0.015), (x, top + _NUMBERS - 0.015)])
            start = x + 0.02 if fits else x - 0.02 - width
            sheet.text(start, top + _NUMBERS / 2, str(position), size=_NUMBER_SIZE, color=GREY)
        sheet.page.add_collection(LineCollection(ticks, colors=GREY, linewidths=0.4))

    def arcs(self, sheet: Sheet, marks: Marks, colour: str, *, up: bool, certain: bool) -> None:
        """Half ellipses, in a strip that is as high as they need."""
        marks = marks.where(self.holds(marks.first) | self.holds(marks.second))
        if not len(marks.first):
            sheet.advance(0.04)
            return
        starts, ends = self.x(marks.first), self.x(marks.second)
        radii = np.abs(ends - starts) / 2
        tallest = min(_TALLEST_ARC, max(0.7 * radii.max(), 0.35))
        heights = tallest * (radii / radii.max()) ** _ARC_GROWTH
        top = sheet.advance(tallest + 0.04)
        foot = sheet.top if up else top
        half = Path.arc(0, 180, n=2)
        paths = [
            half.transformed(Affine2D().scale(radius, -height if up else height).translate(x, foot))
            for x, radius, height in zip((starts + ends) / 2, radii, heights, strict=True)
        ]
        tints = shades(colour, marks.probability)
        arcs = PathCollection(paths, facecolors="none", edgecolors=tints, lw=line_widths(self.step))
        sheet.marks(sheet.page, arcs, marks.tags(not certain))
        # They are cut off where they leave a close-up.
        strip = Bbox.from_extents(LEFT, top, LEFT + ROOM, sheet.top)
        arcs.set_clip_box(TransformedBbox(strip, sheet.page.transData))


def line_widths(spacing: ArrayLike) -> Floats:
    """For the lines of a helix. Gaps too fine to see would only make it look paler than it is."""
    points = np.atleast_1d(spacing) / POINT
    apart, merged = np.minimum(0.45 * points, 2.0), np.maximum(1.1 * points, 0.7)
    return np.where(points > _FINEST_GAPS, apart, merged)
