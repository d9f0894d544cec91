"""The words around a drawing, so that it can be read on its own."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from matplotlib.collections import PolyCollection

from ripfold._output.contacts import Place, places
from ripfold._output.figures.marks import LEAST_PROBABILITY
from ripfold._output.figures.sheet import BADGE, MARGIN, WIDTH, Sheet
from ripfold._output.figures.style import (
    BETWEEN,
    GREY,
    SMALL,
    WITHIN,
    fitted,
    shades,
    text_width,
    typeset,
)
from ripfold._output.text import layout
from ripfold._results import Fold, MeltingCurve, Optimum, PairResult, Prediction

TITLE = 10.0
PAIRS = {"Probability within a strand": WITHIN, "between the strands": BETWEEN}
FAINT = f"Pairs of probability below {LEAST_PROBABILITY:g} are not drawn."

_LINE = 0.135
_COLUMNS = 125  # of small type, in a line of the sheet
_STEPS = 20


def title(sheet: Sheet, text: str, below: str) -> None:
    sheet.text(MARGIN, sheet.advance(0.2) + 0.08, text, size=TITLE, weight="bold")
    sheet.text(MARGIN, sheet.advance(0.24) + 0.07, below)


def heading(sheet: Sheet, result: Prediction | Optimum | MeltingCurve | Fold) -> None:
    strands = [result.rna] if isinstance(result, Fold) else [result.query, result.target]
    names = (fitted(rna.id, 6.2 / len(strands), TITLE, "bold") for rna in strands)
    title(sheet, " with ".join(names), answer(result))


def answer(result: Prediction | Optimum | MeltingCurve | Fold) -> str:
    """The first line of the text report."""
    return typeset(str(result).partition("\n")[0]).replace(" C", " °C")


def key(sheet: Sheet, colours: Mapping[str, str]) -> None:
    """A scale of probability for each of the named colours."""
    y, x, length = sheet.advance(0.24) + 0.12, MARGIN, 0.7
    edges = np.linspace(0, length, _STEPS + 1)[:-1]
    for name, colour in colours.items():
        label = f"{name}  0"
        sheet.text(x, y, label, size=SMALL)
        x += text_width(label, SMALL) + 0.04
        # Each step runs to the end, under the later ones, so that no seams show.
        steps = [
            [(x + at, y - 0.04), (x + length, y - 0.04), (x + length, y + 0.04), (x + at, y + 0.04)]
            for at in edges
        ]
        tints = shades(colour, np.linspace(0, 1, _STEPS))
        sheet.page.add_collection(PolyCollection(steps, facecolors=tints, linewidths=0))
        sheet.text(x + length + 0.04, y, "1", size=SMALL)
        x += length + 0.4


def describe(place: Place) -> str:
    text = f"query {layout.span(place.query)}, target {layout.span(place.target)}"
    if place.probability is not None:
        text += f", probability {layout.probability(place.probability)}"
    return typeset(text)


def site_list(sheet: Sheet, result: Prediction | Optimum, shown: Sequence[Place]) -> None:
    """What the numbers in the drawing stand for."""
    y = 0.0
    for k, place in enumerate(shown):
        if k % 2 == 0:
            y = sheet.advance(0.17) + 0.09
        x = MARGIN + k % 2 * (WIDTH - 2 * MARGIN) / 2
        sheet.badge(place.number, [(x + BADGE / 2, y)])
        sheet.text(x + BADGE + 0.05, y, describe(place), size=SMALL)
    if rest := len(places(result)) - len(shown):
        what = "site" if isinstance(result, Prediction) else "hybrid"
        text = f"and {rest} more {what}{'s' * (rest > 1)}"
        sheet.text(MARGIN + BADGE + 0.05, sheet.advance(0.17) + 0.09, text, size=SMALL, color=GREY)


def caption(sheet: Sheet, sentences: Iterable[str]) -> None:
    sheet.advance(0.06)
    for line in textwrap.wrap(" ".join(sentences).replace(" °C", "\N{NO-BREAK SPACE}°C"), _COLUMNS):
        sheet.text(MARGIN, sheet.advance(_LINE) + _LINE / 2, line, size=SMALL, color=GREY)


def caution(result: PairResult) -> list[str]:
    """The text report's warning as a sentence, if it has one."""
    words = " ".join(layout.warning(result)).split()
    return [f"{words[0]}: {' '.join(words[1:])}."] if words else []


def conditions(result: PairResult | Fold) -> Iterator[str]:
    """What the numbers hold for, and all that makes them an approximation."""
    if isinstance(result, Prediction) and result.ensemble == "all":
        yield "Probabilities are over all structures, bound or not."
    elif isinstance(result, Prediction) and result.binding is not None:
        yield "Probabilities assume that the strands are bound."
    if not isinstance(result, MeltingCurve):
        yield typeset(f"At {result.model.temperature:g} °C.")
    if isinstance(result, PairResult) and result.method == "pruned":
        text = "Pruned, an approximation"
        if cut := result.approximation:
            share = layout.percent(cut.left_out)
            text += f": by estimate, {share} of the bound ensemble is left out"
        yield f"{text}."
        yield from caution(result)
    if result.max_span is not None:
        yield f"A pair within a strand spans at most {result.max_span:,} nt."
