"""What needs no ensemble of two strands: one given structure, one strand, and counting."""

from typing import Unpack

from ripfold._api.options import (
    EvidenceOptions,
    check_names,
    checked_model,
    checked_span,
    strands_from,
)
from ripfold._energy.evaluate import evaluate
from ripfold._energy.model import Model
from ripfold._input.constraints import read_structure
from ripfold._input.evidence import build_strand
from ripfold._input.quantities import number, whole_number
from ripfold._input.sequences import SequenceLike, read_one
from ripfold._input.shape import ShapeLike
from ripfold._input.structure import parse_structure
from ripfold._input.text import Source
from ripfold._input.tree import decompose
from ripfold._results import Count, Evaluation, Fold


def eval(
    query: SequenceLike,
    target: SequenceLike | None = None,
    structure: Source | None = None,
    *,
    tree: bool = False,
    **options: Unpack[EvidenceOptions],
) -> Evaluation:
    """The energy of one joint structure in kcal/mol, and the terms that add up to it.

    Args:
        structure: Such as ``"((..[[[..))&((..]]]..))"``, as text or in a file. It may come second
            if ``query`` stands for both strands.
        tree: Also give its decomposition tree.

    The model and the evidence are as for ``predict``.

    Raises:
        InputError: The structure is not in the ensemble. The message says why.
    """
    check_names(options, EvidenceOptions)
    if structure is None:
        structure, target = target, None  # type: ignore[assignment]
    first, second = strands_from(query, target, options)
    text = read_structure(structure, first.rna, second.rna)
    lengths = len(first.rna), len(second.rna)
    joint = parse_structure(text, *lengths)
    model, max_span = checked_model(options.get("model")), options.get("max_span")
    scored = evaluate(first, second, joint, model, max_span)
    pieces = decompose(joint, *lengths) if tree else None
    return Evaluation(
        first.rna, second.rna, model, scored.structure, scored.energy, scored.terms, pieces
    )


def fold(
    sequence: SequenceLike,
    *,
    model: Model | None = None,
    constraint: Source | None = None,
    shape: ShapeLike | None = None,
    max_span: int | None = None,
    min_probability: float = 1e-4,
) -> Fold:
    """The ensemble of one strand's secondary structures (McCaskill).

    ``free_energy`` is −RT ln Z in kcal/mol, ``unpaired`` has each base's probability of being
    unpaired, and ``pairs.matrix()`` has shape (length, length). ``structure`` is the one of lowest
    ``energy``. The arguments are as for ``predict``.
    """
    model, max_span = checked_model(model), checked_span(max_span)
    min_probability = number("--min-probability", min_probability, 0, 1)
    rna = read_one(sequence, "sequence")
    strand = build_strand(rna, "strand", constraint, shape, max_span=max_span, alone=True)

    from ripfold._ensemble import tasks

    return tasks.fold(strand, model, max_span, min_probability)


def count(n: int, m: int, min_hairpin: int = 3) -> Count:
    """The exact number of joint structures of ``n`` and ``m`` bases, unbound ones included.

    Any two bases can pair, a hairpin holds at least ``min_hairpin`` bases, and loops have no limit.
    """
    from ripfold._count import count_structures

    n, m = whole_number("N", n, 0), whole_number("M", m, 0)
    min_hairpin = whole_number("--min-hairpin", min_hairpin, 0)
    return Count(n, m, min_hairpin, count_structures(n, m, min_hairpin))
