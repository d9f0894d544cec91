"""The structure of maximum expected accuracy, against enumeration."""

import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import enumeration
import numpy as np
import pytest
from energy_cases import plain, random_sequence, random_strand

from ripfold._energy.evaluate import evaluate
from ripfold._energy.model import INTERACTIONS, Model
from ripfold._ensemble.accuracy import most_accurate, search
from ripfold._input import structure as notation
from ripfold._input.structure import JointStructure, format_structure, parse_structure
from ripfold._results import PairProbabilities, Pairs

GAMMAS = (0, 0.3, 1, 4, 1e6)


def as_pairs(found, n, m):
    """PairProbabilities from {(kind, i, j): probability}."""
    lists = []
    for kind, shape in zip(JointStructure._fields, ((n, n), (m, m), (n, m)), strict=True):
        rows = sorted((i, j, p) for (k, i, j), p in found.items() if k == kind)
        first, second, probability = np.array(rows).reshape(-1, 3).T
        lists.append(Pairs(first.astype(int), second.astype(int), probability, shape))
    return PairProbabilities(*lists)


def mixture(structures, weights):
    found = Counter()
    for structure, weight in zip(structures, weights, strict=True):
        found.update(dict.fromkeys(enumeration.all_pairs(structure), weight / sum(weights)))
    return found


def bases(kind, i, j):
    return [("query", i), ("target", j)] if kind == "inter" else [(kind, i), (kind, j)]


def accuracy(found, gamma):
    """The function from a structure to its expected accuracy, less that of the empty one."""
    paired = Counter()
    for pair, probability in found.items():
        paired.update(dict.fromkeys(bases(*pair), probability))
    gain = {
        pair: 2 * gamma * p - sum(1 - paired[base] for base in bases(*pair))
        for pair, p in found.items()
    }
    return lambda structure: sum(gain.get(p, -np.inf) for p in enumeration.all_pairs(structure))


def assert_is_the_best(found, valid, query, target, interaction="joint"):
    pairs = as_pairs(found, len(query.rna), len(target.rna))
    listed = [s for s in valid if all(pair in found for pair in enumeration.all_pairs(s))]
    for gamma in GAMMAS:
        result, of = most_accurate(pairs, query, target, gamma, interaction), accuracy(found, gamma)
        assert result in listed
        assert of(result) == pytest.approx(max(map(of, listed)), abs=1e-5 * max(gamma, 1))


def from_texts(weights):
    """Probabilities and two strands of any bases, from {structure: weight}."""
    n, m = map(len, next(iter(weights)).split("&"))
    found = mixture([parse_structure(text, n, m) for text in weights], list(weights.values()))
    return as_pairs(found, n, m), plain("N" * n), plain("N" * m)


def solved(weights, gamma=1):
    pairs, query, target = from_texts(weights)
    return format_structure(most_accurate(pairs, query, target, gamma), *pairs.inter.shape)


def sliding_repeat(n, m):
    """As in a repeat: a hairpin on each strand, kissing anywhere, in every register."""
    rng, structures = random.Random(0), []
    for _ in range(300):
        halves = []
        bonds = rng.randint(2, n // 4)
        for length, sign in ((n, "["), (m, "]")):
            outside = rng.randint(0, bonds - 1)
            stem = rng.randint(1, (min(length, 2 * n) - bonds - 4) // 2)
            loop = sign * (bonds - outside) + "." * (4 + (bonds - outside) % 2)
            text = "(" * stem + loop + ")" * stem + sign * outside
            halves.append(
                ("." * rng.randint(0, max(length - len(text), 0)) + text).ljust(length, ".")
            )
        if list(map(len, halves)) == [n, m]:
            structures.append("&".join(halves))
    return from_texts(dict.fromkeys(structures, 1))


def assert_is_valid(structure, n, m):
    assert parse_structure(format_structure(structure, n, m), n, m) == structure
    assert not enumeration.has_zigzag(structure)
    assert not any(notation.long_loops(structure, n, m))


@pytest.mark.parametrize("interaction", INTERACTIONS)
@pytest.mark.parametrize("evidence", [False, True])
def test_boltzmann_ensembles(interaction, evidence, caplog):
    rng, tried = random.Random(f"{interaction}{evidence}"), 0
    while tried < 5:
        query, target = (
            random_strand(rng, size, "GGCCU")
            if evidence
            else plain(random_sequence(rng, size, "GC"))
            for size in (8, 7)
        )
        kissing, init = (rng.uniform(-3, 1), 0, 0), rng.uniform(-1, 2)
        model = Model(kissing=kissing, hybrid_init=init, hybrid_scale=0.3, interaction=interaction)
        bound = [row for row in enumeration.ensemble(query, target, model) if row[0].inter]
        if not bound:
            continue
        tried += 1
        found = enumeration.probabilities(bound, model._terms.rt, enumeration.all_pairs)
        query, target = (strand._replace(free=strand.bound) for strand in (query, target))
        valid = enumeration.structures_of(query, target, interaction=interaction)
        assert_is_the_best(found, list(valid), query, target, interaction)
    assert not caplog.records


@pytest.mark.parametrize(
    ("interaction", "max_interior"),
    [("joint", 30), ("joint", 1), ("one-hybrid", 2), ("no-kissing", 0)],
)
def test_mixtures_whose_likeliest_pairs_break_the_rules(interaction, max_interior, monkeypatch):
    monkeypatch.setattr(notation, "MAX_INTERIOR", max_interior)
    rng, n, m = random.Random(max_interior), 7, 6
    options = {"min_hairpin": 1, "max_interior": max_interior, "interaction": interaction}
    valid = list(enumeration.joint_structures(n, m, **options))
    valid = [(s, set(enumeration.all_pairs(s))) for s in valid]
    monkeypatch.setattr(enumeration, "has_zigzag", lambda structure: False)
    everything = set(enumeration.joint_structures(n, m, min_hairpin=1))
    broken = sorted(everything - {s for s, _ in valid})
    for wrong in rng.sample(broken, 40):
        parts = [wrong, *rng.sample(broken, 3)]
        found = mixture(parts, [1, *(rng.random() for _ in range(3))])
        listed = [s for s, pairs in valid if pairs <= found.keys()]
        assert_is_the_best(found, listed, plain("N" * n), plain("N" * m), interaction)


def test_a_zigzag_loses_its_cheapest_part():
    # Each pair is more likely than not, and together they form a zigzag.
    without_query_pairs = "....[[.[[.....[[&(((.]].]].))).]]"
    without_target_pairs = "(((.[[.[[.))).[[&....]].]].....]]"
    without_middle_bonds = "(((.[[....))).[[&(((.]]....))).]]"
    weights = {without_query_pairs: 3, without_target_pairs: 3, without_middle_bonds: 2}
    assert solved(weights, 4) == without_middle_bonds


def test_a_long_interior_loop_takes_an_unlikely_pair_to_keep_its_helices():
    both = "((((" + "." * 16 + "(...)" + "." * 16 + "((((...))))))))&."
    outer = "((((" + "." * 48 + "))))&."
    inner = "." * 41 + "((((...))))....&."
    assert solved({both: 1, outer: 2, inner: 2}, 2) == both


def test_gamma_trades_precision_for_sensitivity():
    weights = {"[[[&]]]": 1, "[[.&.]]": 2, "[..&..]": 4, "...&...": 1}
    assert [solved(weights, gamma) for gamma in (0.1, 1, 2, 8)] == [
        "...&...",
        "[..&..]",
        "[[.&.]]",
        "[[[&]]]",
    ]


def test_no_pairs_give_the_open_structure():
    assert solved({"..&...": 1}) == "..&..."


def test_a_constraint_that_no_listed_pair_meets_is_announced(caplog):
    pairs, query, target = from_texts({"[.&].": 1})
    target.bound.may_be_unpaired[1] = False
    assert most_accurate(pairs, query, target, 1).inter == ((0, 0),)
    assert "leaves target 2 unpaired" in caplog.text


@pytest.mark.parametrize(("n", "m"), [(60, 60), (300, 300), (60, 6000)])
@pytest.mark.parametrize("limit", [0, 100_000])
def test_a_search_that_is_cut_short_is_valid_and_says_so(n, m, limit, monkeypatch, caplog):
    monkeypatch.setattr(search, "WORK_LIMIT", limit)
    result = most_accurate(*sliding_repeat(n, m), 1000)
    assert_is_valid(result, n, m)
    assert result.query and result.target
    assert limit or "approximate" in caplog.text


def test_a_repeat_that_must_bind_does_so_even_if_the_search_is_cut_short(monkeypatch):
    monkeypatch.setattr(search, "WORK_LIMIT", 0)
    registers = ["[" * 30 + "&" + ("." * k + "]" * 30).ljust(70, ".") for k in range(41)]
    pairs, query, target = from_texts(dict.fromkeys(registers, 1))
    query.bound.may_be_unpaired[:] = False
    assert len(most_accurate(pairs, query, target, 1).inter) == 30


def test_leaving_out_pairs_is_announced(monkeypatch, caplog):
    monkeypatch.setattr(search, "_SPARE_PAIRS", 0)
    assert_is_valid(most_accurate(*sliding_repeat(60, 60), 1000), 60, 60)
    assert "approximate" in caplog.text


def test_the_result_has_an_energy():
    query, target, model = plain("GGGAGGCCC"), plain("GCCUCCAC"), Model(preset="paper")
    scored = dict(enumeration.ensemble(query, target, model))
    found = enumeration.probabilities(scored.items(), model._terms.rt, enumeration.all_pairs)
    result = most_accurate(as_pairs(found, 9, 8), query, target, 1)
    assert result.inter
    assert evaluate(query, target, result, model).energy == pytest.approx(scored[result])


def test_the_solver_is_imported_only_for_a_conflict():
    script = """
import sys
from test_accuracy import solved
solved({"((.[[..))&]]": 1})
assert "highspy" not in sys.modules
solved({"[.&]": 1, ".[&]": 1}, 4)
assert "highspy" in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, check=True)
