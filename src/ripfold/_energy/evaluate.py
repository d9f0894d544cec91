"""The energy of a given joint structure, loop by loop."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ripfold._energy import loops
from ripfold._energy.model import Model, Terms
from ripfold._energy.parameters import PAIR_TYPE, Table, encode
from ripfold._energy.parfile import INF
from ripfold._errors import InputError
from ripfold._input.rna import Evidence, Strand
from ripfold._input.structure import (
    JointStructure,
    Loop,
    Pair,
    check_structure,
    format_structure,
    hybrids,
    joint_loops,
    name_pair,
)


@dataclass(frozen=True)
class Term:
    """One part of a structure's energy, in kcal/mol.

    ``kind`` is exterior, hairpin, stack, bulge, interior, multi or kissing for a loop, shape for
    the SHAPE term of a stack, hybrid, or association. ``query`` and ``target`` are the first and
    last position that it spans on that strand, if any. ``pairs`` are a hybrid's pairs, query
    position first, or a loop's closing pair and then its inner ones. Positions are 1-based.
    """

    kind: str
    energy: float
    query: tuple[int, int] | None = None
    target: tuple[int, int] | None = None
    pairs: tuple[tuple[int, int], ...] = ()


class Score(NamedTuple):
    """A structure in brackets, and its ``energy`` in kcal/mol: the sum of its ``terms``."""

    structure: str
    energy: float
    terms: tuple[Term, ...]


def evaluate(
    query: Strand,
    target: Strand,
    structure: JointStructure,
    model: Model,
    max_span: int | None = None,
) -> Score:
    """Score a structure, or raise ``InputError`` with the reason why it is not in the ensemble."""
    n, m = len(query.rna), len(target.rna)
    check_structure(structure, query.rna.sequence, target.rna.sequence)
    runs, both_loops = hybrids(structure), joint_loops(structure, n, m)
    _check_interaction(structure, len(runs), both_loops, model)
    terms: list[Term] = []
    for side, (role, strand) in enumerate((("query", query), ("target", target))):
        evidence = strand.bound if runs else strand.free
        _check_evidence(role, evidence, structure[side], [bond[side] for bond in structure.inter])
        _check_span(role, structure[side], max_span)
        terms += _strand_terms(role, strand.rna.sequence, both_loops[side], evidence, model._terms)
    for run in runs:
        energy = hybrid_energy(query.rna.sequence, target.rna.sequence, run, model)
        pairs = _one_based(run)
        (i, l), (j, h) = pairs[0], pairs[-1]
        terms.append(Term("hybrid", energy, (i, j), (h, l), pairs))
    if runs:
        terms.append(Term("association", model._terms.association))
    for term in terms:
        if math.isinf(term.energy):
            role, span = ("query", term.query) if term.query else ("target", term.target)
            raise InputError(f"the energy parameters forbid the {term.kind} at {role} {span}")
    total = math.fsum(term.energy for term in terms)
    return Score(format_structure(structure, n, m), total, tuple(terms))


def hybrid_energy(query: str, target: str, pairs: Sequence[Pair], model: Model) -> float:
    """σ0 + σ·(ends and loops) of one hybrid, whose 0-based ``pairs`` rise along the query."""
    terms = model._terms
    exterior = terms.tables.mismatch_exterior
    parts = [
        _stem(terms, exterior, query, pairs[0][0], target, pairs[0][1]),
        _stem(terms, exterior, target, pairs[-1][1], query, pairs[-1][0]),
    ]
    for (i, j), (k, l) in pairwise(pairs):
        parts.append(loops.interior(terms.tables, query[i : k + 1], target[l : j + 1]))
    return terms.hybrid_init + terms.hybrid_scale * _kcal(*parts)


def _strand_terms(
    role: str, sequence: str, found: list[Loop], evidence: Evidence, terms: Terms
) -> Iterator[Term]:
    for loop in found:
        pairs = [loop.closing, *loop.stems] if loop.closing else loop.stems
        first, last = loop.closing or (0, len(sequence) - 1)
        span = (first + 1, last + 1)
        on_query, on_target = (span, None) if role == "query" else (None, span)
        kind = loop.kind
        if kind == "interior":
            (i, j), (k, l) = pairs
            kind = ("interior", "bulge", "stack")[(k == i + 1) + (l == j - 1)]
        yield Term(
            kind, _loop_energy(sequence, loop, terms), on_query, on_target, _one_based(pairs)
        )
        if kind == "stack":
            shape = math.fsum(evidence.stacking[base] for pair in pairs for base in pair)
            if shape:
                yield Term("shape", shape, on_query, on_target, _one_based(pairs))


def _loop_energy(sequence: str, loop: Loop, terms: Terms) -> float:
    tables = terms.tables
    if loop.closing is None:
        mismatch = tables.mismatch_exterior
        return _kcal(*(_stem(terms, mismatch, sequence, k, sequence, l) for k, l in loop.stems))
    i, j = loop.closing
    if loop.kind == "hairpin":
        return _kcal(loops.hairpin(tables, sequence[i : j + 1]))
    if loop.kind == "interior":
        k, l = loop.stems[0]
        return _kcal(loops.interior(tables, sequence[i : k + 1], sequence[l : j + 1]))
    per_loop, per_stem, per_base = terms.kissing if loop.held else terms.multi
    # From inside the loop, the closing pair is one more stem, turned round.
    stems = [(j, i), *loop.stems]
    ends = _kcal(*(_stem(terms, tables.mismatch_multi, sequence, k, sequence, l) for k, l in stems))
    return (
        per_loop + per_stem * len(stems) + per_base * loop.free + terms.winding * loop.held + ends
    )


def _stem(terms: Terms, mismatch: Table, first: str, i: int, second: str, j: int) -> int:
    """The helix end ``first[i]``·``second[j]``, between ``first[i − 1]`` and ``second[j + 1]``."""
    five, three = encode(first[max(i - 1, 0) : i + 1]), encode(second[j : j + 2])
    before = five[0] if terms.dangles and len(five) == 2 else loops.NO_BASE
    after = three[1] if terms.dangles and len(three) == 2 else loops.NO_BASE
    return loops.stem(terms.tables, mismatch, PAIR_TYPE[five[-1], three[0]], before, after)


def _kcal(*parts: int) -> float:
    return math.inf if max(parts, default=0) >= INF else sum(parts) / 100


def _one_based(pairs: Sequence[Pair]) -> tuple[Pair, ...]:
    return tuple((int(i) + 1, int(j) + 1) for i, j in pairs)


def _check_interaction(
    structure: JointStructure, count: int, found: tuple[list[Loop], list[Loop]], model: Model
) -> None:
    refusal = f"the {model.interaction} model does not allow this structure"
    if model.interaction == "one-hybrid" and count > 1:
        raise InputError(f"{refusal}: it has {count} hybrids")
    for role, pairs, strand in zip(("query", "target"), structure[:2], found, strict=True):
        if model.interaction == "duplex" and pairs:
            raise InputError(f"{refusal}: {name_pair(role, pairs[0])} lies within a strand")
        for loop in strand:
            if model.interaction == "no-kissing" and loop.closing and loop.held:
                raise InputError(
                    f"{refusal}: {name_pair(role, loop.closing)} closes a kissing loop"
                )


def _check_span(role: str, pairs: Sequence[Pair], max_span: int | None) -> None:
    for i, j in pairs:
        if max_span is not None and j - i + 1 > max_span:
            raise InputError(
                f"{name_pair(role, (i, j))} spans {j - i + 1} bases, and the limit is {max_span}"
            )


def _check_evidence(role: str, evidence: Evidence, pairs: Sequence[Pair], bound: list[int]) -> None:
    def conflict(base: int, rule: str) -> InputError:
        return InputError(f"the structure breaks a constraint or region: {role} {base + 1} {rule}")

    for i, j in pairs:
        for base, other, allowed in ((i, j, evidence.may_open), (j, i, evidence.may_close)):
            if evidence.partner[base] not in (-1, other):
                raise conflict(base, f"may only pair with {role} {evidence.partner[base] + 1}")
            if not allowed[base]:
                raise conflict(base, f"may not pair with {role} {other + 1}")
    for base in bound:
        if not evidence.may_bind[base]:
            raise conflict(base, "may not pair with the other strand")
    paired = {*bound, *(base for pair in pairs for base in pair)}
    for base in (~evidence.may_be_unpaired).nonzero()[0].tolist():
        if base not in paired:
            raise conflict(base, "may not be unpaired")
