"""What can be asked of a job, and the result of each question."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ripfold._energy.model import Model
from ripfold._engine.choices import Chooser
from ripfold._engine.joint.layout import Purpose
from ripfold._engine.strand.traceback import trace_whole
from ripfold._ensemble import planning
from ripfold._ensemble.accuracy import most_accurate
from ripfold._ensemble.folding import fold_strand
from ripfold._ensemble.job import Job
from ripfold._ensemble.probabilities import Probabilities, paired_bases, strand_pairs
from ripfold._ensemble.regions import regions_bound
from ripfold._ensemble.sites import find_sites
from ripfold._ensemble.solving import Solution, solve
from ripfold._ensemble.structures import brackets, draw, energy_of
from ripfold._ensemble.tights import find_tights
from ripfold._errors import TooLargeError
from ripfold._input.rna import Strand
from ripfold._input.structure import format_structure
from ripfold._resources import available_memory
from ripfold._results import (
    Ensemble,
    Estimate,
    Fold,
    FreeEnergy,
    Optimum,
    Prediction,
    Region,
    Samples,
)
from ripfold._units import format_size

_MOST_SITES, _LEAST_SITE = 20, 0.01
_LEAST_IN_STRUCTURE = 1e-5


def estimate(job: Job, *, energy_only: bool = False, tights: bool = False) -> Estimate:
    """What ``predict`` would take."""
    return planning.estimate(_plan_prediction(job, energy_only, tights))


def estimate_traceback(job: Job) -> Estimate:
    """What ``mfe`` or ``sample`` would take, but for the samples themselves."""
    return planning.estimate(planning.plan(job, Purpose.TRACEBACK))


def _plan_prediction(job: Job, energy_only: bool, tights: bool) -> planning.Plan:
    return planning.plan(job, Purpose.TOTAL if energy_only else Purpose.PROBABILITIES, whole=tights)


def described(solution: Solution) -> dict[str, Any]:
    """The fields that every result on two strands has."""
    planned, job = solution.plan, solution.plan.job
    return {
        "query": job.query.rna,
        "target": job.target.rna,
        "model": job.model,
        "method": planned.method,
        "approximation": solution.approximation,
        "max_span": planned.max_span,
    }


def free_energy(solution: Solution) -> FreeEnergy:
    planned, rt = solution.plan, solution.plan.job.model._terms.rt
    query, target = (solution.folded[planned.by_role(role)].free_energy for role in range(2))
    ensemble = -rt * solution.log_all + 0.0
    if solution.log_bound == -math.inf:
        return FreeEnergy(query, target, None, ensemble, None)
    binding = rt * (solution.log_unbound - solution.log_bound)
    return FreeEnergy(query, target, -rt * solution.log_bound, ensemble, binding)


def predict(
    job: Job,
    *,
    energy_only: bool = False,
    ensemble: Ensemble = "bound",
    min_probability: float = 1e-4,
    gamma: float | None = None,
    regions: Sequence[Region] = (),
    tights: bool = False,
) -> Prediction:
    solution = solve(_plan_prediction(job, energy_only, tights))
    summary = {**described(solution), "free_energy": free_energy(solution), "ensemble": ensemble}
    if energy_only:
        return Prediction(**summary)
    found = Probabilities(solution, over_all=ensemble == "all")
    pairs, structure = found.pairs(min_probability), None
    if found.binds or ensemble == "all":
        gamma = job.model._terms.gamma if gamma is None else gamma
        listed = found.pairs(_LEAST_IN_STRUCTURE)
        chosen = most_accurate(listed, job.query, job.target, gamma, job.model.interaction)
        structure = format_structure(chosen, len(job.query.rna), len(job.target.rna))
    summary["sites"] = (
        find_sites(solution, found.bound, _MOST_SITES, _LEAST_SITE) if found.binds else ()
    )
    summary["hybrids"] = found.hybrids(min_probability)
    if tights:
        summary["tights"] = find_tights(solution, pairs.inter, found.bound, min_probability)
    solution.ensemble.joint = None  # the sums for regions need its memory
    return Prediction(
        **summary,
        pairs=pairs,
        query_bases=found.bases(0),
        target_bases=found.bases(1),
        structure=structure,
        regions=regions_bound(solution, regions, found.bound),
    )


def mfe(job: Job) -> Optimum:
    solution = solve(planning.plan(job, Purpose.TRACEBACK), best=True)
    for best in draw(solution, 1, 0, over_all=False):
        return Optimum(**described(solution), structure=best.structure, energy=best.energy)
    return Optimum(**described(solution), structure=None, energy=None)


def sample(job: Job, n: int, seed: int, ensemble: Ensemble) -> Samples:
    solution = solve(planning.plan(job, Purpose.TRACEBACK))
    samples = tuple(draw(solution, n, seed, over_all=ensemble == "all"))
    return Samples(**described(solution), ensemble=ensemble, seed=seed, samples=samples)


def fold(strand: Strand, model: Model, max_span: int | None, min_probability: float) -> Fold:
    length = len(strand.rna)
    need, limit = planning.fold_cost(length, max_span, tables=34)[1], available_memory()
    if need > limit:
        raise TooLargeError(
            f"folding {length:,} bases needs about {format_size(need)} of memory, and "
            f"{format_size(limit)} is available; set --max-span, such as {planning.DEFAULT_SPAN}"
        )
    folded = fold_strand(strand, model, max_span, best=True)
    partners = trace_whole(folded.fold, np.arange(1), Chooser(1, 0, True))
    structure = brackets(partners).tobytes().decode()
    energy = energy_of(folded.log_total, model._terms.rt)
    del folded
    folded = fold_strand(strand, model, max_span)
    table = folded.fold.pair_probabilities()
    pairs, unpaired = strand_pairs(table, length, min_probability), 1 - paired_bases(table, length)
    return Fold(strand.rna, model, max_span, folded.free_energy, pairs, unpaired, structure, energy)
