"""Results as text for people: the answer first, in 80 columns of plain characters."""

from collections.abc import Callable, Iterable
from typing import Any

from ripfold import _results as results
from ripfold._output.terminal import safe
from ripfold._output.text import ensemble, solution, structures
from ripfold._value import Result

_WRITERS: dict[type[Result], Callable[[Any], Iterable[str]]] = {
    results.Prediction: ensemble.prediction,
    results.Samples: ensemble.samples,
    results.Estimate: ensemble.estimate,
    results.Optimum: structures.optimum,
    results.Evaluation: structures.evaluation,
    results.Fold: structures.fold,
    results.Count: structures.count,
    results.Equilibrium: solution.equilibrium,
    results.MeltingCurve: solution.melting_curve,
}


def to_text(result: Result) -> str:
    """The report, with no final newline; the repr for a result that has none."""
    writer = _WRITERS.get(type(result))
    return "\n".join(safe(line).rstrip() for line in writer(result)) if writer else repr(result)
