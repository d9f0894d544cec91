"""Binding and accessibility along each strand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ripfold._output.contacts import Place, present
from ripfold._output.figures import captions
from ripfold._output.figures.marks import numbered
from ripfold._output.figures.rulers import Stretch, rule
from ripfold._output.figures.sheet import BADGE, MARGIN, Panel, Sheet
from ripfold._output.figures.style import BETWEEN, INK, SMALL, WITHIN, fitted, shades
from ripfold._results import Bases, Floats, Fold, Prediction

_LEFT = 0.78
_ROOM = 6.0
_MOST_STEPS = 400  # more would merge on paper
_CLOSE_UP = 100  # bases
_ALONE = tuple(shades(WITHIN, [0.35])[0])
_ROW = BADGE + 0.02


def joint(sheet: Sheet, result: Prediction) -> None:
    sites, notes = numbered(result), []
    captions.heading(sheet, result)
    for role in ("query", "target"):
        whole = Stretch.whole(role, getattr(result, role))
        bases: Bases = present(getattr(result, f"{role}_bases"))
        stretches = [whole]
        if whole.length > _MOST_STEPS and sites:
            stretches.append(whole.around(getattr(sites[0], role), _CLOSE_UP))
        for stretch in stretches:
            name = (
                role if whole.rna.id == role else f"{role} {fitted(whole.rna.id, 4, weight='bold')}"
            )
            name += "" if stretch is whole else ", close-up of site 1"
            sheet.text(MARGIN, sheet.advance(0.2) + 0.1, name, weight="bold")
            _site_bars(sheet, stretch, sites)
            bound = _track(sheet, stretch, "Bound", 0.6)
            _steps(bound, stretch, bases.bound, fill=True, fc=BETWEEN, ec=BETWEEN, lw=0.4)
            bound.axes.tick_params(labelbottom=False)
            bound.axes.set_xticks(stretch.numbers(_ROOM))
            unpaired = _accessibility(sheet, stretch, bases.unpaired_free, 0.6)
            if result.binding is not None:
                _steps(unpaired, stretch, _binned(bases.unpaired, stretch), ec=INK, lw=0.6)
        notes += _averaged(whole)
    _key(sheet, result)
    captions.site_list(sheet, result, sites)
    captions.caption(sheet, [*notes, *captions.conditions(result)])


def fold(sheet: Sheet, result: Fold) -> None:
    strand = Stretch.whole("strand", result.rna)
    captions.heading(sheet, result)
    _accessibility(sheet, strand, result.unpaired, 1.2)
    about = "The probability of each base being unpaired."
    captions.caption(sheet, [about, *_averaged(strand), *captions.conditions(result)])


def _key(sheet: Sheet, result: Prediction) -> None:
    handles: list[Artist] = [
        Patch(fc=BETWEEN, label="Paired with the other strand"),
        Patch(fc=_ALONE, label="Unpaired in the strand alone"),
    ]
    if result.binding is not None:
        handles.append(Line2D([], [], color=INK, lw=0.6, label="Unpaired with the other present"))
    sheet.page.legend(
        handles=handles,
        ncols=len(handles),
        loc="center left",
        bbox_to_anchor=(MARGIN, sheet.advance(0.2) + 0.08),
        bbox_transform=sheet.page.transData,
        borderaxespad=0,
        borderpad=0,
        frameon=False,
        fontsize=SMALL,
    )


def _track(sheet: Sheet, stretch: Stretch, label: str, height: float) -> Panel:
    panel = sheet.panel(_LEFT, sheet.advance(height + 0.13) + 0.03, _ROOM, height)
    panel.axes.set(xlim=stretch.limits, ylim=(0, 1.03))
    panel.axes.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    panel.axes.set_ylabel(label, size=SMALL)
    sheet.tags[panel.axes.patch] = [{"ruler": f"{stretch.role} {stretch.first} {stretch.last}"}]
    return panel


def _accessibility(sheet: Sheet, stretch: Stretch, unpaired: Floats, height: float) -> Panel:
    panel = _track(sheet, stretch, "Unpaired", height)
    _steps(panel, stretch, _binned(unpaired, stretch), fill=True, fc=_ALONE, lw=0)
    rule(sheet, panel, stretch, "bottom")
    sheet.advance(0.26)
    return panel


def _steps(panel: Panel, stretch: Stretch, values: Floats, **style: Any) -> None:
    edges = np.arange(stretch.first, stretch.last + 2) - 0.5
    baseline = 0 if style.get("fill") else None
    panel.axes.stairs(values[stretch.first - 1 : stretch.last], edges, baseline=baseline, **style)


def _bin_width(stretch: Stretch) -> int:
    return 1 if stretch.length <= _MOST_STEPS else 5 * -(-stretch.length // (3 * _MOST_STEPS))


def _binned(values: Floats, stretch: Stretch) -> Floats:
    """Each base with the mean of its bin."""
    bins = np.arange(len(values)) // _bin_width(stretch)
    return (np.bincount(bins, values) / np.bincount(bins))[bins]


def _averaged(stretch: Stretch) -> list[str]:
    width = _bin_width(stretch)
    return [f"Along the whole {stretch.role}, Unpaired is averaged over {width} nt."] * (width > 1)


def _site_bars(sheet: Sheet, stretch: Stretch, sites: Sequence[Place]) -> None:
    """A numbered bar over each site's bases, in as few rows as keep them apart."""
    step, rows = _ROOM / stretch.length, list[list[tuple[float, float]]]()
    for site in sites:
        first, last = getattr(site, stretch.role)
        first, last = max(first, stretch.first), min(last, stretch.last)
        if first > last:
            continue
        left, width = _LEFT + (first - stretch.first) * step, (last - first + 1) * step
        start, end = left - BADGE - 0.04, left + width + 0.02
        free = (k for k, row in enumerate(rows) if all(b < start or end < a for a, b in row))
        if (k := next(free, len(rows))) == len(rows):
            rows.append([])
        rows[k].append((start, end))
        y = sheet.top + (k + 0.5) * _ROW
        bar = Rectangle((left, y - 0.02), max(width, 0.01), 0.04, fc=INK, lw=0)
        sheet.tags[sheet.page.add_artist(bar)] = [{"site": site.number}]
        sheet.badge(site.number, [(left - BADGE / 2 - 0.02, y)])
    sheet.advance(len(rows) * _ROW)
