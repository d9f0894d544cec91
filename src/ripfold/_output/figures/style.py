"""Colours and lettering that all figures share."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike

from ripfold._output.terminal import safe
from ripfold._results import Floats

# From Okabe and Ito's palette, whose colours stay apart for colour-blind readers.
WITHIN = "#0072b2"
BETWEEN = "#d55e00"
INK = "#1a1a1a"
GREY = "#5c5c5c"
RULE = "#c8c8c8"
BAND = "#efefef"

POINT = 1 / 72  # lengths are in inches, and sizes of type and lines in points
SIZE = 8.0
SMALL = 7.0

_PALEST = 0.12
_FAMILY = "DejaVu Sans"  # comes with Matplotlib
_SETTINGS: dict[str, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": [_FAMILY, "Arial", "Helvetica"],
    "font.size": SIZE,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "path.snap": False,
    # Journals ask for text that can be edited, and turn down Type 3 fonts.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_SETTINGS_IN_USE = threading.RLock()


@contextmanager
def house_style(salt: str = "ripfold") -> Iterator[None]:
    """Matplotlib's settings are global, so threads take turns, and the user's are put back.

    ``salt`` makes the ids in an SVG file the same on every run.
    """
    with (
        _SETTINGS_IN_USE,
        matplotlib.style.context(["default", _SETTINGS | {"svg.hashsalt": salt}]),
    ):
        yield


def shades(colour: str, probability: ArrayLike) -> Floats:
    """Tints as RGB rows. They are opaque, so that many faint marks never add up to a strong one."""
    strength = _PALEST + (1 - _PALEST) * np.clip(np.asarray(probability, dtype=float), 0, 1)
    return 1 - strength[:, None] * (1 - np.array(to_rgb(colour)))


def typeset(text: str) -> str:
    """The text report's numbers with proper signs; not for users' text."""
    text = re.sub(r"(?<=\d)-(?=\d)", "–", text).replace(" uM", " µM")
    return re.sub(r"-(?=\d)", "−", text)


def text_width(text: str, size: float = SIZE, weight: str = "normal") -> float:
    font = FontProperties(family=[_FAMILY], size=size, weight=weight)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] * POINT


def fitted(name: str, width: float, size: float = SIZE, weight: str = "normal") -> str:
    """A user's id, no wider than ``width``. What the font cannot draw is spelled out."""
    font = get_font(findfont(FontProperties(family=[_FAMILY], weight=weight)))
    text = "".join(c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in safe(name, 400))
    shown, kept = text, len(text)
    while kept > 2 and (excess := text_width(shown, size, weight) / width) > 1:
        # Long ids often differ only in their ends, so the middle goes.
        kept = max(min(kept - 1, int(kept / excess)), 2)
        shown = f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}"
    return shown
