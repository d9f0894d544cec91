"""A figure of a journal's page width, filled from the top down."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ripfold._output.figures.style import GREY, INK, SMALL, house_style

WIDTH = 7.0
MARGIN = 0.12
BADGE = 0.14  # the diameter of the circle around a site's number

# What a mark stands for, such as {"site": 2}; the report makes marks interactive by these.
Tag = dict[str, object]


class Picture(Figure):
    """A figure that shows itself in a notebook, which a plain one does only through pyplot."""

    def _repr_png_(self) -> bytes:
        return encoded(self, "png", dpi=self.dpi)


def encoded(figure: Figure, format: str, dpi: float = 300, salt: str = "ripfold") -> bytes:
    """The bytes of a file, with no date in them."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    buffer = io.BytesIO()
    with house_style(salt):
        figure.savefig(buffer, format=format, dpi=dpi, metadata=undated)
    return buffer.getvalue()


class Panel(NamedTuple):
    """Axes, and where they lie on the sheet."""

    axes: Axes
    left: float
    top: float
    width: float
    height: float

    def x(self, value: float) -> float:
        low, high = self.axes.get_xlim()
        return self.left + self.width * (value - low) / (high - low)

    def y(self, value: float) -> float:
        low, high = self.axes.get_ylim()
        return self.top + self.height * (high - value) / (high - low)


class Sheet:
    """Lengths are inches from the top left corner, so a drawing knows how much room a base has.

    ``page`` is a clear layer over all panels, in those coordinates, and ``top`` is where the next
    part goes.
    """

    def __init__(self) -> None:
        self.figure = Picture(dpi=150)
        self.page = self.figure.add_axes((0, 0, 1, 1), zorder=1, navigate=False, autoscale_on=False)
        self.page.set_axis_off()
        self.top = MARGIN
        self.tags: dict[Artist, Sequence[Tag]] = {}
        self._panels: list[Panel] = []
        self._badges: list[tuple[float, float]] = []

    def advance(self, height: float) -> float:
        """Take a strip of the sheet, and return its top."""
        self.top += height
        return self.top - height

    def panel(self, left: float, top: float, width: float, height: float, **shared: Any) -> Panel:
        axes = self.figure.add_axes((0, 0, 1, 1), **shared)
        axes.tick_params(labelsize=SMALL, length=2.5, width=0.5, pad=2, color=GREY)
        self._panels.append(Panel(axes, left, top, width, height))
        return self._panels[-1]

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        style.setdefault("va", "center_baseline")
        self.page.text(x, y, text, **style)

    def marks(self, axes: Axes, marks: Collection, tags: Sequence[Tag]) -> None:
        """Add marks, with a tag for each."""
        axes.add_collection(marks, autolim=False)
        self.tags[marks] = tags

    def badge(self, number: int, places: Iterable[tuple[float, float]]) -> None:
        """A site's number, in the first of ``places`` that no other has taken, if there is one."""
        for place in places:
            if all(math.dist(place, taken) > BADGE for taken in self._badges):
                self._badges.append(place)
                circle = Circle(place, BADGE / 2, fc="white", ec=INK, lw=0.5, zorder=5)
                self.tags[self.page.add_artist(circle)] = [{"site": number, "badge": ""}]
                self.text(*place, str(number), size=6, ha="center", zorder=6)
                return

    def finish(self) -> None:
        height = self.top + MARGIN
        self.figure.set_size_inches(WIDTH, height)
        self.page.set(xlim=(0, WIDTH), ylim=(height, 0))
        for panel in self._panels:
            bottom = 1 - (panel.top + panel.height) / height
            box = (panel.left / WIDTH, bottom, panel.width / WIDTH, panel.height / height)
            panel.axes.set_position(box)
