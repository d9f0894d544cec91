"""Two strands in solution: their three dimers at one temperature, and over a range."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from ripfold._ensemble import tasks
from ripfold._ensemble.job import Job
from ripfold._ensemble.mass_action import concentrations
from ripfold._ensemble.series import binding_of, estimate_series, how_computed
from ripfold._input.rna import Strand
from ripfold._results import ConcentrationCurves, Dimers, Equilibrium, Estimate, MeltingCurve

_TM_PRECISION = 0.01
_NAMES = {"AB": "the complex", "AA": "the query's homodimer", "BB": "the target's homodimer"}


def is_one_species(query: Strand, target: Strand) -> bool:
    """Whether the strands are one molecule: the same sequence, with the same evidence."""
    return query.rna.sequence == target.rna.sequence and all(
        map(np.array_equal, (*query.bound, *query.free), (*target.bound, *target.free))
    )


def equilibrium(job: Job, query_conc: float, target_conc: float) -> Equilibrium:
    """The mixture at the model's temperature, from totals in mol/L."""
    predictions = {name: binding_of(each, _NAMES[name]) for name, each in _dimer_jobs(job).items()}
    energies = {name: predictions.get(name, predictions["AB"]).binding for name in _NAMES}
    binding = Dimers(**energies)
    found = concentrations(query_conc, target_conc, binding, job.model._terms.rt)
    one_species = len(predictions) == 1
    if one_species:
        fraction = 2 * (found.AA + found.AB + found.BB) / (query_conc + target_conc)
    else:
        fraction = found.AB / min(query_conc, target_conc) if found.AB else 0.0
    return Equilibrium(
        **_mixture(job, query_conc, target_conc),
        **how_computed(predictions.values()),
        binding=binding,
        concentrations=found,
        bound_fraction=min(fraction, 1.0),
    )


def melting_curve(
    job: Job, query_conc: float, target_conc: float, temperatures: Sequence[float]
) -> MeltingCurve:
    """The mixture at each of the rising ``temperatures``, and where half of it is bound."""
    models = [replace(job.model, temperature=each) for each in temperatures]
    points: list[Equilibrium] = []

    def report(stage: str, fraction: float) -> None:
        if job.progress:
            job.progress("melting curve", len(points) / len(models))

    def at(temperature: float) -> Equilibrium:
        model = replace(job.model, temperature=temperature)
        return equilibrium(replace(job, model=model, progress=report), query_conc, target_conc)

    for model in models:
        points.append(at(model.temperature))  # one at a time, since report() counts them
    fractions = [point.bound_fraction for point in points]
    tm = melting_point(lambda t: at(t).bound_fraction, temperatures, fractions)
    if tm is None:
        logging.getLogger("ripfold").warning(
            "no Tm: the bound fraction does not fall through one half between %g and %g C",
            *(temperatures[0], temperatures[-1]),
        )
    binding = [math.nan if point.binding.AB is None else point.binding.AB for point in points]
    curves = np.array([astuple(point.concentrations) for point in points]).T
    return MeltingCurve(
        **_mixture(job, query_conc, target_conc),
        **how_computed(points),
        temperatures=np.array(temperatures, dtype=np.float64),
        binding=np.array(binding),
        concentrations=ConcentrationCurves(*curves),
        bound_fraction=np.array(fractions),
        tm=tm,
    )


def melting_point(
    fraction_at: Callable[[float], float], temperatures: Sequence[float], fractions: Sequence[float]
) -> float | None:
    """The last fall through one half, refined between the two ``temperatures`` around it."""
    falls = [k for k in range(1, len(fractions)) if fractions[k - 1] >= 0.5 > fractions[k]]
    if not falls:
        return None
    # Loop energies move in steps of 0.01 kcal/mol, so there is no slope for a faster method.
    cold, warm = temperatures[falls[-1] - 1], temperatures[falls[-1]]
    while warm - cold > _TM_PRECISION:
        middle = (cold + warm) / 2
        cold, warm = (middle, warm) if fraction_at(middle) >= 0.5 else (cold, middle)
    return (cold + warm) / 2


def estimate(job: Job, temperatures: Sequence[float] | None) -> Estimate:
    """What ``equilibrium`` would take, or ``melting_curve`` over ``temperatures``."""
    dimers = _dimer_jobs(job).values()
    total = estimate_series([tasks.estimate(each, energy_only=True) for each in dimers])
    if temperatures is None:
        return total
    widest = np.diff(temperatures).max(initial=_TM_PRECISION)
    points = len(temperatures) + math.ceil(math.log2(widest / _TM_PRECISION))
    return replace(total, seconds=total.seconds * points)


def _dimer_jobs(job: Job) -> dict[str, Job]:
    """The largest comes first, so that one that cannot fit is refused before any other runs."""
    jobs = {"AB": job}
    if not is_one_species(job.query, job.target):
        for name, strand in (("AA", job.query), ("BB", job.target)):
            # A region or an `e` is about the other strand, and says nothing of a homodimer.
            copy = Strand(strand.rna, strand.free, strand.free)
            jobs[name] = replace(job, query=copy, target=copy)
    size = {name: len(each.query.rna) * len(each.target.rna) for name, each in jobs.items()}
    return {name: jobs[name] for name in sorted(jobs, key=lambda name: -size[name])}


def _mixture(job: Job, query_conc: float, target_conc: float) -> dict[str, Any]:
    return {
        "query": job.query.rna,
        "target": job.target.rna,
        "model": job.model,
        "query_conc": query_conc,
        "target_conc": target_conc,
        "one_species": is_one_species(job.query, job.target),
    }
