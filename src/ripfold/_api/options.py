"""The keyword arguments that the public functions share, checked and turned into a job."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, Literal, TypedDict

from ripfold._energy.model import Model
from ripfold._ensemble.job import Job
from ripfold._errors import InputError
from ripfold._input.constraints import RegionLike
from ripfold._input.evidence import build_strand, check_pair
from ripfold._input.quantities import choice, number, whole_number
from ripfold._input.rna import Strand
from ripfold._input.sequences import SequenceLike, read_pair
from ripfold._input.shape import ShapeLike
from ripfold._input.text import Source
from ripfold._resources import available_memory, usable_cores
from ripfold._units import parse_size

_MAX_THREADS = 1024


class EvidenceOptions(TypedDict, total=False):
    """The model, and what is known of the strands. None is the same as leaving a key out."""

    model: Model | None
    query_constraint: Source | None
    target_constraint: Source | None
    query_shape: ShapeLike | None
    target_shape: ShapeLike | None
    query_region: RegionLike | None
    target_region: RegionLike | None
    max_span: int | None


class Options(EvidenceOptions, total=False):
    """The same, and how to compute."""

    method: Literal["auto", "exact", "pruned"]
    tolerance: float | None
    threads: int | None
    max_memory: str | int | None
    progress: Callable[[str, float], None] | None


def check_names(options: Mapping[str, Any], allowed: Any) -> None:
    """Refuse a keyword that the TypedDict ``allowed`` lacks, as Python would for a signature."""
    for name in options.keys() - allowed.__optional_keys__:
        hint = "".join(
            f"; did you mean {close!r}?"
            for close in difflib.get_close_matches(name, allowed.__optional_keys__, n=1)
        )
        if name in (field.name for field in fields(Model)):
            hint = f"; write model=ripfold.Model({name}=...)"
        raise TypeError(f"unexpected keyword argument {name!r}{hint}")


def checked_model(model: Model | None) -> Model:
    if not isinstance(model, Model | None):
        raise InputError(f"model must be a ripfold.Model, not {model!r:.60}")
    return model or Model()


def checked_span(max_span: int | None) -> int | None:
    return None if max_span is None else whole_number("--max-span", max_span, 1, 10**9)


def checked_method(given: Mapping[str, Any]) -> Literal["auto", "exact", "pruned"]:
    return choice("--method", given.get("method", "auto"), ("auto", "exact", "pruned"))


def checked_threads(given: Mapping[str, Any]) -> int:
    return whole_number("--threads", given.get("threads", usable_cores()), 1, _MAX_THREADS)


def strands_from(
    query: SequenceLike, target: SequenceLike | None, options: Mapping[str, Any]
) -> tuple[Strand, Strand]:
    """Both strands, read and given their evidence."""
    max_span = checked_span(options.get("max_span"))
    first, second = (
        build_strand(
            rna,
            role,
            options.get(f"{role}_constraint"),
            options.get(f"{role}_shape"),
            options.get(f"{role}_region"),
            max_span,
        )
        for role, rna in zip(("query", "target"), read_pair(query, target), strict=True)
    )
    check_pair(first, second, max_span)
    return first, second


def job_from(query: SequenceLike, target: SequenceLike | None, options: Mapping[str, Any]) -> Job:
    """The job that the keywords of ``Options`` describe."""
    check_names(options, Options)
    given = {name: value for name, value in options.items() if value is not None}
    settings: dict[str, Any] = {
        "model": checked_model(given.get("model")),
        "method": checked_method(given),
        "threads": checked_threads(given),
        "max_span": checked_span(given.get("max_span")),
        "progress": given.get("progress"),
    }
    if "tolerance" in given:
        settings["tolerance"] = number("--tolerance", given["tolerance"], 0, 1)
    limit = parse_size(given["max_memory"]) if "max_memory" in given else available_memory()
    return Job(*strands_from(query, target, given), memory_limit=limit, **settings)
