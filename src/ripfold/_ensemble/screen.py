"""The two stages of a scan, on strands that are folded once for all their partners."""

import sys
from dataclasses import replace
from typing import NamedTuple

from ripfold._energy.model import Model
from ripfold._engine.joint.layout import Purpose
from ripfold._ensemble import folding, planning
from ripfold._ensemble.job import Job
from ripfold._ensemble.pruning.guide import Guide
from ripfold._ensemble.sites import find_sites
from ripfold._ensemble.solving import solve
from ripfold._ensemble.tasks import described, free_energy
from ripfold._input.rna import Strand
from ripfold._results import Prediction

_SCREEN_TOLERANCE = 0.2
_HASTY_CELLS = 10_000  # below this product of the lengths, a full survey costs next to nothing
_MOST_SITES, _LEAST_SITE = 5, 0.05


class Prepared(NamedTuple):
    """Threads may share it. A long strand has the default limit on spans, if none was given."""

    folded: folding.Folded
    guide: Guide


def prepare(strand: Strand, model: Model, max_span: int | None) -> Prepared:
    folded = folding.fold_strand(strand, model, planning.span_limit(max_span, len(strand.rna)))
    if folded.is_as_in_complex:
        _ = folded.fold.outside  # filled in place on first use, which two threads must not both do
    return Prepared(folded, Guide(folded))


def screen_job(job: Job) -> Job:
    """What the first stage makes of a job."""
    model = job.model
    if model.interaction in ("joint", "no-kissing"):
        model = replace(model, interaction="one-hybrid")  # the folds keep their own kinds of loop
    return replace(job, model=model, method="pruned", tolerance=_SCREEN_TOLERANCE)


def screen(query: Prepared, target: Prepared) -> Prediction:
    """Binding energy and sites over the structures with one hybrid."""
    job = Job(query.folded.strand, target.folded.strand, query.folded.model, 1, sys.maxsize)
    planned = _plan(screen_job(job), query, target)
    if planned.budget and len(job.query.rna) * len(job.target.rna) > _HASTY_CELLS:
        planned = replace(planned, budget=planned.budget._replace(hasty=True))
    return _predict(planned, query, target)


def refine(job: Job, query: Prepared, target: Prepared) -> Prediction:
    """Binding energy and sites by the job's model and method."""
    planned = _plan(job, query, target)
    planning.check_fits(planned, in_scan=True)
    return _predict(planned, query, target)


def _plan(job: Job, query: Prepared, target: Prepared) -> planning.Plan:
    planned = planning.plan(job, Purpose.PROBABILITIES)
    return replace(planned, max_span=query.folded.max_span or target.folded.max_span)


def _predict(planned: planning.Plan, query: Prepared, target: Prepared) -> Prediction:
    rows, columns = (target, query) if planned.swapped else (query, target)
    solution = solve(planned, False, (rows.folded, columns.folded), (rows.guide, columns.guide))
    energies = free_energy(solution)
    sites = () if energies.binding is None else find_sites(solution, 1.0, _MOST_SITES, _LEAST_SITE)
    return Prediction(**described(solution), free_energy=energies, ensemble="bound", sites=sites)
