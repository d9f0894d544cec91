"""Pairs as dots, laid out as the upper half of the matrix of both strands joined."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Polygon, Rectangle
from matplotlib.transforms import Bbox

from ripfold._output import contacts
from ripfold._output.contacts import Place
from ripfold._output.figures import captions
from ripfold._output.figures.marks import Marks, numbered
from ripfold._output.figures.rulers import Stretch, rule
from ripfold._output.figures.sheet import BADGE, Panel, Sheet
from ripfold._output.figures.style import BAND, BETWEEN, GREY, POINT, RULE, WITHIN, fitted, shades
from ripfold._results import Fold, Optimum, Prediction

_LEFT = 0.2
_ROOM = 5.8  # for the panels of one row
_GAP = 0.24  # keeps the last number of one panel from the first of the next
_LABELS = 0.5
_LEAST_SHARE = 0.25
_LEAST_DOT = 1.8 * POINT
_ENLARGED = "Dots are drawn larger than one base."


def joint(sheet: Sheet, result: Prediction | Optimum) -> None:
    pairs, certain = contacts.all_pairs(result), isinstance(result, Optimum)
    query, target = Stretch.whole("query", result.query), Stretch.whole("target", result.target)
    share = query.length / (query.length + target.length)
    near = _ROOM * min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)
    far, right = _ROOM - near, _LEFT + near + _GAP
    captions.heading(sheet, result)
    top = sheet.advance(_LABELS + _ROOM + _GAP + 0.08) + _LABELS
    inter = sheet.panel(right, top, far, near)
    panels = {
        "query": sheet.panel(_LEFT, top, near, near, sharey=inter.axes),
        "target": sheet.panel(right, top + near + _GAP, far, far, sharex=inter.axes),
        "inter": inter,
    }
    _frame(sheet, panels["query"], query, query, top=True, right=False)
    _frame(sheet, panels["target"], target, target, top=False, right=True)
    _frame(sheet, inter, query, target, top=True, right=True)
    for kind, panel in panels.items():
        colour = BETWEEN if kind == "inter" else WITHIN
        _dots(sheet, panel, Marks.of(kind, getattr(pairs, kind)), colour, certain)
        if kind != "inter":
            _blank_lower_half(sheet, panel, f"within\nthe {kind}")
    sites = numbered(result)
    _outlines(sheet, inter, sites)
    notes = [_ENLARGED] * (min(near / query.length, far / target.length) < _LEAST_DOT)
    if not certain:
        captions.key(sheet, captions.PAIRS)
        notes.append(captions.FAINT)
    captions.site_list(sheet, result, sites)
    captions.caption(sheet, [*notes, *captions.conditions(result)])


def fold(sheet: Sheet, result: Fold) -> None:
    strand = Stretch.whole("strand", result.rna)
    captions.heading(sheet, result)
    panel = sheet.panel(_LEFT, sheet.advance(_LABELS + _ROOM + 0.08) + _LABELS, _ROOM, _ROOM)
    _frame(sheet, panel, strand, strand, top=True, right=True)
    panel.axes.plot(strand.limits, strand.limits, color=RULE, lw=0.5, zorder=0.9)
    _dots(sheet, panel, Marks.of("strand", result.pairs), WITHIN, certain=False)
    best = Marks.of("strand", contacts.fold_pairs(result))
    _dots(sheet, panel, best, GREY, certain=True, mirrored=True)
    captions.key(sheet, {"Pair probability": WITHIN})
    notes = ["Above the diagonal, the ensemble; below, the structure of lowest energy."]
    notes += [_ENLARGED] * (_ROOM / strand.length < _LEAST_DOT)
    captions.caption(sheet, [*notes, captions.FAINT, *captions.conditions(result)])


def _frame(
    sheet: Sheet, panel: Panel, rows: Stretch, columns: Stretch, *, top: bool, right: bool
) -> None:
    axes = panel.axes
    axes.spines[:].set_visible(True)
    axes.set_axisbelow(True)
    axes.grid(color=BAND, lw=0.5)
    axes.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
    axes.tick_params(top=top, labeltop=top, right=right, labelright=right)
    if top:
        rule(sheet, panel, columns, "top")
        axes.xaxis.set_label_position("top")
        axes.set_xlabel(_label(columns, panel.width))
    if right:
        rule(sheet, panel, rows, "right")
        axes.yaxis.set_label_position("right")
        axes.set_ylabel(_label(rows, panel.height), rotation=270, va="bottom")
    axes.set(xlim=columns.limits, ylim=rows.limits[::-1])


def _label(stretch: Stretch, width: float) -> str:
    role = "" if stretch.role in ("strand", stretch.rna.id) else f"{stretch.role} "
    return f"{role}{fitted(stretch.rna.id, width - 0.8)}, 5′→3′"


def _dots(
    sheet: Sheet, panel: Panel, marks: Marks, colour: str, certain: bool, mirrored: bool = False
) -> None:
    base = np.array([panel.x(1) - panel.x(0), panel.y(1) - panel.y(0)])
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * np.maximum(1, _LEAST_DOT / base) / 2
    centres = np.column_stack((marks.first, marks.second))[:, None, :: 1 if mirrored else -1]
    tints = shades(colour, marks.probability)
    dots = PolyCollection(list(centres + corners), facecolors=tints, linewidths=0)
    sheet.marks(panel.axes, dots, marks.tags(not certain))


def _blank_lower_half(sheet: Sheet, panel: Panel, label: str) -> None:
    corners = [(0, 1), (0, 0), (1, 0)]
    half = Polygon(corners, transform=panel.axes.transAxes, fc=BAND, lw=0, zorder=0.9)
    panel.axes.add_artist(half)
    sheet.text(panel.left + 0.08, panel.top + panel.height - 0.08, label, color=GREY, va="bottom")


def _outlines(sheet: Sheet, panel: Panel, sites: Sequence[Place]) -> None:
    """A box around each site, and its number where that hides no other site."""
    boxes = [
        Bbox.from_extents(
            panel.x(site.target[0] - 0.5),
            panel.y(site.query[0] - 0.5),
            panel.x(site.target[1] + 0.5),
            panel.y(site.query[1] + 0.5),
        ).padded(1.5 * POINT)
        for site in sites
    ]
    radius = BADGE / 2 + POINT
    inside = Bbox.from_bounds(panel.left, panel.top, panel.width, panel.height).padded(-BADGE / 2)
    for site, box in zip(sites, boxes, strict=True):
        outline = Rectangle((box.x0, box.y0), box.width, box.height, fill=False, ec=GREY, lw=0.4)
        sheet.tags[sheet.page.add_artist(outline)] = [{"site": site.number}]
        x, y = (box.x0 + box.x1) / 2, (box.y0 + box.y1) / 2
        places = [(box.x0 - radius, y), (box.x1 + radius, y), (x, box.y0 - radius)]
        # A hybrid runs from the lower left to the upper right, so the other corners are free.
        places += [(x, box.y1 + radius), (box.x0 + 2 * radius, box.y0 + 2 * radius)]
        others = [other.padded(BADGE / 2) for other in boxes if other is not box]
        places.sort(key=lambda place: sum(other.contains(*place) for other in others))
        sheet.badge(site.number, (place for place in places if inside.contains(*place)))
