"""HTML is built as a tree, so that users' text can only ever be text."""

from typing import Any
from xml.etree.ElementTree import Element, tostring


def tag(name: str, /, *children: Element | str, **attributes: Any) -> Element:
    """An element. In the names of attributes, ``_`` stands for ``-``, and a last one is dropped."""
    named = {key.rstrip("_").replace("_", "-"): str(value) for key, value in attributes.items()}
    element = Element(name, named)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + child
        else:
            element.text = (element.text or "") + child
    return element


def serialise(element: Element) -> str:
    return tostring(element, encoding="unicode", method="html")
