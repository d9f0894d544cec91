"""Ensembles against independent values, and what must not change a result."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import RNA
from energy_cases import ask_vienna, random_sequence, reference_rows
from ensemble_cases import KINDS, assert_eval_agrees, listed_boxes, listed_pairs

import ripfold
from ripfold import Model

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("always_prune"),
]

PARAMETER_SETS = ("turner2004", "turner1999", "andronescu2007")
SEVERAL_SITES = Model(kissing=(1.5, -0.2, 0.05), winding=0.07, hybrid_init=3)

RNAFOLD = """
def answer(sequence, temperature, dangles, span, reactivities):
    details = RNA.md(temperature=temperature, dangles=dangles, max_bp_span=span or -1, pf_smooth=0)
    compound = RNA.fold_compound(sequence, details)
    if reactivities:
        compound.sc_add_SHAPE_deigan([-999.0, *reactivities], 1.8, -0.6)
    lowest = compound.mfe()[1]
    compound.exp_params_rescale(lowest)
    return lowest, compound.pf()[1], compound.bpp()
"""
RNADUPLEX = """
def answer(query, target, temperature):
    RNA.cvar.temperature = temperature
    return RNA.duplexfold(query, target).energy
"""


def vienna(definition, parameters, cases):
    return ask_vienna(definition, getattr(RNA, f"parameter_set_rna_{parameters}"), cases)


@pytest.mark.parametrize(
    "row",
    reference_rows("ensembles.jsonl"),
    ids=lambda row: f"{len(row['query'])}x{len(row['target'])}",
)
def test_reference_ensembles(row):
    strands, model = (row["query"], row["target"]), Model(**row["model"])
    result = ripfold.predict(*strands, model=model, method="exact", min_probability=0, threads=1)
    energies = {name: getattr(result.free_energy, name) for name in row["free_energy"]}
    assert energies == pytest.approx(row["free_energy"], abs=1e-6)
    expected = {(kind, i - 1, j - 1): p for kind in KINDS for i, j, p in row["pairs"][kind]}
    found = listed_pairs(result)
    if not row["all_pairs"]:
        found = {pair: found.get(pair, 0) for pair in expected}
    assert found == pytest.approx(expected, abs=1e-8)
    if "bound_mfe" in row:
        best = ripfold.mfe(*strands, model=model, method="exact")
        assert best.energy == pytest.approx(row["bound_mfe"], abs=1e-6)
        assert_eval_agrees(*strands, [best], model=model)


@pytest.mark.parametrize("parameters", PARAMETER_SETS)
def test_a_strand_alone_agrees_with_vienna(parameters):
    rng, cases = random.Random(parameters), []
    for k in range(24):
        length = rng.randint(5, 32) if k % 3 else rng.randint(60, 130)
        sequence = random_sequence(rng, length, rng.choice(("ACGU", "GGCCAU", "ACGUACGUN")))
        temperature = rng.choice((37.0, 0.0, rng.uniform(0, 90)))
        span = rng.choice((None, rng.randint(8, 32)))
        reactivities = [rng.choice((-999.0, rng.expovariate(2))) for _ in sequence]
        shape = rng.choice((None, reactivities))
        cases.append((sequence, temperature, rng.choice((0, 2)), span, shape))

    for case, (lowest, total, table) in zip(cases, vienna(RNAFOLD, parameters, cases), strict=True):
        sequence, temperature, dangles, span, shape = case
        model = Model(parameters=parameters, temperature=temperature, dangles=dangles)
        result = ripfold.fold(sequence, model=model, max_span=span, shape=shape, min_probability=0)
        # ViennaRNA gives energies in single precision, and its sum skips a rounding in hairpins
        # of more than 30 bases.
        error = 1e-5 if (span or len(sequence)) <= 32 else 0.01
        table = np.array(table)[1:, 1:]
        assert result.free_energy == pytest.approx(total, abs=error), case
        assert np.abs(result.pairs.matrix() - table).max() < error, case
        assert np.abs(result.unpaired - 1 + (table + table.T).sum(axis=0)).max() < error, case
        assert result.energy == pytest.approx(lowest, abs=1e-4), case
        options = {"model": model, "max_span": span, "query_shape": shape}
        scored = ripfold.eval(sequence, "N", result.structure + "&.", **options)
        assert scored.energy == pytest.approx(result.energy, abs=1e-6), case


@pytest.mark.parametrize("parameters", PARAMETER_SETS)
def test_the_best_hybrid_is_that_of_rnaduplex(parameters):
    rng = random.Random(parameters)
    cases = [
        (*(random_sequence(rng, rng.randint(8, 40)) for _ in range(2)), temperature)
        for temperature in (37.0, 0.0, rng.uniform(0, 90), rng.uniform(0, 90))
        for _ in range(4)
    ]
    for (*strands, temperature), energy in zip(
        cases, vienna(RNADUPLEX, parameters, cases), strict=True
    ):
        model = Model(
            preset="turner", parameters=parameters, temperature=temperature, interaction="duplex"
        )
        best = ripfold.mfe(*strands, model=model, method="exact")
        assert best.energy == pytest.approx(energy, abs=1e-4), strands


def transposed(result):
    """What a Prediction says, as it would if query and target had been given the other way."""
    other = {"query": "target", "target": "query"}
    pairs = {
        (other[kind], i, j) if kind in other else (kind, j, i): p
        for (kind, i, j), p in listed_pairs(result).items()
    }
    sites = tuple(
        replace(
            site,
            query=site.target,
            target=site.query,
            pairs=tuple(pair[::-1] for pair in reversed(site.pairs)),
        )
        for site in result.sites
    )
    return pairs, {box[::-1]: p for box, p in listed_boxes(result.hybrids).items()}, sites


def swapped(structure):
    return "&".join(structure.split("&")[::-1]).translate(str.maketrans("[]", "]["))


@pytest.mark.parametrize("method", ["exact", "pruned"])
@pytest.mark.parametrize("lengths", [(17, 26), (21, 21)], ids=str)
def test_swapping_the_strands_transposes_everything(method, lengths):
    rng = random.Random(str(lengths))
    a, b = (random_sequence(rng, length, "GGCCAU") for length in lengths)
    shape, options = [rng.random() for _ in a], {"model": SEVERAL_SITES, "method": method}
    forward = {"query_shape": shape, "target_region": "3-20", **options}
    backward = {"target_shape": shape, "query_region": "3-20", **options}

    one = ripfold.predict(a, b, bound_region=["query:1-4", "target:9-12"], **forward)
    two = ripfold.predict(b, a, bound_region=["target:1-4", "query:9-12"], **backward)
    energies = two.free_energy
    assert one.free_energy == replace(energies, query=energies.target, target=energies.query)
    assert (listed_pairs(one), listed_boxes(one.hybrids), one.sites) == transposed(two)
    assert (one.query_bases, one.target_bases) == (two.target_bases, two.query_bases)
    assert [each.probability for each in one.regions] == [each.probability for each in two.regions]
    assert (one.structure, one.approximation) == (swapped(two.structure), two.approximation)

    one, two = ripfold.mfe(a, b, **forward), ripfold.mfe(b, a, **backward)
    assert (one.structure, one.energy) == (swapped(two.structure), two.energy)


def test_the_strand_that_takes_the_rows_does_not_matter():
    # Only with tights does the query keep the rows, so this compares two different computations.
    rng = random.Random(1)
    a, b = (random_sequence(rng, length, "GGCCAU") for length in (14, 23))
    options = {"model": SEVERAL_SITES, "min_probability": 0}
    one, two = ripfold.predict(a, b, tights=True, **options), ripfold.predict(b, a, **options)
    assert one.binding == pytest.approx(two.binding, abs=1e-10)
    assert listed_pairs(one) == pytest.approx(transposed(two)[0], abs=1e-10)


def test_models_in_two_threads_do_not_disturb_each_other():
    rng = random.Random(2)
    strands = [random_sequence(rng, length) for length in (22, 25)]
    jobs = [
        {"model": Model(preset="paper", temperature=11.5), "method": "exact"},
        {"model": Model(parameters="andronescu2007", temperature=58.5), "method": "pruned"},
    ]

    def predict(options):
        return ripfold.predict(*strands, **options)

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(predict, jobs * 3))
    assert together == [predict(options) for options in jobs] * 3
    assert together[0].binding != together[1].binding


@pytest.mark.parametrize("method", ["exact", "pruned"])
def test_any_number_of_threads_gives_the_same_bits(method):
    rng = random.Random(3)
    strands = [random_sequence(rng, length) for length in (28, 20)]
    options = {"model": SEVERAL_SITES, "method": method}
    assert ripfold.predict(*strands, threads=3, dry_run=True, **options).threads > 1
    one, two, three = (
        ripfold.predict(*strands, min_probability=1e-9, threads=threads, **options)
        for threads in (1, 2, 3)
    )
    assert one == two == three
