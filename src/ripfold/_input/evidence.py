"""Constraints, regions and SHAPE data, turned into what each base may do.

What cannot hold for a local reason is refused here, with its position. Conflicts between several
positions show only in the partition function.
"""

import logging

import numpy as np
from numpy.typing import NDArray

from ripfold._errors import InputError
from ripfold._input.constraints import RegionLike, forced_pairs, read_constraint, read_ranges
from ripfold._input.rna import Evidence, Rna, Strand
from ripfold._input.shape import ShapeLike, stacking_energies
from ripfold._input.structure import MIN_HAIRPIN
from ripfold._input.text import Source

_PARTNERS = {"A": "U", "C": "G", "G": "CU", "U": "AG", "N": ""}


def build_strand(
    rna: Rna,
    role: str,
    constraint: Source | None = None,
    shape: ShapeLike | None = None,
    region: RegionLike | None = None,
    max_span: int | None = None,
    *,
    alone: bool = False,
) -> Strand:
    """``rna`` with its evidence; ``role`` names it in messages.

    What is known of its own fold holds in the free strand too. ``e`` and ``region`` concern the
    complex only, and so does a ``|`` that could be met only by the other strand. ``alone`` says
    that there is no other strand.
    """
    if constraint is None and shape is None and region is None:
        return Strand.plain(rna)
    symbols = "." * len(rna) if constraint is None else read_constraint(constraint, rna, role)
    partner = _partners(symbols, rna, role, max_span)
    stacking = np.zeros(len(rna)) if shape is None else stacking_energies(shape, rna, role)
    bound = _evidence(symbols, partner, stacking)
    free = _evidence(symbols.replace("e", "."), partner, stacking)
    if region is not None:
        inside = np.zeros(len(rna), dtype=np.bool_)
        for start, end in read_ranges(region, len(rna), role):
            inside[start - 1 : end] = True
        bound.may_bind[~inside] = False

    for i in np.flatnonzero(_of(symbols, "e") & ~bound.may_bind).tolist():
        raise _impossible(rna, role, i, "must bind the other strand, but is outside the region")
    for i in _without_partner(rna, bound, max_span):
        if alone or not bound.may_bind[i] or rna.sequence[i] == "N":
            raise _impossible(
                rna, role, i, f"is marked {symbols[i]!r}, but has no possible partner"
            )
    if lifted := _without_partner(rna, free, max_span):
        free.may_be_unpaired[lifted] = True
        logging.getLogger("ripfold").warning(
            "%s constraint: '|' at position %s has no possible partner within the strand, "
            "so it holds in the complex only",
            role,
            ", ".join(str(i + 1) for i in lifted[:10]) + (", ..." if len(lifted) > 10 else ""),
        )
    return Strand(rna, bound, free)


def check_pair(query: Strand, target: Strand, max_span: int | None = None) -> None:
    """Refuse a base that has to bind the other strand, where nothing there could take it."""
    for role, strand, other in (("query", query, target), ("target", target, query)):
        available = {other.rna.sequence[j] for j in np.flatnonzero(other.bound.may_bind)}
        for i in _without_partner(strand.rna, strand.bound, max_span):
            if available.isdisjoint(_PARTNERS[strand.rna.sequence[i]]):
                cause = "must bind the other strand, but has no possible partner there"
                raise _impossible(strand.rna, role, i, cause)


def _of(symbols: str, kinds: str) -> NDArray[np.bool_]:
    return np.array([symbol in kinds for symbol in symbols])


def _evidence(symbols: str, partner: NDArray[np.int64], stacking: NDArray[np.float64]) -> Evidence:
    return Evidence(
        may_be_unpaired=_of(symbols, ".x"),
        may_open=_of(symbols, ".|l<("),
        may_close=_of(symbols, ".|l>)"),
        may_bind=_of(symbols, ".|e"),
        partner=partner,
        stacking=stacking,
    )


def _partners(symbols: str, rna: Rna, role: str, max_span: int | None) -> NDArray[np.int64]:
    partner = np.full(len(rna), -1, dtype=np.int64)
    for i, j in forced_pairs(symbols, role):
        first, second = rna.sequence[i], rna.sequence[j]
        what = f"{role} constraint: the forced pair of positions {i + 1} and {j + 1}"
        if second not in _PARTNERS[first]:
            raise InputError(f"{what} is {first}-{second}, and only AU, GC and GU can pair")
        if j - i - 1 < MIN_HAIRPIN:
            raise InputError(f"{what} closes a hairpin of fewer than {MIN_HAIRPIN} bases")
        if max_span is not None and j - i + 1 > max_span:
            raise InputError(f"{what} spans {j - i + 1} bases, more than --max-span {max_span}")
        partner[i], partner[j] = j, i
    return partner


def _without_partner(rna: Rna, evidence: Evidence, max_span: int | None) -> list[int]:
    """The bases that must pair, but cannot within their strand."""
    needy = np.flatnonzero(~evidence.may_be_unpaired & (evidence.partner < 0)).tolist()
    if not needy:
        return []
    # A pair cannot cross a forced one, so both of its bases lie in one loop of the forced pairs.
    loop = np.full(len(rna), -1)
    for start in np.flatnonzero(evidence.partner > np.arange(len(rna))):
        loop[start : evidence.partner[start]] = start
    fits = {base: _of(rna.sequence, partners) for base, partners in _PARTNERS.items()}
    reach = len(rna) if max_span is None else max_span

    def can_pair(i: int) -> bool:
        candidates = fits[rna.sequence[i]] & (loop == loop[i]) & (evidence.partner < 0)
        before = (candidates & evidence.may_open)[max(i - reach + 1, 0) : max(i - MIN_HAIRPIN, 0)]
        after = (candidates & evidence.may_close)[i + MIN_HAIRPIN + 1 : i + reach]
        return bool(evidence.may_close[i] & before.any() | evidence.may_open[i] & after.any())

    return [i for i in needy if not can_pair(i)]


def _impossible(rna: Rna, role: str, index: int, cause: str) -> InputError:
    return InputError(
        f"{role} constraint cannot be satisfied: "
        f"{rna.sequence[index]} at position {index + 1} {cause}"
    )
