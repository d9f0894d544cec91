"""The ensemble of two strands: its probabilities, its best structure, and samples from it."""

import secrets
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal, Unpack, overload

from ripfold._api.options import Options, job_from
from ripfold._ensemble.job import Job
from ripfold._errors import InputError, TooLargeError
from ripfold._input.changes import read_changes
from ripfold._input.constraints import read_ranges
from ripfold._input.quantities import choice, number, whole_number
from ripfold._input.sequences import SequenceLike
from ripfold._input.text import quoted
from ripfold._results import Ensemble, Estimate, Optimum, Prediction, Region, Samples
from ripfold._units import format_size

_BYTES_PER_SAMPLE = 500  # beside the text of its structure, which is copied on its way out


class PredictOptions(Options, total=False):
    """The keywords of ``predict``."""

    energy_only: bool
    ensemble: Ensemble
    min_probability: float
    gamma: float | None
    tights: bool
    bound_region: str | Region | Iterable[str | Region] | None
    mutate: str | Iterable[str] | None


@overload
def predict(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    dry_run: Literal[False] = False,
    **options: Unpack[PredictOptions],
) -> Prediction: ...
@overload
def predict(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    dry_run: Literal[True],
    **options: Unpack[PredictOptions],
) -> Estimate: ...
def predict(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    dry_run: bool = False,
    energy_only: bool = False,
    ensemble: Ensemble = "bound",
    min_probability: float = 1e-4,
    gamma: float | None = None,
    tights: bool = False,
    bound_region: str | Region | Iterable[str | Region] | None = None,
    mutate: str | Iterable[str] | None = None,
    **options: Unpack[Options],
) -> Prediction | Estimate:
    """Free energies, pair probabilities and binding sites over all joint structures.

    ``binding`` is G(bound) − G(query) − G(target) in kcal/mol, and ``kd`` is exp(binding/RT) in
    mol/L. ``pairs.inter.matrix()`` has shape (query length, target length). Arrays are 0-based;
    sites and other tuples are 1-based and inclusive, 5'→3' on each strand.

    Args:
        query: A sequence, a file (FASTA, GenBank or bare, gzipped or not), an ``Rna`` or a
            Biopython record. Alone, it stands for both strands: ``"ACGU&ACGU"``, or two records.
        target: The other strand.
        dry_run: Return an ``Estimate`` of time and memory instead.
        energy_only: Compute the free energies alone, which is several times faster.
        ensemble: Probabilities are given that the strands are ``"bound"``, or over ``"all"``.
        min_probability: Leave out pairs that are less probable.
        gamma: The weight of pairs in ``structure``; more gives more pairs, each less certain.
        tights: Also give the probability of each tight piece.
        bound_region: Regions such as ``"query:20-30"``. ``regions`` gets the probability that
            each holds a pair with the other strand, and that every two do at once.
        mutate: Point changes such as ``"query:G25C,target:C140G"``. ``mutants`` gets the binding
            of the wild type, of each changed strand, and of both.
        model: A ``Model``: energy parameters, temperature and so on.
        query_constraint, target_constraint: ViennaRNA's notation, as text or in a file.
        query_shape, target_shape: A SHAPE file, or one reactivity for each base; negative or NaN
            is missing.
        query_region, target_region: The only place where it may bind: ``"20-60"`` or ``(20, 60)``.
        max_span: The most bases that a pair within a strand may span.
        method: ``"exact"``, ``"pruned"``, or ``"auto"``, which goes by the lengths.
        tolerance: The share of the bound ensemble that a pruned run may leave out.
        threads: By default, all cores that the process may use.
        max_memory: Bytes, or text such as ``"4G"``; by default, the memory available.
        progress: Called now and then with the name of a stage and the fraction of it done.

    Raises:
        InputError: A sequence, file or option is not usable.
        TooLargeError: The job does not fit in memory.
    """
    settings: dict[str, Any] = {
        "energy_only": bool(energy_only),
        "ensemble": choice("--ensemble", ensemble, ("bound", "all")),
        "min_probability": number("--min-probability", min_probability, 0, 1),
        "gamma": None if gamma is None else number("--gamma", gamma, 0, 1_000_000),
        "tights": bool(tights),
    }
    if energy_only and (tights or bound_region):
        raise InputError("--tights and --bound-region need probabilities; drop --energy-only")
    job = job_from(query, target, options)
    regions = tuple(_regions(bound_region or (), job))
    changes = None if mutate is None else read_changes(mutate, job.query.rna, job.target.rna)

    from ripfold._ensemble import mutations, series, tasks

    variants = mutations.variants(job, **changes) if changes else []
    if dry_run:
        main = tasks.estimate(job, energy_only=energy_only, tights=tights)
        mutants = (tasks.estimate(each.job, energy_only=True) for each in variants)
        return series.estimate_series([main, *mutants])
    prediction = tasks.predict(job, regions=regions, **settings)
    return mutations.with_mutants(prediction, variants) if variants else prediction


@overload
def mfe(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    dry_run: Literal[False] = False,
    **options: Unpack[Options],
) -> Optimum: ...
@overload
def mfe(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    dry_run: Literal[True],
    **options: Unpack[Options],
) -> Estimate: ...
def mfe(
    query: SequenceLike,
    target: SequenceLike | None = None,
    *,
    dry_run: bool = False,
    **options: Unpack[Options],
) -> Optimum | Estimate:
    """The bound joint structure of lowest energy, and that energy in kcal/mol.

    Both are None if the strands cannot pair. The arguments are as for ``predict``.
    """
    job = job_from(query, target, options)

    from ripfold._ensemble import tasks

    return tasks.estimate_traceback(job) if dry_run else tasks.mfe(job)


@overload
def sample(
    query: SequenceLike,
    target: SequenceLike | None = None,
    n: int = 1000,
    *,
    seed: int | None = None,
    ensemble: Ensemble = "bound",
    dry_run: Literal[False] = False,
    **options: Unpack[Options],
) -> Samples: ...
@overload
def sample(
    query: SequenceLike,
    target: SequenceLike | None = None,
    n: int = 1000,
    *,
    seed: int | None = None,
    ensemble: Ensemble = "bound",
    dry_run: Literal[True],
    **options: Unpack[Options],
) -> Estimate: ...
def sample(
    query: SequenceLike,
    target: SequenceLike | None = None,
    n: int = 1000,
    *,
    seed: int | None = None,
    ensemble: Ensemble = "bound",
    dry_run: bool = False,
    **options: Unpack[Options],
) -> Samples | Estimate:
    """``n`` joint structures, each drawn with probability exp(−E/RT)/Z, and their E in kcal/mol.

    Args:
        seed: The same seed gives the same samples. If None, one is drawn and kept in the result.
        ensemble: Draw from the ``"bound"`` structures, or from ``"all"``.

    The other arguments are as for ``predict``.
    """
    n = whole_number("-n", n, 1, 10**12)
    seed = secrets.randbits(31) if seed is None else whole_number("--seed", seed, 0)
    ensemble = choice("--ensemble", ensemble, ("bound", "all"))
    job = job_from(query, target, options)
    need = n * (_BYTES_PER_SAMPLE + 4 * (len(job.query.rna) + len(job.target.rna)))
    if need > job.memory_limit and not dry_run:
        raise TooLargeError(
            f"{n:,} samples need about {format_size(need)} of memory, and the limit is "
            f"{format_size(job.memory_limit)}; lower -n, or raise --max-memory"
        )

    from ripfold._ensemble import tasks

    if dry_run:
        tables = tasks.estimate_traceback(job)
        return replace(tables, memory=max(tables.memory, need))
    return tasks.sample(job, n, seed, ensemble)


def _regions(given: str | Region | Iterable[str | Region], job: Job) -> Iterator[Region]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    for each in given if several else [given]:  # type: ignore[union-attr]
        text = f"{each.strand}:{each.start}-{each.end}" if isinstance(each, Region) else str(each)
        name, _, span = text.partition(":")
        if name not in ("query", "target") or "," in span:
            raise InputError(
                f"--bound-region {quoted(text)} is not of the form query:20-30 or target:20-30"
            )
        role: Literal["query", "target"] = "query" if name == "query" else "target"
        yield Region(role, *read_ranges(span, len(getattr(job, role).rna), role)[0])
