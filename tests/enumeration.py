"""Every joint structure of two short strands, straight from the definition in docs/model.md.

This is the first link of the chain of trust. It shares no grammar with the engine, and no code
with the package but the energies of single loops. Positions are 0-based, 5'→3' on each strand.

    joint_structures   the structures that given rules allow
    structures_of      the same, for two Strands
    decompose          a structure's loops and hybrids, to be scored in any way
    tights             its tight pieces
    ensemble           (structure, energy) for two Strands and a Model
"""

import math
from collections import defaultdict
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from ripfold._energy import loops
from ripfold._energy.parameters import PAIR_TYPE, encode
from ripfold._input.structure import JointStructure

QUERY, TARGET = 0, 1


class Loop(NamedTuple):
    strand: int  # QUERY or TARGET
    kind: str  # exterior, hairpin, interior (stacks and bulges too), multi or kissing
    closing: tuple[int, int] | None
    stems: tuple[tuple[int, int], ...]  # the pairs directly inside
    unpaired: tuple[int, ...]  # the bases directly in it that are neither paired nor held
    held: tuple[int, ...]


def anything(i, j):
    return True


def pairing(first, second):
    """The predicate "first[i] can pair with second[j]"."""
    return lambda i, j: first[i] + second[j] in ("AU", "UA", "GC", "CG", "GU", "UG")


def secondary_structures(length, can_pair=anything, min_hairpin=3, max_span=None):
    """Every sorted tuple of nested pairs."""
    possible = [
        (i, j)
        for i in range(length)
        for j in range(i + min_hairpin + 1, min(length, i + (max_span or length)))
        if can_pair(i, j)
    ]
    found = [()]
    for k, l in possible:
        found += [(*s, (k, l)) for s in found if all(j < k or i < k < l < j for i, j in s)]
    return found


def _bond_sets(query_bases, target_bases, can_bind):
    """Every tuple of intermolecular pairs that rises on the query and falls on the target."""
    found = [()]
    for i in query_bases:
        partners = [j for j in target_bases if can_bind(i, j)]
        found += [(*s, (i, j)) for s in found for j in partners if not s or j < s[-1][1]]
    return found


def _under(pair, inter, strand):
    return frozenset(bond for bond in inter if pair[0] < bond[strand] < pair[1])


def has_zigzag(structure):
    query, target, inter = structure
    if len(inter) < 3 or not query or not target:
        return False
    above = [_under(pair, inter, QUERY) for pair in query]
    below = [_under(pair, inter, TARGET) for pair in target]
    return any(a & b and not a <= b and not b <= a for a in above for b in below)


def obeys(evidence, pairs, bound=()):
    """Whether a strand with these pairs and these bound bases fits the evidence, if any."""
    if evidence is None:
        return True
    used = {*bound, *(base for pair in pairs for base in pair)}
    return (
        all(evidence.may_open[i] and evidence.may_close[j] for i, j in pairs)
        and all(evidence.partner[i] in (-1, j) and evidence.partner[j] in (-1, i) for i, j in pairs)
        and all(evidence.may_bind[base] for base in bound)
        and all(may or base in used for base, may in enumerate(evidence.may_be_unpaired))
    )


def joint_structures(
    n,
    m,
    can_pair=(anything, anything, anything),
    *,
    min_hairpin=3,
    max_interior=30,
    max_span=None,
    bound=(None, None),
    free=(None, None),
    interaction="joint",
):
    """Yield every joint structure, the unbound ones too.

    ``can_pair`` holds a predicate for the query, one for the target, and one for a query base with
    a target base. ``bound`` and ``free`` hold the Evidence on each strand, for structures with and
    without an intermolecular pair. ``max_interior=None`` lifts the limit on interior loops.
    """
    queries, targets = (
        [()] if interaction == "duplex" else secondary_structures(size, can, min_hairpin, max_span)
        for size, can in ((n, can_pair[QUERY]), (m, can_pair[TARGET]))
    )
    limited = max_interior is not None and n + m - 4 > max_interior
    for query in queries:
        for target in targets:
            bases = _unpaired(query, n), _unpaired(target, m)
            for inter in _bond_sets(*bases, can_pair[2]):
                structure = JointStructure(query, target, inter)
                if has_zigzag(structure) or not all(
                    evidence is None or obeys(evidence, structure[k], [bond[k] for bond in inter])
                    for k, evidence in enumerate(bound if inter else free)
                ):
                    continue
                if limited and _longest_interior(*decompose(structure, n, m)) > max_interior:
                    continue
                if interaction == "one-hybrid" and len(hybrids(structure)) > 1:
                    continue
                if interaction == "no-kissing" and any(
                    loop.kind == "kissing" for loop in decompose(structure, n, m)[0]
                ):
                    continue
                yield structure


def structures_of(query, target, **options):
    """``joint_structures`` of two Strands, with their sequences and evidence."""
    q, t = query.rna.sequence, target.rna.sequence
    return joint_structures(
        len(q),
        len(t),
        (pairing(q, q), pairing(t, t), pairing(q, t)),
        bound=(query.bound, target.bound),
        free=(query.free, target.free),
        **options,
    )


def _unpaired(pairs, length):
    return [base for base in range(length) if not any(base in pair for pair in pairs)]


def _longest_interior(found, runs):
    within = [len(loop.unpaired) for loop in found if loop.kind == "interior"]
    between = [k - i - 1 + j - l - 1 for run in runs for (i, j), (k, l) in pairwise(run)]
    return max(within + between, default=0)


def hybrids(structure):
    """The hybrids along the query, each a tuple of its pairs."""
    query, target, inter = structure
    runs = [[bond] for bond in inter[:1]]
    for (i, j), (k, l) in pairwise(inter):
        if any(i < base < k for pair in query for base in pair) or any(
            l < base < j for pair in target for base in pair
        ):
            runs.append([])
        runs[-1].append((k, l))
    return tuple(map(tuple, runs))


@lru_cache(maxsize=1 << 16)
def strand_loops(strand, length, pairs, stretches=()):
    """The loops of one strand, where hybrids hold each (first, last) of ``stretches``."""

    def around(first, last):
        return max(((i, j) for i, j in pairs if i < first and last < j), default=None)

    found = []
    for closing in (None, *pairs):
        stems = tuple(pair for pair in pairs if around(*pair) == closing)
        bases = [base for base in _unpaired(pairs, length) if around(base, base) == closing]
        held = tuple(base for base in bases if any(a <= base <= b for a, b in stretches))
        if closing is None:
            kind = "exterior"
        elif held:
            kind = "kissing"
        else:
            kind = {0: "hairpin", 1: "interior"}.get(len(stems), "multi")
        unpaired = tuple(base for base in bases if base not in held)
        found.append(Loop(strand, kind, closing, stems, unpaired, held))
    return tuple(found)


def decompose(structure, n, m):
    """(loops, hybrids), all hashable, so that a test can give each a weight of its own."""
    runs = hybrids(structure)
    query = strand_loops(QUERY, n, structure.query, tuple((r[0][0], r[-1][0]) for r in runs))
    target = strand_loops(TARGET, m, structure.target, tuple((r[-1][1], r[0][1]) for r in runs))
    return query + target, runs


def tights(structure):
    """The tight pieces of the decomposition tree, as {type: [(query range, target range)]}.

    The types are "query" (∇), "target" (△), "both" (□) and "bond" (∘), and a range is a first and
    a last position. Each pair over a bond closes one tight piece. On the other strand, that piece
    reaches over its bonds and over the pairs below it in rank: those over only some of its bonds,
    and for a query pair also those over all of them.
    """
    query, target, inter = structure
    found = {"query": [], "target": [], "both": [], "bond": [((i, i), (j, j)) for i, j in inter]}
    above = {pair: _under(pair, inter, QUERY) for pair in query}
    below = {pair: _under(pair, inter, TARGET) for pair in target}

    def reach(bonds, strand, pairs):
        bases = [bond[strand] for bond in bonds] + [base for pair in pairs for base in pair]
        return min(bases), max(bases)

    for pair, bonds in above.items():
        if bonds:
            lower = [other for other, some in below.items() if some and some <= bonds]
            kind = "both" if bonds in below.values() else "query"
            found[kind].append((pair, reach(bonds, TARGET, lower)))
    for pair, bonds in below.items():
        if bonds:
            lower = [other for other, some in above.items() if some and some < bonds]
            found["target"].append((reach(bonds, QUERY, lower), pair))
    return found


def scorer(query, target, model):
    """The function from a structure of two Strands to its energy in kcal/mol."""
    terms, strands = model._terms, (query, target)
    tables = terms.tables
    sequences = q, t = query.rna.sequence, target.rna.sequence
    codes = [[*encode(sequence), loops.NO_BASE] for sequence in sequences]  # also at index -1

    def stem(mismatch, first, i, second, j):
        a, b = codes[first], codes[second]
        neighbours = (a[i - 1], b[j + 1]) if terms.dangles else (loops.NO_BASE, loops.NO_BASE)
        return loops.stem(tables, mismatch, PAIR_TYPE[a[i], b[j]], *neighbours) / 100

    @cache
    def of_loop(loop, bound):
        s, sequence = loop.strand, sequences[loop.strand]
        if loop.kind == "exterior":
            return sum(stem(tables.mismatch_exterior, s, k, s, l) for k, l in loop.stems)
        i, j = loop.closing
        if loop.kind == "hairpin":
            return loops.hairpin(tables, sequence[i : j + 1]) / 100
        if loop.kind == "interior":
            ((k, l),) = loop.stems
            stacking = (strands[s].bound if bound else strands[s].free).stacking
            shape = 0 if loop.unpaired else stacking[[i, j, k, l]].sum()
            return loops.interior(tables, sequence[i : k + 1], sequence[l : j + 1]) / 100 + shape
        once, per_stem, per_base = terms.kissing if loop.kind == "kissing" else terms.multi
        ends = [stem(tables.mismatch_multi, s, k, s, l) for k, l in ((j, i), *loop.stems)]
        bases = per_base * len(loop.unpaired) + terms.winding * len(loop.held)
        return once + per_stem * len(ends) + bases + sum(ends)

    @cache
    def of_step(outer, inner):
        (i, j), (k, l) = outer, inner
        return loops.interior(tables, q[i : k + 1], t[l : j + 1]) / 100

    @cache
    def of_hybrid(run):
        (i, j), (k, l) = run[0], run[-1]
        ends = stem(tables.mismatch_exterior, QUERY, i, TARGET, j)
        ends += stem(tables.mismatch_exterior, TARGET, l, QUERY, k)
        steps = sum(of_step(*step) for step in pairwise(run))
        return terms.hybrid_init + terms.hybrid_scale * (ends + steps)

    def energy(structure):
        found, runs = decompose(structure, len(q), len(t))
        total = sum(of_loop(loop, bool(runs)) for loop in found) + sum(map(of_hybrid, runs))
        return float(total + (terms.association if runs else 0))

    return energy


def ensemble(query, target, model, max_span=None):
    """(structure, energy) for every joint structure of two Strands, the unbound ones too."""
    energy = scorer(query, target, model)
    found = structures_of(query, target, max_span=max_span, interaction=model.interaction)
    return [(structure, energy(structure)) for structure in found]


def free_energy(scored, rt):
    """−RT ln Z of a list of (structure, energy); None if it is empty."""
    if not scored:
        return None
    lowest = min(energy for _, energy in scored)
    return lowest - rt * math.log(math.fsum(math.exp((lowest - e) / rt) for _, e in scored))


def probabilities(scored, rt, features):
    """The probability of each thing that ``features(structure)`` lists, 0 for any other."""
    total, found = free_energy(scored, rt), defaultdict(float)
    for structure, energy in scored:
        probability = math.exp((total - energy) / rt)
        for feature in features(structure):
            found[feature] += probability
    return found


def all_pairs(structure):
    """Features for ``probabilities``: ("query", "target" or "inter", i, j)."""
    return [(kind, i, j) for kind, pairs in structure._asdict().items() for i, j in pairs]
