"""The report on one pair of strands, or on one strand."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from ripfold._input.rna import Rna
from ripfold._output.contacts import Place, places
from ripfold._output.figures import kinds_of
from ripfold._output.figures.captions import answer, caution, describe
from ripfold._output.figures.marks import LEAST_PROBABILITY
from ripfold._output.html.markup import tag
from ripfold._output.html.page import page, threshold
from ripfold._output.html.views import view
from ripfold._output.terminal import safe
from ripfold._output.text.drawings import duplex
from ripfold._results import Floats, Fold, MeltingCurve, Optimum, Prediction

Reported = Prediction | Optimum | Fold | MeltingCurve


def report(result: Reported) -> str:
    strands = _strands(result)
    sites = places(result) if isinstance(result, Prediction | Optimum) else []
    data = {
        "strands": {
            role: {"sequence": rna.sequence, "tracks": _tracks(result, role)}
            for role, rna in strands.items()
        },
        "sites": [site._asdict() | {"text": f"{_name(site)}: {describe(site)}"} for site in sites],
    }
    title = " with ".join(safe(rna.id, 200) for rna in strands.values())
    return page(title, answer(result), _body(result, sites), "strands.js", data)


def has_figures(result: object) -> bool:
    return not isinstance(result, Prediction) or result.pairs is not None


def _body(result: Reported, sites: list[Place]) -> Iterator[Element]:
    if not isinstance(result, Fold):
        yield from (tag("p", tag("strong", text)) for text in caution(result))
    kinds = kinds_of(result) if has_figures(result) else ()
    if kinds and isinstance(result, Prediction | Fold):
        hint = tag("span", "Point at a pair, a site or a base to light it in every view.")
        yield tag("div", threshold("Probability", LEAST_PROBABILITY), hint, class_="controls fixed")
    cards = []
    if sites and isinstance(result, Prediction | Optimum):
        cards = [tag("aside", *(_card(result, site) for site in sites), id="sites")]
    views = tag("div", *(view(result, kind, kind) for kind in kinds), class_="views")
    yield tag("main", *cards, views)
    text = tag("summary", "The report as text"), tag("pre", str(result))
    yield tag("details", *text, **({} if kinds else {"open": ""}))


def _card(result: Prediction | Optimum, site: Place) -> Element:
    drawing = tag("pre", "\n".join(duplex(result.query, result.target, site.pairs)))
    parts = tag("h2", _name(site)), tag("p", describe(site)), drawing
    return tag("section", *parts, data_site=site.number, tabindex=0)


def _name(site: Place) -> str:
    return f"{'Hybrid' if site.probability is None else 'Site'} {site.number}"


def _strands(result: Reported) -> dict[str, Rna]:
    if isinstance(result, Fold):
        return {"strand": result.rna}
    return {"query": result.query, "target": result.target}


def _tracks(result: Reported, role: str) -> dict[str, Any]:
    """What the page tells of a base that is pointed at."""
    tracks: dict[str, Floats] = {}
    if isinstance(result, Fold):
        tracks = {"unpaired": result.unpaired}
    elif bases := getattr(result, f"{role}_bases", None):
        tracks = {"bound": bases.bound, "unpaired alone": bases.unpaired_free}
    return {name: values.round(3).tolist() for name, values in tracks.items()}
