"""What every report has: one file that holds its own style, scripts and data."""

import base64
import hashlib
import json
from collections.abc import Iterable
from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element

from ripfold._output.html.markup import serialise, tag
from ripfold._version import __version__


def page(title: str, answer: str, body: Iterable[Element], script: str, data: Any) -> str:
    """``script`` names the file that runs after ``views.js``, and can read ``data``."""
    code = _asset("views.js") + _asset(script)
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    # The page can load nothing, and run no script but its own.
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    # Only "<" could end the element that holds the data.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", name="generator", content=f"ripfold {__version__}"),
        tag("title", title),
        tag("style", _asset("report.css")),
    )
    content = tag(
        "body",
        tag("header", tag("h1", title), tag("p", answer, id="answer")),
        *body,
        tag("footer", f"Made by ripfold {__version__}. Positions are 1-based, 5′→3′."),
        tag("div", id="tip", role="status", hidden=""),
        tag("script", text, type="application/json", id="data"),
        tag("script", code),
    )
    return f"<!DOCTYPE html>\n{serialise(tag('html', head, content, lang='en'))}\n"


def threshold(label: str, least: float) -> Element:
    """The slider that hides what is less probable."""
    slider = tag("input", id="threshold", type="range", min=least, max=1, step=0.01, value=least)
    return tag("label", f"{label} ≥ ", tag("output", f"{least:.2f}", id="threshold-value"), slider)


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")
