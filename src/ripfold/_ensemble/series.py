"""Several runs of the engine that make one result."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ripfold._ensemble import tasks
from ripfold._ensemble.job import Job
from ripfold._errors import RipfoldError
from ripfold._results import Estimate, PairResult, Prediction


def binding_of(job: Job, name: str) -> Prediction:
    """The free energies of one run, whose progress and errors carry its ``name``."""
    if report := job.progress:
        job = replace(job, progress=lambda stage, fraction: report(f"{name}: {stage}", fraction))
    try:
        return tasks.predict(job, energy_only=True)
    except RipfoldError as error:
        raise type(error)(f"{name}: {error}") from None


def how_computed(results: Collection[PairResult]) -> dict[str, Any]:
    """The ``method``, ``approximation`` and ``max_span`` of the whole: its roughest part's."""
    approximations = [each.approximation for each in results if each.approximation]
    return {
        "method": "pruned" if any(each.method == "pruned" for each in results) else "exact",
        "approximation": max(approximations, key=lambda each: each.left_out, default=None),
        "max_span": min((each.max_span for each in results if each.max_span), default=None),
    }


def estimate_series(estimates: Collection[Estimate]) -> Estimate:
    """What the runs take, one after another."""
    return replace(
        max(estimates, key=lambda each: each.memory),
        method="pruned" if any(each.method == "pruned" for each in estimates) else "exact",
        seconds=sum(each.seconds for each in estimates),
    )
