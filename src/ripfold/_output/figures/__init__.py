"""Results as Matplotlib figures. Neither pyplot nor a display is needed."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ripfold._errors import InputError
from ripfold._input.quantities import choice
from ripfold._input.text import quoted
from ripfold._output.figures import arcs, dotplot, melting, profile, scan
from ripfold._output.figures.sheet import Picture, Sheet, encoded
from ripfold._output.figures.style import house_style
from ripfold._output.files import Destination, atomic_write
from ripfold._results import Fold, MeltingCurve, Optimum, Prediction
from ripfold._scan.rows import Scan
from ripfold._value import Drawable

# The first of each is the usual one.
_DRAWINGS: dict[type[Drawable], dict[str, Callable[[Sheet, Any], None]]] = {
    Prediction: {
        "joint": arcs.joint,
        "profile": profile.joint,
        "dotplot": dotplot.joint,
        "structure": arcs.structure,
    },
    Optimum: {"structure": arcs.structure, "dotplot": dotplot.joint},
    Fold: {"arcs": arcs.fold, "profile": profile.fold, "dotplot": dotplot.fold},
    MeltingCurve: {"melting": melting.melting},
    Scan: {"sites": scan.sites},
}
_RESULTS: dict[str, type[Drawable]] = {
    "predict": Prediction,
    "mfe": Optimum,
    "fold": Fold,
    "equilibrium": MeltingCurve,
    "scan": Scan,
}


def kinds_of(result: Drawable) -> tuple[str, ...]:
    return tuple(_DRAWINGS[type(result)])


def compose(result: Drawable, kind: str | None = None) -> Sheet:
    """The figure, with what each of its marks stands for."""
    kinds = kinds_of(result)
    kind = kinds[0] if kind is None else choice("for this result, --plot-kind", kind, kinds)
    with house_style():
        sheet = Sheet()
        _DRAWINGS[type(result)][kind](sheet, result)
        sheet.finish()
    return sheet


def draw(result: Drawable, kind: str | None = None) -> Picture:
    return compose(result, kind).figure


def check_request(path: Destination, kind: str | None, command: str) -> None:
    """Refuse a file or a kind that the command cannot give, before its result is computed."""
    _format_of(path)
    if kind is not None:
        results = [_RESULTS[command]] if command in _RESULTS else _DRAWINGS
        kinds = dict.fromkeys(each for result in results for each in _DRAWINGS[result])
        choice("--plot-kind", kind, tuple(kinds))


def save_figure(result: Drawable, path: Destination, kind: str | None = None) -> None:
    """Write the figure in the format that the file's name implies, whole or not at all."""
    format = _format_of(path)
    content = encoded(draw(result, kind), format)
    with atomic_write(path, binary=True) as file:
        file.write(content)


def _format_of(path: Destination) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".svg", ".png", ".pdf"):
        name = quoted(os.fspath(path), 300)
        raise InputError(f"the name of a figure must end in .svg, .png or .pdf, unlike {name}")
    return suffix[1:]
