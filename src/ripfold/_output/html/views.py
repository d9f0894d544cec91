"""A figure as inline SVG, in which each mark says what it stands for."""

from xml.etree.ElementTree import Element, fromstring

from matplotlib.collections import Collection

from ripfold._output.figures import compose
from ripfold._output.figures.sheet import Sheet, Tag, encoded
from ripfold._output.html.markup import tag
from ripfold._value import Drawable

_TITLES = {
    "joint": "Joint diagram",
    "structure": "One structure",
    "arcs": "Arc diagram",
    "dotplot": "Dot plot",
    "profile": "Base by base",
    "melting": "Melting curve",
    "sites": "Sites along the query",
}


def view(result: Drawable, kind: str, name: str, **attributes: object) -> Element:
    """The figure of that ``kind`` with a button that saves it. ``name`` is unique in the page."""
    svg = _tagged(compose(result, kind), name)
    svg.attrib |= {"role": "img", "aria-label": _TITLES[kind]}
    button = tag("button", "Download SVG", type="button", data_download=f"ripfold-{name}.svg")
    caption = tag("figcaption", tag("h2", _TITLES[kind]), button)
    return tag("figure", caption, svg, id=name, **attributes)


def _tagged(sheet: Sheet, name: str) -> Element:
    """Matplotlib can wrap each mark in a link, which here only carries its tag into the SVG."""
    tags: list[Tag] = []
    for artist, own in sheet.tags.items():
        links = [str(len(tags) + k) for k in range(len(own))]
        tags += own
        if isinstance(artist, Collection):
            artist.set_urls(links)
        else:
            artist.set_url(*links)
    svg = fromstring(encoded(sheet.figure, "svg", salt=name))
    for element in svg.iter():
        _plain(element)
    for parent in list(svg.iter()):
        parent[:] = [
            part
            for child in parent
            if child.tag not in ("metadata", "style")
            for part in (_unwrapped(child, tags) if child.tag == "a" else [child])
        ]
    # In place of the style sheet, which would apply to the whole page.
    svg.set("stroke-linejoin", "round")
    return svg


def _plain(element: Element) -> None:
    """No namespaces, no indentation, and no ids that every figure would have."""
    element.tag = element.tag.rpartition("}")[2]
    element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    element.tail = None
    if element.tag != "text":
        element.text = None
    if element.tag == "g":
        element.attrib.pop("id", None)
    if "d" in element.attrib:
        element.set("d", " ".join(element.attrib["d"].split()))


def _unwrapped(link: Element, tags: list[Tag]) -> list[Element]:
    for mark in link:
        mark.attrib |= {f"data-{k}": str(v) for k, v in tags[int(link.attrib["href"])].items()}
    return list(link)
