"""The report on a scan: a table to sort and filter, and a figure for each query."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ripfold._input.rna import Rna
from ripfold._output.figures.scan import notes, target_name
from ripfold._output.html.markup import tag
from ripfold._output.html.page import page, threshold
from ripfold._output.html.views import view
from ripfold._output.terminal import safe
from ripfold._output.text.drawings import duplex
from ripfold._scan.rows import Scan, ScanRow

_MOST_FIGURES = 30
_MOST_SKIPPED = 1000


class Hit(NamedTuple):
    """A row as ``scan.js`` gets it. There can be very many, so they travel as lists."""

    query: int  # its record
    record: int  # the target's
    rank: int
    target: str
    binding: float | None
    stage: str
    screen: float | None
    p: float | None
    fdr: float | None
    left_out: float | None
    sites: list[tuple[int, int, int, int, float]]
    from_start: list[int] | None
    duplex: str


def report(scan: Scan) -> str:
    data = {
        "queries": [(each.record, safe(each.id), len(each.sequence)) for each in scan.queries],
        "fields": Hit._fields,
        "rows": [_hit(row) for row in scan.rows],
    }
    return page(title(scan), summary(scan), _body(scan), "scan.js", data)


def title(scan: Scan) -> str:
    one = len(scan.queries) == 1
    return (
        f"Targets of {safe(scan.queries[0].id, 200) if one else f'{len(scan.queries):,} queries'}"
    )


def summary(scan: Scan) -> str:
    rough = " (approximate)" * any(row.method == "pruned" for row in scan.rows)
    counts = {"Targets": scan.targets, "rows": len(scan.rows), "skipped": len(scan.skipped)}
    return (
        ", ".join(f"{name} {count:,}" for name, count in counts.items())
        + f". Energies in kcal/mol{rough}."
    )


def _body(scan: Scan) -> Iterator[Element]:
    yield tag(
        "div",
        tag("label", "Query", tag("select", id="query")),
        tag("label", "Target", tag("input", id="search", type="search", placeholder="id or gene")),
        tag("label", "Stage", _select("stage", "joint", "screen")),
        tag("label", "Binding ≤", tag("input", id="most-binding", type="number", step="any")),
        tag("label", "FDR ≤", tag("input", id="most-fdr", type="number", step="any", min=0, max=1)),
        threshold("Site probability", 0),
        class_="controls fixed",
    )
    pager = tag(
        "div",
        tag("button", "Previous", type="button", id="previous"),
        tag("button", "Next", type="button", id="next"),
        tag("output", id="count"),
        tag("span", "Click a heading to sort, or a row for its duplex."),
        class_="controls",
    )
    table = tag("div", tag("table", tag("thead"), tag("tbody"), id="hits"), class_="scrolls")
    hits = tag("div", pager, table, tag("p", " ".join(notes(scan, scan.rows))), class_="hits")
    yield tag("noscript", "The table needs JavaScript.")
    yield tag("main", hits, tag("div", *_figures(scan), class_="views"))
    if scan.skipped:
        yield _skipped(scan)


def _select(name: str, *values: str) -> Element:
    options = (tag("option", value) for value in values)
    return tag("select", tag("option", "any", value=""), *options, id=name)


def _figures(scan: Scan) -> Iterator[Element]:
    for query in scan.queries[:_MOST_FIGURES]:
        alone = replace(scan, queries=(query,))
        yield view(alone, "sites", f"sites-{query.record}", data_query=query.record)
    if len(scan.queries) > _MOST_FIGURES:
        yield tag("p", f"The first {_MOST_FIGURES} queries have a figure.")


def _skipped(scan: Scan) -> Element:
    items = (
        tag("li", safe(f"{each.role} {each.record}, {each.id}: {each.reason}", 500))
        for each in scan.skipped[:_MOST_SKIPPED]
    )
    first = f"; the first {_MOST_SKIPPED:,}" * (len(scan.skipped) > _MOST_SKIPPED)
    heading = tag("summary", f"Skipped records ({len(scan.skipped):,}{first})")
    return tag("details", heading, tag("ul", *items))


def _hit(row: ScanRow) -> Hit:
    relative = None
    if row.locus and row.sites:
        relative = [row.locus.from_start_codon(at) for at in row.sites[0].target]
    return Hit(
        row.query_record,
        row.target_record,
        row.rank,
        safe(target_name(row)),
        _short(row.binding),
        row.stage,
        _short(row.screen_binding),
        _short(row.p_value),
        _short(row.fdr),
        _short(row.left_out),
        [(*site.query, *site.target, _short(site.probability)) for site in row.sites],
        relative,
        _duplex(row),
    )


def _short(value: float | None) -> Any:
    return None if value is None else float(f"{value:.9g}")


def _duplex(row: ScanRow) -> str:
    """A row keeps only the bases of its main site, so they are put back in their places."""
    if not (row.sites and row.site_bases):
        return ""
    site = row.sites[0]
    query, target = (
        Rna("", bases.rjust(max(positions), "N"))
        for bases, positions in zip(row.site_bases, zip(*site.pairs, strict=True), strict=True)
    )
    return "\n".join(duplex(query, target, site.pairs))
