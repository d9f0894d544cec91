"""The pruned method and the screen, against the exact method."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from energy_cases import plain, random_sequence
from ensemble_cases import (
    assert_eval_agrees,
    complement,
    full_duplex,
    largest_difference,
    listed_pairs,
)

import ripfold
from ripfold import Model
from ripfold._ensemble import screen
from ripfold._ensemble.job import Job

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("always_prune"),
]

DIS = "CUCGGCUUGCUGAGGUGCACACAGCAAGAGGCGAG"
# Two hairpins, whose loops are complementary to the two of the other strand.
TWO_LOOPS = "GGCGAGGAGGACGCCAAGCAGCCUGCACCUGC", "CGUCGUGCAGGGACGAAACCUGUCCUCCUCAGG"
SEVERAL_SITES = Model(kissing=(3, -0.2, 0.03), winding=0.05, hybrid_init=6)


def random_pair(seed):
    rng = random.Random(seed)
    return random_sequence(rng, 30), random_sequence(rng, 45)


CASES = {
    "DIS": ((DIS, DIS), Model()),
    "two loops": (TWO_LOOPS, SEVERAL_SITES),
    "random": (random_pair(0), Model()),
    "random, cold": (random_pair(1), Model(temperature=10)),
    "random, several sites": (random_pair(3), SEVERAL_SITES),
    "random, no kissing": (random_pair(4), replace(SEVERAL_SITES, interaction="no-kissing")),
    "random, one hybrid": (random_pair(5), Model(interaction="one-hybrid")),
    "random, duplex": (random_pair(6), Model(interaction="duplex")),
}


@cache
def predict(name, method, tolerance=None):
    strands, model = CASES[name]
    return ripfold.predict(*strands, model=model, method=method, tolerance=tolerance, threads=1)


def missing(pruned, exact):
    """The share of Z_bound that the pruned run left out; never below 0."""
    share = -math.expm1((exact.binding - pruned.binding) / exact.model._terms.rt)
    assert share > -1e-9
    return share


def assert_close(pruned, exact):
    """Within twice the tolerance, of which the estimate tells, and no pair is further off."""
    share, cut = missing(pruned, exact), pruned.approximation
    assert share < 2 * cut.tolerance
    assert share / 3 - cut.tolerance / 5 < cut.left_out < 3 * share + cut.tolerance / 2
    # Pairs below the least probability are not listed.
    assert largest_difference(listed_pairs(pruned), listed_pairs(exact)) < share + 2e-4
    assert pruned.free_energy.query == pytest.approx(exact.free_energy.query, abs=1e-9)
    assert pruned.free_energy.target == pytest.approx(exact.free_energy.target, abs=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_the_error_is_small_and_stated(name):
    pruned, exact = predict(name, "pruned"), predict(name, "exact")
    assert (pruned.method, exact.approximation, pruned.max_span) == ("pruned", None, None)
    assert_close(pruned, exact)


def test_the_tolerance_trades_accuracy():
    exact = predict("random", "exact")
    rough, fine = (predict("random", "pruned", tolerance) for tolerance in (0.5, 0.002))
    assert missing(fine, exact) < missing(rough, exact)
    assert_close(fine, exact)


def test_a_tiny_tolerance_is_all_but_exact():
    assert missing(predict("two loops", "pruned", 1e-200), predict("two loops", "exact")) < 1e-3


def test_a_tolerance_of_0_is_exact():
    strands = DIS[8:26], DIS[5:28]
    pruned = ripfold.predict(*strands, method="pruned", tolerance=0)
    assert pruned.approximation.left_out == 0
    exact = ripfold.predict(*strands, method="exact")
    assert replace(pruned, method="exact", approximation=None) == exact


def test_the_extended_duplex_of_two_hairpins_is_found():
    first, last = predict("DIS", "pruned").sites[0].query
    assert last - first > 25


@pytest.mark.parametrize("name", CASES)
def test_sites(name):
    pruned, exact = predict(name, "pruned"), predict(name, "exact")
    found = {site.pairs: site.probability for site in pruned.sites}
    for site in exact.sites:
        if site.probability > 0.2:
            error = missing(pruned, exact) + 0.01
            assert found[site.pairs] == pytest.approx(site.probability, abs=error)
    assert pruned.sites[0].pairs == exact.sites[0].pairs


@pytest.mark.parametrize("name", ["DIS", "two loops", "random", "random, several sites"])
def test_the_lowest_energy(name):
    strands, model = CASES[name]
    pruned, exact = (
        ripfold.mfe(*strands, model=model, method=method, threads=1)
        for method in ("pruned", "exact")
    )
    assert pruned.energy == pytest.approx(exact.energy, abs=1e-6)
    assert_eval_agrees(*strands, [pruned], model=model)


@pytest.mark.parametrize("name", CASES)
def test_samples_follow_the_pruned_probabilities(name):
    (strands, model), count = CASES[name], 200
    drawn = ripfold.sample(*strands, count, seed=1, model=model, method="pruned", threads=1).samples
    assert_eval_agrees(*strands, drawn, model=model)
    result = predict(name, "pruned")
    for k, bases in enumerate((result.query_bases, result.target_bases)):
        symbols = np.array([list(each.structure.split("&")[k]) for each in drawn])
        for marks, expected in (("[]", bases.bound), ("()", bases.paired)):
            seen = np.isin(symbols, list(marks)).mean(axis=0)
            spread = np.sqrt(expected * (1 - expected) / count)
            assert np.all(np.abs(seen - expected) < 5 * spread + 3 / count)


def marked(length, **symbols):
    """A constraint with ``e=[1, 2]`` and so on at these 1-based positions."""
    at = {position: symbol for symbol, some in symbols.items() for position in some}
    names = {"opens": "(", "closes": ")", "paired": "|", "before": "<", "after": ">"}
    return "".join(names.get(at.get(k), at.get(k, ".")) for k in range(1, length + 1))


SHORT = "GCGAGGAGGACGCAGCCUGCACGC", "GCGUGCAGGGCAACUGUCCUCCUCAG"
EVIDENCE = {
    "unpaired": {"query_constraint": marked(24, x=[6, 7, 8])},
    "paired": {"query_constraint": marked(24, paired=[3, 14])},
    "within": {"target_constraint": marked(26, l=[5], before=[14], after=[25])},
    "forced pairs": {
        "query_constraint": marked(24, opens=[1, 2], closes=[12, 13]),
        "target_constraint": marked(26, opens=[1], closes=[11]),
    },
    "bound": {"target_constraint": marked(26, e=[10, 17])},
    "bound in two sites": {"query_constraint": marked(24, e=[6, 19], opens=[1], closes=[13])},
    "bound on both strands": {
        "query_constraint": marked(24, e=[4], opens=[15], closes=[24]),
        "target_constraint": marked(26, e=[5]),
    },
    "regions": {"query_region": "3-11,16-23", "target_region": (2, 24)},
    "shape": {
        "query_shape": [0, 0.1, 2, -1] * 6,
        "target_shape": [1.5] * 13 + [0] * 13,
    },
    "span": {"max_span": 11},
}


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *((name, "default") for name in EVIDENCE),
        *((name, "several sites") for name in ("forced pairs", "bound in two sites", "shape")),
    ],
)
def test_evidence(name, model):
    evidence = {"model": Model() if model == "default" else SEVERAL_SITES, **EVIDENCE[name]}
    pruned, exact = (
        ripfold.predict(*SHORT, method=method, threads=1, **evidence)
        for method in ("pruned", "exact")
    )
    assert_close(pruned, exact)
    ripfold.eval(*SHORT, pruned.structure, **evidence)  # raises if it breaks the evidence
    best, lowest = (
        ripfold.mfe(*SHORT, method=method, threads=1, **evidence) for method in ("pruned", "exact")
    )
    assert best.energy == pytest.approx(lowest.energy, abs=1e-6)
    drawn = ripfold.sample(*SHORT, 30, seed=1, method="pruned", threads=1, **evidence).samples
    assert_eval_agrees(*SHORT, [best, *drawn], **evidence)


# Much of their weight has a further site, which looks poor or impossible on its own.
HIDDEN_SITES = {
    "in a second region": (SHORT, {"query_region": "4-10,17-22", "target_region": (3, 20)}),
    "for neighbours": (SHORT, {"target_constraint": marked(26, e=[11, 12])}),
    "of one pair": (
        ("CAUGGCGUGCCUACUGGACC", "AUCGCAGGAAGUCUCCUCUGGUUGGGAG"),
        {"query_region": "4-7,15-20", "target_constraint": marked(28, x=[8], l=[11], e=[12, 28])},
    ),
    "past an unlikely pair": (
        ("AAACUAACGUCCCC", "CAUCCAGUGGGCCAACGUGCACAGGG"),
        {"model": SEVERAL_SITES, "target_constraint": marked(26, e=[1], paired=[14, 24])},
    ),
}


@pytest.mark.parametrize("name", HIDDEN_SITES)
def test_a_site_is_found(name):
    strands, options = HIDDEN_SITES[name]
    pruned, exact = (
        ripfold.predict(*strands, method=method, energy_only=True, threads=1, **options)
        for method in ("pruned", "exact")
    )
    assert missing(pruned, exact) < 2 * pruned.approximation.tolerance


def test_regions():
    options = {"model": SEVERAL_SITES, "threads": 1}
    pruned, exact = (
        ripfold.predict(
            *SHORT, method=method, bound_region=["query:15-15", "target:10-10"], **options
        )
        for method in ("pruned", "exact")
    )
    found, expected = ([each.probability for each in one.regions] for one in (pruned, exact))
    assert any(0.05 < p < 0.95 for p in expected)
    assert found == pytest.approx(expected, abs=missing(pruned, exact) + 1e-9)


def test_equilibrium():
    pruned, exact = (
        ripfold.equilibrium(*SHORT, query_conc="1nM", target_conc="3nM", method=method)
        for method in ("pruned", "exact")
    )
    assert pruned.method == "pruned" and pruned.approximation.left_out < 0.1
    for dimer, binding in vars(exact.binding).items():
        assert binding - 1e-9 < getattr(pruned.binding, dimer) < binding + 0.06
    assert vars(pruned.concentrations) == pytest.approx(vars(exact.concentrations), rel=0.2, abs=0)


def test_a_long_strand_gets_a_span_limit_in_either_role():
    rng = random.Random(1)
    short = random_sequence(rng, 16, "GGCCAU")
    long = random_sequence(rng, 400) + complement(short) + random_sequence(rng, 120)
    forward, backward = ripfold.predict(short, long), ripfold.predict(long, short)
    assert forward.method == "pruned" and forward.max_span == backward.max_span < len(long)
    assert f"at most {forward.max_span} nt" in str(forward)
    assert forward.binding == backward.binding
    assert forward.sites[0].target == backward.sites[0].query == pytest.approx((401, 416), abs=2)
    alone = ripfold.fold(long, max_span=forward.max_span)
    assert forward.free_energy.target == pytest.approx(alone.free_energy, abs=1e-9)
    assert np.max(forward.pairs.target.second - forward.pairs.target.first) < forward.max_span
    assert ripfold.predict(short, long, max_span=40, energy_only=True).max_span == 40


def test_a_perfect_antisense_pair_has_the_energy_of_its_duplex():
    sense = random_sequence(random.Random(1), 300)
    result = ripfold.predict(sense, complement(sense), threads=1)
    duplex = ripfold.eval(sense, complement(sense), full_duplex(300)).energy
    # Frayed ends and slipped pairs add a little.
    assert duplex - 1.5 < result.free_energy.bound < duplex
    assert result.approximation.left_out < 0.05
    assert result.sites[0].probability > 0.99
    assert np.median(np.fliplr(result.pairs.inter.matrix()).diagonal()) > 0.99


@pytest.mark.parametrize("name", ["DIS", "two loops", "random", "random, cold"])
def test_the_screen_agrees_with_the_exact_model_of_one_hybrid(name):
    strands, model = CASES[name]
    found = screen.screen(*(screen.prepare(plain(each), model, None) for each in strands))
    exact = ripfold.predict(
        *strands, model=replace(model, interaction="one-hybrid"), method="exact"
    )
    assert missing(found, exact) < found.approximation.tolerance
    assert found.sites[0].pairs == exact.sites[0].pairs


@pytest.mark.parametrize("kind", ["chance", "antisense"])
def test_the_screen_of_long_strands_agrees_with_a_careful_run(kind):
    """An antisense duplex must open long helices, which a short survey cannot see through."""
    rng = random.Random(5)
    arm = random_sequence(rng, 30)
    query = f"{random_sequence(rng, 15)}{arm}GAAACA{complement(arm)}"
    core = complement(query[:20] + "A" + query[21:]) if kind == "antisense" else ""
    target = random_sequence(rng, 70) + core + random_sequence(rng, 70)
    found = screen.screen(*(screen.prepare(plain(each), Model(), None) for each in (query, target)))
    careful = ripfold.predict(query, target, model=Model(interaction="one-hybrid"), tolerance=0.001)
    assert -0.01 < missing(found, careful) < found.approximation.tolerance
    assert found.sites[0].pairs == careful.sites[0].pairs


def test_a_scan_is_not_advised_to_take_an_option_that_it_lacks():
    strands = [plain(each) for each in TWO_LOOPS]
    prepared = (screen.prepare(each, Model(), None) for each in strands)
    with pytest.raises(ripfold.TooLargeError, match="pruned, shorten a strand, or raise"):
        screen.refine(Job(*strands, Model(), 1, 1000, "exact"), *prepared)


def test_an_overflow_is_not_taken_for_strands_that_cannot_pair():
    with pytest.raises(ripfold.InputError, match="range of floating-point numbers"):
        ripfold.predict(*SHORT, model=Model(kissing=(0, 0, -30)), method="pruned")
