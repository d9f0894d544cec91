"""What point changes do to binding: each mutant strand, and the two together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ripfold._ensemble.job import Job
from ripfold._ensemble.series import binding_of, how_computed
from ripfold._errors import InputError
from ripfold._input.changes import Change
from ripfold._input.rna import Rna, Strand
from ripfold._input.structure import CANONICAL
from ripfold._results import Mutant, Prediction


class Variant(NamedTuple):
    """A job on changed strands, and the names of the changes."""

    query: tuple[str, ...]
    target: tuple[str, ...]
    job: Job


def variants(job: Job, query: Sequence[Change], target: Sequence[Change]) -> list[Variant]:
    """The mutant query, the mutant target, and both. The wild type's evidence holds in each."""
    wanted = [(query, ()), ((), target), (query, target)] if query and target else [(query, target)]
    return [
        Variant(
            tuple(map(str, in_query)),
            tuple(map(str, in_target)),
            replace(
                job,
                query=_changed(job.query, in_query, "query"),
                target=_changed(job.target, in_target, "target"),
            ),
        )
        for in_query, in_target in wanted
    ]


def with_mutants(wild_type: Prediction, changed: Sequence[Variant]) -> Prediction:
    """``wild_type`` with the binding of itself and of each variant."""
    runs = [
        binding_of(each.job, f"mutant {' '.join(each.query + each.target)}") for each in changed
    ]
    names = [((), ()), *((each.query, each.target) for each in changed)]
    mutants = []
    for (query, target), run in zip(names, [wild_type, *runs], strict=True):
        binding, reference = run.binding, wild_type.binding
        change = None if binding is None or reference is None else binding - reference
        mutants.append(Mutant(query, target, binding, change))
    return replace(wild_type, mutants=tuple(mutants), **how_computed([wild_type, *runs]))


def _changed(strand: Strand, changes: Sequence[Change], role: str) -> Strand:
    bases = list(strand.rna.sequence)
    for change in changes:
        bases[change.position - 1] = change.new
    for change in changes:
        partner = strand.bound.partner[change.position - 1]
        if partner >= 0 and change.new + bases[partner] not in CANONICAL:
            raise InputError(
                f"--mutate {role}:{change} breaks the pair with position {partner + 1}, "
                "which the constraint forces"
            )
    return strand._replace(rna=Rna(strand.rna.id, "".join(bases)))
