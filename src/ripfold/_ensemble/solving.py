"""From a plan to the ensemble of its bound structures."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ripfold._engine.arrays import Floats
from ripfold._engine.ensemble import Ensemble, Problem, Report
from ripfold._engine.hybrids import Bonds, Boxes, join_boxes, list_boxes, reweigh
from ripfold._engine.segments import Cuts
from ripfold._ensemble.folding import Folded, fold_strand
from ripfold._ensemble.planning import Plan, check_fits
from ripfold._ensemble.pruning.guide import Guide
from ripfold._ensemble.pruning.selection import Selection, select
from ripfold._ensemble.weights import TOO_EXTREME, bond_weights, possible_bonds
from ripfold._errors import InputError
from ripfold._results import Approximation

_ATTEMPTS = 12


@dataclass(frozen=True)
class Solution:
    """``log_bound`` is ln Z_bound, or −inf if nothing binds. ``folded`` are rows, then columns."""

    plan: Plan
    folded: tuple[Folded, Folded]
    ensemble: Ensemble
    log_bound: float
    approximation: Approximation | None

    @property
    def log_unbound(self) -> float:
        return self.folded[0].log_total + self.folded[1].log_total

    @property
    def log_all(self) -> float:
        return float(np.logaddexp(self.log_bound, self.log_unbound))


def reporter(planned: Plan) -> Report:
    return planned.job.progress or (lambda stage, fraction: None)


def solve(
    planned: Plan,
    best: bool = False,
    folded: tuple[Folded, Folded] | None = None,
    guides: tuple[Guide, Guide] | None = None,
) -> Solution:
    """``folded`` and ``guides`` save the work if the strands have been folded before."""
    job, report = planned.job, reporter(planned)
    if folded is None:
        check_fits(planned)
        rows, columns = (
            fold_strand(strand, job.model, planned.max_span, best, partial(report, "folding"))
            for strand in planned.strands
        )
        folded = rows, columns
    selection = None
    if planned.budget is not None:
        report("pruning", 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            guides = guides or (Guide(folded[0]), Guide(folded[1]))
            selection = select(folded, guides, planned.budget, planned.several)
        del guides
    ensemble, log_scale = _within_range(planned, folded, selection)
    terms = job.model._terms
    log_bound = ensemble.log_total - log_scale - terms.association / terms.rt
    if log_bound == -math.inf:
        _check_may_stay_apart(planned)
        if selection is not None and _can_bind(folded):
            raise InputError(TOO_EXTREME)
    approximation = None
    if selection is not None:
        left_out = selection.left_out(ensemble.share_of_several if log_bound > -math.inf else 0)
        approximation = Approximation(planned.tolerance, left_out)
    elif planned.method == "pruned":
        approximation = Approximation(planned.tolerance, 0.0)
    return Solution(planned, folded, ensemble, log_bound, approximation)


def _within_range(
    planned: Plan, folded: tuple[Folded, Folded], selection: Selection | None
) -> tuple[Ensemble, float]:
    """The ensemble and its log-scale. Strong binding takes an extra scale on the columns."""
    terms, report = planned.job.model._terms, reporter(planned)
    log_site, width = -terms.hybrid_init / terms.rt, folded[1].fold.length
    extra = selection.hybrids.extra if selection else None
    rows = folded[0].in_complex()
    for attempt in range(_ATTEMPTS):
        folds = rows, folded[1].in_complex(extra)
        if selection is not None and attempt == 0:
            bonds, boxes = selection.hybrids[:2]
        else:
            bonds, boxes = _hybrids(planned, folded, extra, selection)
        cuts = selection.cuts if selection else None
        if selection is None and (planned.several or planned.whole):
            cuts = Cuts.everywhere(folds[0], columns=False), Cuts.everywhere(folds[1], columns=True)
        problem = Problem(folds, bonds, boxes, log_site, cuts)
        with np.errstate(over="ignore", invalid="ignore"):
            ensemble = Ensemble(
                problem, planned.purpose, planned.job.threads, report, planned.whole
            )
        if (excess := ensemble.excess) == 0:
            scales = [each.log_scale for each in folded] + ([] if extra is None else [extra])
            return ensemble, math.fsum(np.concatenate(scales))
        del ensemble
        extra = (np.zeros(width) if extra is None else extra) - excess / width
    raise InputError(TOO_EXTREME)


def _hybrids(
    planned: Plan, folded: tuple[Folded, Folded], extra: Floats | None, selection: Selection | None
) -> tuple[Bonds, Boxes]:
    rows, columns = folded[0].bases(), folded[1].bases(extra)
    allowed, best = possible_bonds(rows, columns), folded[0].fold.best
    if selection is not None:
        bonds, boxes = selection.hybrids[:2]
        allowed[:] = False
        allowed[bonds.row, bonds.column] = True
        bonds = bond_weights(rows, columns, planned.job.model, allowed)
        return bonds, reweigh(bonds, boxes, best)
    bonds, parts = bond_weights(rows, columns, planned.job.model, allowed), []
    for part in list_boxes(bonds, np.arange(len(bonds.row), dtype=np.int32), best):
        parts.append(part)
        reporter(planned)("hybrids", part.first.max(initial=0) / len(bonds.row))
    return bonds, join_boxes(parts)


def _can_bind(folded: tuple[Folded, Folded]) -> bool:
    """Whether one pair between otherwise unpaired strands is a structure."""
    free = all(each.strand.bound.may_be_unpaired.all() for each in folded)
    return free and bool(possible_bonds(folded[0].bases(), folded[1].bases()).any())


def _check_may_stay_apart(planned: Plan) -> None:
    for role, strand in (("query", planned.job.query), ("target", planned.job.target)):
        must_bind = strand.free.may_be_unpaired & ~strand.bound.may_be_unpaired
        if must_bind.any():
            found = "the pruned method found no" if planned.budget else "there is no"
            raise InputError(
                f"{found} bound structure that meets the constraints, which want {role} "
                f"{np.argmax(must_bind) + 1} to pair with the other strand"
                + "; try a lower --tolerance, or --method exact"
                * (planned.budget is not None)
            )
