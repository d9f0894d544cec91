"""Everything that the exact method reports, against the enumerated ensemble; then its scaling."""

import math
import random
from collections import Counter
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import enumeration
import numpy as np
import pytest
from energy_cases import random_sequence
from ensemble_cases import (
    assert_eval_agrees,
    complement,
    full_duplex,
    largest_difference,
    listed_boxes,
    listed_pairs,
)
from scipy.stats import chisquare

import ripfold
from ripfold import InputError, Model, Region, Rna
from ripfold._input.evidence import build_strand
from ripfold._input.structure import format_structure

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("always_prune"),
]

ROLES = ("query", "target")
MOST_SITES = 20
# The long and short pairs have room for multiloops, and for stems inside kissing loops.
LENGTHS = ((8, 8), (7, 9), (9, 7), (13, 3), (4, 12))


class Case(NamedTuple):
    """``scored`` has (structure, energy) for the whole ensemble; ``options`` are keywords."""

    strands: tuple[str, str]
    options: dict
    scored: list

    @property
    def rt(self):
        return self.options["model"]._terms.rt

    def members(self, ensemble):
        return [each for each in self.scored if each[0].inter or ensemble == "all"]

    def probabilities(self, ensemble, features):
        return enumeration.probabilities(self.members(ensemble), self.rt, features)

    def written(self, structure):
        return format_structure(structure, *map(len, self.strands))


def cheap_model(rng, interaction, winding):
    """Extra hybrids and kissing loops cost little, and association keeps the strands half apart."""
    return Model(
        parameters=rng.choice(("turner2004", "turner1999", "andronescu2007")),
        temperature=rng.uniform(20, 60),
        dangles=rng.choice((0, 2, 2)),
        kissing=(rng.uniform(-1, 1), rng.uniform(-0.5, 0.3), rng.choice((0, rng.uniform(0, 0.3)))),
        winding=rng.uniform(0.1, 0.5) * winding,
        hybrid_init=rng.uniform(-0.5, 1),
        hybrid_scale=rng.uniform(0.3, 0.7),
        association=rng.uniform(2, 5),
        interaction=interaction,
    )


def random_constraint(rng, sequence, symbols):
    marks = [rng.choice(symbols) if rng.random() < 0.12 else "." for _ in sequence]
    if "l" in symbols and len(sequence) > 6 and rng.random() < 0.3:
        marks[rng.randrange(2)], marks[-1 - rng.randrange(2)] = "()"
    return "".join(marks)


def random_evidence(rng, strands, symbols):
    options = {"max_span": rng.choice((None, None, 7))}
    for role, sequence in zip(ROLES, strands, strict=True):
        options[f"{role}_constraint"] = random_constraint(rng, sequence, symbols)
        options[f"{role}_shape"] = [rng.choice((-1, 0, rng.random())) for _ in sequence]
        options[f"{role}_region"] = rng.choice((None, (2, len(sequence)), (1, len(sequence) - 1)))
    return options


def enumerated(strands, options):
    """The Case, or None if the evidence is refused before any sum is taken."""
    span = options.get("max_span")
    try:
        built = [
            build_strand(
                Rna(role, sequence),
                role,
                *(options.get(f"{role}_{name}") for name in ("constraint", "shape", "region")),
                span,
            )
            for role, sequence in zip(ROLES, strands, strict=True)
        ]
    except InputError:
        return None
    return Case(strands, options, enumeration.ensemble(*built, options["model"], span))


@cache
def make_case(interaction, winding, evidence, lengths):
    rng = random.Random(f"{interaction} {winding} {evidence} {lengths}")
    while True:
        strands = tuple(random_sequence(rng, length, "GGGCCCAUU") for length in lengths)
        options = {"model": cheap_model(rng, interaction, winding)}
        if evidence:
            options |= random_evidence(rng, strands, "xe" if interaction == "duplex" else "xe|l<>")
        case = enumerated(strands, options)
        if case and 30 <= len(case.members("bound")) < len(case.scored):
            return case


SETTINGS = [
    *product(["joint"], [True], (False, True), LENGTHS),
    *product(["joint"], [False], (False, True), LENGTHS[::2]),
    *product(["one-hybrid"], (False, True), [False], LENGTHS[1:2]),
    *product(["one-hybrid"], (False, True), [True], LENGTHS[3:4]),
    *product(["no-kissing", "duplex"], [True], (False, True), LENGTHS[2::2]),
]


def name(setting):
    interaction, winding, evidence, (n, m) = setting
    return f"{interaction}-{n}x{m}" + "-winding" * winding + "-evidence" * evidence


@pytest.fixture(params=SETTINGS, ids=name)
def case(request):
    return make_case(*request.param)


@pytest.fixture(params=["bound", "all"])
def ensemble(request):
    return request.param


def predict(case, **options):
    return ripfold.predict(*case.strands, min_probability=0, threads=1, **case.options, **options)


def box(hybrid):
    return (hybrid[0][0], hybrid[-1][0]), (hybrid[-1][1], hybrid[0][1])


def test_the_cases_give_weight_to_what_is_hard():
    def traits(case, structure):
        loops, hybrids = enumeration.decompose(structure, *map(len, case.strands))
        kissing = [loop for loop in loops if loop.kind == "kissing"]
        found = {
            "unbound": not hybrids,
            "several hybrids": len(hybrids) > 1,
            "both strands kiss": len({loop.strand for loop in kissing}) > 1,
            "a stem in a kissing loop": any(loop.stems for loop in kissing),
        }
        return [trait for trait, present in found.items() if present]

    weighty = Counter()
    for case in (make_case(*setting) for setting in SETTINGS):
        shares = case.probabilities("all", lambda structure, case=case: traits(case, structure))
        weighty.update(trait for trait, share in shares.items() if share > 0.05)
    assert len(weighty) == 4 and min(weighty.values()) >= 3, weighty


def test_free_energies(case):
    result = predict(case, energy_only=True).free_energy
    unbound = [each for each in case.scored if not each[0].inter]
    apart, bound, total = (
        enumeration.free_energy(some, case.rt)
        for some in (unbound, case.members("bound"), case.scored)
    )
    assert result.query + result.target == pytest.approx(apart, abs=1e-9)
    assert (result.bound, result.ensemble) == pytest.approx((bound, total), abs=1e-9)
    assert result.binding == pytest.approx(bound - apart, abs=1e-9)
    # With the target held in one of its structures, the rest of the sum is the query's.
    held = [each for each in unbound if each[0].target == unbound[0][0].target]
    share = enumeration.free_energy(held, case.rt) - unbound[0][1]
    lone = ripfold.eval(*case.strands, case.written(unbound[0][0]), **case.options).terms
    own = sum(term.energy for term in lone if term.query)
    assert result.query == pytest.approx(own + share, abs=1e-9)


def assert_pairs_and_hybrids(case, ensemble, result):
    pairs = case.probabilities(ensemble, enumeration.all_pairs)
    assert listed_pairs(result) == pytest.approx(dict(pairs), rel=1e-8, abs=1e-14)
    hybrids = case.probabilities(ensemble, lambda s: map(box, enumeration.hybrids(s)))
    assert listed_boxes(result.hybrids) == pytest.approx(dict(hybrids), rel=1e-8, abs=1e-14)


def assert_bases(case, ensemble, result):
    def states(structure):
        for k in range(2):
            yield from (("paired", k, base) for pair in structure[k] for base in pair)
            yield from (("bound", k, bond[k]) for bond in structure.inter)

    unbound = [each for each in case.scored if not each[0].inter]
    found = case.probabilities(ensemble, states)
    free = enumeration.probabilities(unbound, case.rt, states)
    for k, bases in enumerate((result.query_bases, result.target_bases)):
        paired, bound, paired_free = (
            np.array([table[state, k, base] for base in range(len(case.strands[k]))])
            for table, state in ((found, "paired"), (found, "bound"), (free, "paired"))
        )
        assert bases.paired == pytest.approx(paired, abs=1e-9)
        assert bases.bound == pytest.approx(bound, abs=1e-9)
        assert bases.unpaired == pytest.approx(1 - paired - bound, abs=1e-9)
        assert bases.unpaired_free == pytest.approx(1 - paired_free, abs=1e-9)


def test_pairs_bases_hybrids_and_regions(case, ensemble):
    n, m = map(len, case.strands)
    regions = Region("query", 1, 2), Region("query", n - 1, n), Region("target", 2, m // 2 + 1)
    result = predict(case, ensemble=ensemble, bound_region=regions)
    assert_pairs_and_hybrids(case, ensemble, result)
    assert_bases(case, ensemble, result)

    def bound_regions(structure):
        hit = [
            each
            for each in regions
            if any(
                each.start <= b[ROLES.index(each.strand)] + 1 <= each.end for b in structure.inter
            )
        ]
        return [*combinations(hit, 1), *combinations(hit, 2)]

    found = {each.regions: each.probability for each in result.regions}
    assert len(found) == 6
    assert largest_difference(found, case.probabilities(ensemble, bound_regions)) < 1e-9
    assert result.structure in {case.written(structure) for structure, _ in case.scored}


@pytest.mark.parametrize(
    "case", [each for each in SETTINGS if each[0] != "one-hybrid"], ids=name, indirect=True
)
def test_tights(case, ensemble):
    def pieces(structure):
        return [(kind, *at) for kind, some in enumeration.tights(structure).items() for at in some]

    result = predict(case, ensemble=ensemble, tights=True)
    found = {
        (kind, *at): p
        for kind in ("query", "target", "both", "bond")
        for at, p in listed_boxes(getattr(result.tights, kind)).items()
    }
    assert largest_difference(found, case.probabilities(ensemble, pieces)) < 1e-9
    assert_pairs_and_hybrids(case, ensemble, result)


def test_tights_never_change_the_model():
    with pytest.raises(InputError, match=r"--tights.*one-hybrid"):
        ripfold.predict("GGGAAACAGG&CCCC", model=Model(interaction="one-hybrid"), tights=True)


class TieError(Exception):
    """Two choices are equally good, so the definition admits more than one list of sites."""


def clear_best(table):
    first, *others = sorted(table, key=table.get, reverse=True)
    if others and math.isclose(table[first], table[others[0]], rel_tol=1e-9):
        raise TieError
    return first


def gather_sites(hybrids, alone):
    """Yield (best hybrid, probability) of each site, from each hybrid's probability and that of
    being the only one."""

    def spanning(bond):
        return frozenset(
            hybrid
            for hybrid in hybrids
            if all(a <= base <= b for base, (a, b) in zip(bond, box(hybrid), strict=True))
        )

    earlier = []
    while sum(hybrids.values()) >= 0.01:
        boxes = Counter()
        for hybrid, p in hybrids.items():
            boxes[box(hybrid)] += p
        top = clear_best(boxes)
        anchors = clear_best({hybrid: p for hybrid, p in hybrids.items() if box(hybrid) == top})
        choices = {own: sum(hybrids[each] for each in own) for own in map(spanning, anchors)}
        own = clear_best(choices)
        likely = {h: alone.get(h, 0) for h in own if boxes[box(h)] >= 0.01 * boxes[top]}
        best = clear_best(likely) if any(likely.values()) else anchors
        if all(2 * len({*best} & {*other}) < len(best) for other in earlier):
            earlier.append(best)
            yield best, choices[own]
        hybrids = {hybrid: p for hybrid, p in hybrids.items() if hybrid not in own}


def test_sites(case, ensemble):
    sites = predict(case, ensemble=ensemble).sites
    bound = case.probabilities(ensemble, lambda structure: [bool(structure.inter)])[True]
    found = {tuple((i - 1, j - 1) for i, j in site.pairs): site.probability for site in sites}
    hybrids = dict(case.probabilities("bound", enumeration.hybrids))
    singles = case.probabilities("bound", lambda each: [tuple(enumeration.hybrids(each))])
    alone, expected = {each[0]: p for each, p in singles.items() if len(each) == 1}, {}
    try:
        for best, probability in gather_sites(hybrids, alone):
            if probability >= 0.01:
                expected[best] = probability * bound
    except TieError:
        assert len(found) == MOST_SITES or expected.keys() <= found.keys()
        found = {best: p for best, p in found.items() if best in expected}
    else:
        assert len(found) == min(len(expected), MOST_SITES)
    strengths = [alone.get(tuple((i - 1, j - 1) for i, j in site.pairs), 0) for site in sites]
    assert strengths[0] == pytest.approx(max(strengths), rel=1e-9)
    assert found == pytest.approx({best: expected.get(best) for best in found}, rel=1e-8)

    rest = [site.probability for site in sites[1:]]
    assert rest == sorted(rest, reverse=True)
    for site in sites:
        assert (site.query, site.target) == box(site.pairs)
        holder = next(
            structure
            for structure, _ in case.scored
            if tuple((i - 1, j - 1) for i, j in site.pairs) in enumeration.hybrids(structure)
        )
        terms = ripfold.eval(*case.strands, case.written(holder), **case.options).terms
        (term,) = (term for term in terms if (term.kind, term.pairs) == ("hybrid", site.pairs))
        assert site.energy == pytest.approx(term.energy, abs=1e-9)


def test_the_lowest_energy(case):
    best = ripfold.mfe(*case.strands, **case.options)
    assert best.energy == pytest.approx(min(e for _, e in case.members("bound")), abs=1e-8)
    assert "[" in best.structure
    assert_eval_agrees(*case.strands, [best], **case.options)


def test_samples(case, ensemble):
    count = 1500
    drawn = ripfold.sample(*case.strands, count, seed=1, ensemble=ensemble, **case.options).samples
    assert len(drawn) == count
    assert_eval_agrees(*case.strands, drawn, **case.options)
    expected = case.probabilities(ensemble, lambda structure: [case.written(structure)])
    seen = Counter(each.structure for each in drawn)
    assert seen.keys() <= expected.keys()
    # Rare structures are pooled, until each bin expects ten samples.
    bins = [[0, 0]]
    for structure in sorted(expected, key=expected.get):
        if bins[-1][1] >= 10:
            bins.append([0, 0])
        bins[-1][0] += seen[structure]
        bins[-1][1] += count * expected[structure]
    assert chisquare(*zip(*bins, strict=True)).pvalue > 1e-4


def test_the_seed_decides_the_samples():
    case = make_case(*SETTINGS[0])
    first, again, other = (
        ripfold.sample(*case.strands, 50, seed=seed, **case.options).samples for seed in (7, 7, 8)
    )
    assert first == again != other


def test_constraints_are_refused_just_where_no_structure_meets_them():
    rng, outcomes = random.Random(1), Counter()
    while min(outcomes["refused"], outcomes["met"]) < 15:
        strands = tuple(random_sequence(rng, length, "GGCCU") for length in (8, 6))
        options = {"model": cheap_model(rng, "joint", winding=True)}
        for role, sequence in zip(ROLES, strands, strict=True):
            options[f"{role}_constraint"] = "".join(rng.choices(".......xxeel<>", k=len(sequence)))
        if (case := enumerated(strands, options)) is None:
            continue
        bound = case.members("bound")
        must_bind = "e" in options["query_constraint"] + options["target_constraint"]
        if len(bound) == len(case.scored) or (must_bind and not bound):
            outcomes["refused"] += 1
            with pytest.raises(InputError, match="constraint"):
                predict(case, energy_only=True)
        else:
            outcomes["met"] += 1
            found = predict(case, energy_only=True).free_energy.bound
            assert found == pytest.approx(enumeration.free_energy(bound, case.rt), abs=1e-9)


@pytest.mark.parametrize("temperature", [37, 0])
def test_a_long_gc_duplex_does_not_overflow(temperature):
    strands = "GGC" * 20, complement("GGC" * 20)
    model = Model(preset="paper", temperature=temperature)  # its tables are the fewest
    result = ripfold.predict(*strands, model=model, method="exact", energy_only=True, threads=1)
    duplex = ripfold.eval(*strands, full_duplex(60), model=model).energy
    # All else that has weight is this duplex with frayed ends.
    assert duplex - 0.6 < result.free_energy.bound < duplex < -170


def test_poly_a_with_poly_u_at_90_degrees():
    length, model = 40, Model(temperature=90, dangles=0)

    def weight(structure):
        query, target = structure.split("&")
        scored = ripfold.eval("A" * len(query), "U" * len(target), structure, model=model)
        return math.exp(-scored.energy / model._terms.rt)

    # Every structure is one hybrid, and a step weighs the same wherever it is.
    lone, steps = weight("[&]"), np.zeros((length, length))
    for a, b in product(range(31), repeat=2):
        if a + b <= 30:
            steps[a, b] = weight(f"[{'.' * a}[&]{'.' * b}]") / lone
    ending = np.zeros((length, length))
    for i, j in product(range(length), repeat=2):
        ending[i, j] = lone + (ending[:i, :j][::-1, ::-1] * steps[:i, :j]).sum()

    result = ripfold.predict("A" * length, "U" * length, model=model, method="exact", threads=1)
    assert result.binding == pytest.approx(-model._terms.rt * math.log(ending.sum()), abs=1e-8)
    assert result.query_bases.bound.sum() == pytest.approx(result.target_bases.bound.sum())
    assert result.query_bases.bound.sum() > 1


@pytest.mark.parametrize("method", ["exact", "pruned"])
@pytest.mark.parametrize(
    "strands", ["AAAAAA&CCCC", "A&C", "N&N", "NNNNNNNNNN&NNNNNN", "GGGGAAACCCC&NNN", "A&GGGAAACCC"]
)
def test_strands_that_cannot_pair(strands, method):
    alone = [ripfold.fold(sequence) for sequence in strands.split("&")]
    result = ripfold.predict(strands, method=method, bound_region="query:1")
    energies = result.free_energy
    assert (energies.bound, energies.binding, result.kd, result.structure) == (None,) * 4
    assert [energies.query, energies.target] == [each.free_energy for each in alone]
    assert energies.ensemble == pytest.approx(energies.query + energies.target)
    assert (result.sites, listed_pairs(result), result.regions[0].probability) == ((), {}, 0)

    result = ripfold.predict(strands, method=method, ensemble="all")
    assert result.pairs.query.matrix() == pytest.approx(alone[0].pairs.matrix())
    assert result.target_bases.unpaired == pytest.approx(alone[1].unpaired)
    assert ripfold.mfe(strands, method=method).structure is None
    assert ripfold.sample(strands, n=5, method=method).samples == ()
    drawn = ripfold.sample(strands, n=5, seed=1, method=method, ensemble="all").samples
    assert len(drawn) == 5
    assert_eval_agrees(strands, None, drawn)


@pytest.mark.parametrize("method", ["exact", "pruned"])
@pytest.mark.parametrize("strands", ["G&C", "U&G", "C&GGGAAACCC", "GGGAAACCC&U", "NGN&NNCN"])
def test_a_single_base_binds(strands, method):
    case = enumerated(tuple(strands.split("&")), {"model": Model()})
    result = predict(case, method=method, tolerance=1e-6)
    expected = enumeration.free_energy(case.members("bound"), case.rt)
    assert result.free_energy.bound == pytest.approx(expected, abs=1e-5)
    pairs = case.probabilities("bound", enumeration.all_pairs)
    assert largest_difference(listed_pairs(result), pairs) < 1e-5
    best = ripfold.mfe(strands, method=method)
    assert best.energy == pytest.approx(min(energy for _, energy in case.members("bound")))
    assert_eval_agrees(*case.strands, ripfold.sample(strands, n=20, seed=1, method=method).samples)
