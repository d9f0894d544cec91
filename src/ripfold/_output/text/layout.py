"""Numbers, tables and paragraphs as the text reports write them."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Context, Decimal

from ripfold._energy.model import Model
from ripfold._input.rna import Rna
from ripfold._output.terminal import safe
from ripfold._results import PairResult

WIDTH = 80
NO_BINDING = "No binding: no pair can form between the strands."

_UNITS = ("M", "mM", "uM", "nM", "pM", "fM")
_ID_WIDTH = 40


def energy(value: float | None, sign: str = "") -> str:
    """To 0.01 kcal/mol, and never ``-0.00``."""
    return "none" if value is None or math.isnan(value) else f"{value:{sign}z.2f}"


def probability(value: float) -> str:
    return f"{value:.3f}" if value >= 0.001 or value <= 0 else f"{value:.1e}"


def molar(value: float | Decimal) -> str:
    """A concentration in mol/L, to three digits, in the unit that a lab would use."""
    rounded = Decimal(f"{value:.2e}")
    step = -(rounded.adjusted() // 3)
    if not rounded:
        return "0 M"
    if 0 <= step < len(_UNITS):
        return f"{float(rounded.scaleb(3 * step)):g} {_UNITS[step]}"
    return f"{rounded:.2e} M"


def caveat(result: PairResult) -> str:
    """What a headline adds if its number is not exact."""
    return " (approximate)" if result.method == "pruned" else ""


def headline(result: PairResult, binding: float | None, kd_factor: int = 1) -> str:
    """The answer: the binding energy and Kd."""
    if binding is None:
        return NO_BINDING
    # From the energy, since the Kd of a long duplex is too small for a float.
    kd = kd_factor * Decimal(binding / result.model._terms.rt).exp(Context(traps=[]))
    return f"Binding energy {energy(binding)} kcal/mol, Kd {molar(kd)}{caveat(result)}"


def warning(result: PairResult) -> list[str]:
    """What to read right after the answer, if most of the weight is missing from it."""
    if result.approximation is None or result.approximation.left_out <= 0.5:
        return []
    text = "pruning left out most of the weight, so binding is stronger than stated"
    return labelled("Caution", f"{text}; try a lower --tolerance, or shorter strands")


def span(ends: Sequence[int] | None) -> str:
    if ends is None:
        return ""
    return f"{ends[0]}-{ends[1]}" if ends[0] != ends[1] else str(ends[0])


def table(rows: Iterable[Sequence[str]], align: str) -> Iterator[str]:
    """Indented columns; ``align`` has ``<`` or ``>`` for each."""
    listed = list(rows)
    widths = [max(map(len, column)) for column in zip(*listed, strict=True)]
    for row in listed:
        cells = zip(row, align, widths, strict=True)
        yield "  " + "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells)


def labelled(label: str, text: str) -> list[str]:
    """A paragraph that hangs from its label."""
    first = f"{label:<8}"
    rest = " " * len(first)
    # Two columns are left for a comment sign.
    return textwrap.wrap(text, WIDTH - 2, initial_indent=first, subsequent_indent=rest)


def strand(label: str, rna: Rna) -> list[str]:
    return labelled(label, f"{safe(rna.id, _ID_WIDTH)}, {len(rna):,} nt")


def model_used(model: Model, *, temperature: bool = True) -> list[str]:
    """The parameters and temperature, and whatever else the user changed."""
    values = model.to_dict()
    parts = [f"preset {values['preset']}", safe(values["parameters"], _ID_WIDTH)]
    if temperature:
        parts.append(f"{model.temperature:g} C")
    usual = Model()
    for name in ("interaction", "dangles", "winding", "hybrid_init", "hybrid_scale", "association"):
        if (value := getattr(model, name)) != getattr(usual, name):
            parts.append(f"{name.replace('_', '-')} {value}")
    if model.kissing:
        parts.append("kissing " + ",".join(f"{value:g}" for value in model.kissing))
    return labelled("Model", ", ".join(parts))


def span_limit(max_span: int | None) -> list[str]:
    if max_span is None:
        return []
    return labelled("Limit", f"a pair within a strand spans at most {max_span:,} nt")


def provenance(result: PairResult, *, temperature: bool = True) -> Iterator[str]:
    """The strands, the model and the method, with all that makes the result an approximation."""
    yield from strand("Query", result.query)
    yield from strand("Target", result.target)
    yield from model_used(result.model, temperature=temperature)
    method = "exact" if result.method == "exact" else "pruned, an approximation"
    if cut := result.approximation:
        method += (
            f": {percent(cut.left_out)} of the bound ensemble's weight is left out, by estimate"
            f" (--tolerance {cut.tolerance:g})"
        )
    yield from labelled("Method", method)
    yield from span_limit(result.max_span)


def percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{100 * share:.2g}%"
