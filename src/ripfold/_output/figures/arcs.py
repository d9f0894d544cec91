"""The paper's joint diagram: two backbones, arcs above and below, and bonds between."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.collections import LineCollection

from ripfold._output import contacts
from ripfold._output.contacts import Place
from ripfold._output.figures import captions
from ripfold._output.figures.backbone import LEFT, ROOM, Backbone, line_widths
from ripfold._output.figures.marks import Marks, numbered
from ripfold._output.figures.rulers import Stretch, letter_size
from ripfold._output.figures.sheet import MARGIN, Sheet
from ripfold._output.figures.style import BETWEEN, GREY, WITHIN, fitted, shades
from ripfold._results import Fold, Optimum, Pairs, Prediction

_WIDEST_STEP = 0.25
_LEAST_SHARE = 0.25  # of the width, for the shorter strand
_GAP = 0.62
_STUB = (0.06, 0.11)
_CLOSE_UP = 90  # bases


def joint(sheet: Sheet, result: Prediction) -> None:
    marks = [Marks.of(*each) for each in vars(contacts.all_pairs(result)).items()]
    notes = _diagram(sheet, result, marks, numbered(result))
    captions.caption(sheet, [*notes, captions.FAINT, *captions.conditions(result)])


def structure(sheet: Sheet, result: Prediction | Optimum) -> None:
    """One structure. That of an ensemble is shaded by the probabilities of its pairs."""
    known, chosen = vars(contacts.all_pairs(result)), vars(contacts.structure_pairs(result))
    marks = [Marks.of(kind, _weighted(chosen[kind], known[kind]), least=0) for kind in chosen]
    bonds = set(zip(marks[-1].first, marks[-1].second, strict=True))
    formed = [site for site in numbered(result) if bonds.intersection(site.pairs)]
    notes = _diagram(sheet, result, marks, formed)
    if isinstance(result, Prediction) and result.structure:
        notes.insert(0, "The structure of maximum expected accuracy.")
    captions.caption(sheet, [*notes, *captions.conditions(result)])


def fold(sheet: Sheet, result: Fold) -> None:
    """One strand: the ensemble above it, and the structure of lowest energy below."""
    step = min(ROOM / len(result.rna), _WIDEST_STEP)
    left = LEFT + (ROOM - step * len(result.rna)) / 2
    backbone = Backbone(Stretch.whole("strand", result.rna), left, step)
    captions.heading(sheet, result)
    backbone.arcs(sheet, Marks.of("strand", result.pairs), WITHIN, up=True, certain=False)
    backbone.band(sheet)
    best = Marks.of("strand", contacts.fold_pairs(result))
    backbone.arcs(sheet, best, GREY, up=False, certain=True)
    captions.key(sheet, {"Pair probability": WITHIN})
    about = "Above, the ensemble; below, the structure of lowest energy."
    captions.caption(sheet, [about, captions.FAINT, *captions.conditions(result)])


def _weighted(pairs: Pairs, known: Pairs) -> Pairs:
    """``pairs`` with their ``known`` probabilities, or 0 if too improbable to be listed."""
    listed = dict(zip(zip(known.first, known.second, strict=True), known.probability, strict=True))
    values = [listed.get(pair, 0.0) for pair in zip(pairs.first, pairs.second, strict=True)]
    return replace(pairs, probability=np.array(values))


def _diagram(
    sheet: Sheet, result: Prediction | Optimum, marks: Sequence[Marks], sites: Sequence[Place]
) -> list[str]:
    """Draw the whole strands, and the main site if bases do not fit. Return notes on that."""
    certain = isinstance(result, Optimum)
    query, target = Stretch.whole("query", result.query), Stretch.whole("target", result.target)
    longest = max(query.length, target.length)
    main = max(sites, key=lambda site: site.probability or len(site.pairs) * certain, default=None)
    captions.heading(sheet, result)
    backbones = _aligned(query, target, main)
    _complex(sheet, backbones, marks, sites, certain)
    notes = [] if backbones[0].step == backbones[1].step else ["The whole strands differ in scale."]
    if main and not letter_size(ROOM / longest):
        length = max(_CLOSE_UP, *(last - first + 11 for first, last in (main.query, main.target)))
        if length < 0.75 * longest:
            what = f"Close-up of {'hybrid' if certain else 'site'} {main.number}"
            sheet.text(MARGIN, sheet.advance(0.32) + 0.2, what, weight="bold")
            near = query.around(main.query, length), target.around(main.target, length)
            backbones = _aligned(*near, main, magnify=False)
            _complex(sheet, backbones, marks, sites, certain)
            if any(backbones[0].holds(marks[-1].first) != backbones[1].holds(marks[-1].second)):
                notes.append("Stubs are pairs with bases outside the close-up.")
    if not any(len(each.first) for each in marks):
        notes.append("There is no pair to draw.")
    elif not certain:
        captions.key(sheet, captions.PAIRS)
    captions.site_list(sheet, result, sites)
    return notes


def _aligned(
    query: Stretch, target: Stretch, site: Place | None, magnify: bool = True
) -> list[Backbone]:
    """The longer strand in the middle, and the other where the site's bonds stand upright."""
    step = min(ROOM / max(query.length, target.length), _WIDEST_STEP)
    backbones = []
    for stretch in (query, target):
        own = max(step, min(_LEAST_SHARE * ROOM / stretch.length, _WIDEST_STEP) * magnify)
        backbones.append(Backbone(stretch, LEFT + (ROOM - own * stretch.length) / 2, own))
    if site:
        short = int(target.length < query.length)
        moved, fixed = backbones[short], backbones[1 - short]
        middles = np.mean(site.pairs, axis=0)
        left = moved.left + fixed.x(middles[1 - short]) - moved.x(middles[short])
        left = np.clip(left, fixed.left, fixed.left + fixed.width - moved.width)
        backbones[short] = moved._replace(left=float(left))
    return backbones


def _complex(
    sheet: Sheet,
    backbones: Sequence[Backbone],
    marks: Sequence[Marks],
    sites: Sequence[Place],
    certain: bool,
) -> None:
    (query, target), (above, below, bonds) = backbones, marks
    _name(sheet, query)
    query.arcs(sheet, above, WITHIN, up=True, certain=certain)
    query.band(sheet)

    top = sheet.advance(_GAP)
    _bonds(sheet, query, target, bonds, certain)
    for site in sites:
        i, j = np.array(site.pairs[len(site.pairs) // 2])
        if query.holds(i) and target.holds(j):
            upper, lower = float(query.x(i)), float(target.x(j))
            along = [(upper + t * (lower - upper), top + t * _GAP) for t in (0.5, 0.25, 0.75)]
            sheet.badge(site.number, along)

    target.band(sheet)
    target.arcs(sheet, below, WITHIN, up=False, certain=certain)
    _name(sheet, target)


def _bonds(sheet: Sheet, query: Backbone, target: Backbone, bonds: Marks, certain: bool) -> None:
    """Lines across the strip that was taken last. One that leaves a close-up is only a stub."""
    bonds = bonds.where(query.holds(bonds.first) | target.holds(bonds.second))
    upper = np.column_stack((query.x(bonds.first), np.full(len(bonds.first), sheet.top - _GAP)))
    lower = np.column_stack((target.x(bonds.second), np.full(len(bonds.first), sheet.top)))
    for lost, far, near in (
        (~target.holds(bonds.second), lower, upper),
        (~query.holds(bonds.first), upper, lower),
    ):
        far[lost] = near[lost] + np.sign(far - near)[lost] * _STUB
    across, down = (lower - upper).T
    # Slanting lines lie closer to one another.
    spacing = max(query.step, target.step) * down / np.hypot(across, down)
    lines = LineCollection(
        list(np.stack((upper, lower), axis=1)),
        colors=shades(BETWEEN, bonds.probability),
        linewidths=line_widths(spacing),
    )
    sheet.marks(sheet.page, lines, bonds.tags(not certain))


def _name(sheet: Sheet, backbone: Backbone) -> None:
    role, rna = backbone.stretch.role, backbone.stretch.rna
    middle = backbone.left + backbone.width / 2
    room = 2 * min(middle - MARGIN, LEFT + ROOM - middle)
    name = f"{role} {fitted(rna.id, min(room - 0.5, 3))}" if rna.id != role else role
    sheet.text(middle, sheet.advance(0.16) + 0.08, name, ha="center")
