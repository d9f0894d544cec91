"""Results as HTML: an interactive report in one file, or a static cell of a notebook."""

from typing import Any

from ripfold._output.html import notebook, scan, strands
from ripfold._scan.rows import Scan


def render_html(result: Any) -> str:
    return scan.report(result) if isinstance(result, Scan) else strands.report(result)


def notebook_html(result: Any) -> str:
    return notebook.cell(result)
