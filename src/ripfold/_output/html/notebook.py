"""A result in a notebook's cell: small, with no script, and nothing that styles other cells."""

import base64
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ripfold._output.figures import draw
from ripfold._output.figures.scan import target_name
from ripfold._output.figures.sheet import encoded
from ripfold._output.html import scan, strands
from ripfold._output.html.markup import serialise, tag
from ripfold._output.terminal import safe
from ripfold._output.text.layout import energy, span
from ripfold._scan.rows import Scan

_ROWS = 10
_DPI = 110


def cell(result: strands.Reported | Scan) -> str:
    parts = list(_hits(result) if isinstance(result, Scan) else _text(result))
    if strands.has_figures(result):
        # An image has no ids to clash with other cells', and shows in notebooks not yet trusted.
        image = base64.b64encode(encoded(draw(result), "png", _DPI)).decode()
        source = f"data:image/png;base64,{image}"
        parts.append(tag("img", src=source, alt="The result's figure", style="max-width: 100%"))
    return serialise(tag("div", *parts, class_="tex2jax_ignore mathjax_ignore"))


def _text(result: strands.Reported) -> Iterator[Element]:
    answer, _, rest = str(result).partition("\n")
    yield tag("details", tag("summary", tag("b", answer)), tag("pre", rest))


def _hits(result: Scan) -> Iterator[Element]:
    yield tag("p", tag("b", scan.title(result)), f". {scan.summary(result)}")
    lines = [("query", "rank", "target", "binding", "stage", "FDR", "query site", "target site")]
    for row in result.rows[:_ROWS]:
        ends = (row.sites[0].query, row.sites[0].target) if row.sites else (None, None)
        fdr = "" if row.fdr is None else f"{row.fdr:.2g}"
        names = safe(row.query, 60), str(row.rank), safe(target_name(row), 60)
        lines.append((*names, energy(row.binding), row.stage, fdr, span(ends[0]), span(ends[1])))
    rows = (
        tag("tr", *(tag("td" if k else "th", text) for text in line))
        for k, line in enumerate(lines)
    )
    yield tag("table", *rows)
    if len(result.rows) > _ROWS:
        yield tag("p", f"The first {_ROWS} rows; to_pandas() has them all.")
