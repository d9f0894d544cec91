"""Where a scan's best targets bind each query."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ripfold._input.rna import Rna
from ripfold._output.figures import captions
from ripfold._output.figures.rulers import Stretch, rule
from ripfold._output.figures.sheet import MARGIN, Panel, Sheet, Tag
from ripfold._output.figures.style import (
    BAND,
    BETWEEN,
    GREY,
    INK,
    RULE,
    SMALL,
    fitted,
    shades,
    typeset,
)
from ripfold._output.text.layout import energy, percent
from ripfold._scan.rows import Scan, ScanQuery, ScanRow

_LEFT = 1.45
_ROOM = 4.1
_ROW = 0.135
_MOST_QUERIES = 4
_ROWS = 25  # for one query; several get fewer
_LEAST_ROWS = 8
_COUNTED = 100
_COLUMNS = {"kcal/mol": 6.08, "stage": 6.54, "FDR": 6.9}  # their right edges


def sites(sheet: Sheet, scan: Scan) -> None:
    queries = scan.queries[:_MOST_QUERIES]
    listed = max(_ROWS // max(len(queries), 1), _LEAST_ROWS)
    shown: list[ScanRow] = []
    for query in queries:
        rows = [row for row in scan.rows if row.query_record == query.record and row.sites]
        name = fitted(query.id, 6.5, captions.TITLE, "bold")
        if rows:
            best = f"the best {min(listed, len(rows))} of {scan.targets:,} targets"
            captions.title(sheet, name, f"Sites of {best} along the query")
            _query(sheet, query, rows[:_COUNTED], rows[:listed])
            shown += rows[:_COUNTED]
        else:
            captions.title(sheet, name, "No target binds this query.")
    if shown:
        captions.key(sheet, {"Site probability": BETWEEN})
    about = []
    if len(scan.queries) > _MOST_QUERIES:
        about.append(f"The first {_MOST_QUERIES} of {len(scan.queries):,} queries.")
    if any(len(row.sites) > 1 for row in shown):
        about.append("Thick bars are main sites, and thin bars further ones.")
    captions.caption(sheet, [*about, *notes(scan, shown)])


def target_name(row: ScanRow) -> str:
    gene = row.locus and row.locus.gene
    return f"{gene} ({row.target})" if gene and gene != row.target else row.target


def _query(
    sheet: Sheet, query: ScanQuery, counted: Sequence[ScanRow], rows: Sequence[ScanRow]
) -> None:
    stretch = Stretch.whole("query", Rna(query.id, query.sequence))
    counts = sheet.panel(_LEFT, sheet.advance(0.58), _ROOM, 0.5)
    height = _ROW * len(rows)
    bars = sheet.panel(_LEFT, sheet.advance(height + 0.38), _ROOM, height)
    _coverage(sheet, counts, stretch, counted)
    rule(sheet, bars, stretch, "bottom")
    bars.axes.set(xlim=stretch.limits, ylim=(len(rows) - 0.5, -0.5), yticks=[], axisbelow=True)
    bars.axes.spines["left"].set_visible(False)
    bars.axes.hlines(range(len(rows)), *stretch.limits, color=BAND, lw=0.6, zorder=0.5)
    _bars(sheet, bars, rows)
    for name, x in _COLUMNS.items():
        sheet.text(x, bars.top - _ROW / 2, name, size=SMALL, ha="right", color=GREY)
    for k, row in enumerate(rows):
        y = bars.y(k)
        sheet.text(MARGIN + 0.16, y, str(row.rank), size=SMALL, ha="right", color=GREY)
        sheet.text(MARGIN + 0.22, y, fitted(target_name(row), 1.05, SMALL), size=SMALL)
        fdr = "" if row.fdr is None else f"{row.fdr:.2f}" if row.fdr >= 0.01 else "<0.01"
        for text, x in zip((energy(row.binding), row.stage, fdr), _COLUMNS.values(), strict=True):
            sheet.text(x, y, typeset(text), size=SMALL, ha="right")


def _coverage(sheet: Sheet, panel: Panel, stretch: Stretch, rows: Sequence[ScanRow]) -> None:
    positions = np.arange(1, stretch.length + 1)
    first, last = np.array([row.sites[0].query for row in rows]).T[:, :, None]
    counts = ((first <= positions) & (positions <= last)).sum(axis=0)
    panel.axes.stairs(counts, np.arange(stretch.length + 1) + 0.5, fill=True, fc=RULE, lw=0)
    panel.axes.set(xlim=stretch.limits, xticks=stretch.numbers(_ROOM))
    panel.axes.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    panel.axes.tick_params(labelbottom=False)
    label = f"Main sites\nof the best {len(rows)}"
    sheet.text(MARGIN, panel.top + panel.height / 2, label, size=SMALL, va="center")
    sheet.tags[panel.axes.patch] = [{"ruler": f"query 1 {stretch.length}"}]


def _bars(sheet: Sheet, panel: Panel, rows: Sequence[ScanRow]) -> None:
    boxes, probabilities, edges, tags = [], [], [], list[Tag]()
    for k, row in enumerate(rows):
        # The main site comes first and is tallest, so further sites within it stay in sight.
        for place, site in enumerate(row.sites):
            left, right, half = site.query[0] - 0.5, site.query[1] + 0.5, 0.13 if place else 0.36
            boxes.append([(left, k - half), (right, k - half), (right, k + half), (left, k + half)])
            probabilities.append(site.probability)
            edges.append(GREY if place else INK)
            hit = f"{row.query_record} {row.target_record}"
            tags.append({"hit": hit, "p": f"{site.probability:.4g}"})
    tints = shades(BETWEEN, probabilities)
    bars = PolyCollection(boxes, facecolors=tints, edgecolors=edges, linewidths=0.3)
    sheet.marks(panel.axes, bars, tags)


def notes(scan: Scan, rows: Sequence[ScanRow]) -> Iterator[str]:
    """What the numbers in these rows hold for, and all that makes them an approximation."""
    if any(row.stage == "screen" for row in rows):
        yield "The screen allows one hybrid, so its energies do not compare with the joint stage's."
    yield typeset(f"At {scan.model.temperature:g} °C.")
    if pruned := [row.left_out or 0.0 for row in rows if row.method == "pruned"]:
        share = f"by estimate, the most left out of a bound ensemble is {percent(max(pruned))}"
        yield f"Pruned, an approximation: {share}."
    if spans := [row.max_span for row in rows if row.max_span is not None]:
        yield f"Pairs within a strand are limited to spans of {min(spans):,} nt."
