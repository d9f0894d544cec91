"""Concentrations and melting curves, against enumeration and measured duplexes."""

import math
import random
from dataclasses import astuple

import enumeration
import numpy as np
import pytest
from energy_cases import random_sequence

import ripfold
from ripfold import InputError, Model, Rna
from ripfold._input.evidence import build_strand


def constant(first, second, model):
    """Z_bound / (Z_first·Z_second), by enumeration."""
    weights = [0.0, 0.0]
    for structure, energy in enumeration.ensemble(first, second, model):
        weights[bool(structure.inter)] += math.exp(-energy / model._terms.rt)
    return weights[1] / weights[0]


@pytest.mark.parametrize("seed", range(6))
def test_constants_match_enumeration(seed):
    rng = random.Random(seed)
    model = Model(temperature=rng.uniform(5, 70), kissing=(-1, 0, 0), hybrid_init=1)
    query, target = (Rna("rna", "G" + random_sequence(rng, n) + "C") for n in (5, 4))
    known, evidence, plain = {}, (), (build_strand(query, "query"), build_strand(target, "target"))
    if seed % 2:
        evidence = ("..x....", [rng.random() for _ in range(7)])
        known = {"query_constraint": "e.x....", "query_shape": evidence[1], "target_region": "3-6"}
        pair = (
            build_strand(query, "q", "e.x....", evidence[1]),
            build_strand(target, "t", region="3-6"),
        )
    else:
        pair = plain
    own = build_strand(query, "query", *evidence)
    result = ripfold.equilibrium(
        query, target, query_conc="3mM", target_conc=0.01, model=model, **known
    )
    c = result.concentrations
    assert pytest.approx(constant(*pair, model), rel=1e-8) == c.AB / c.A / c.B
    assert pytest.approx(constant(own, own, model) / 2, rel=1e-8) == c.AA / c.A**2
    assert pytest.approx(constant(plain[1], plain[1], model) / 2, rel=1e-8) == c.BB / c.B**2
    assert result.kd == pytest.approx(c.A * c.B / c.AB, rel=1e-8)
    assert result.bound_fraction == pytest.approx(c.AB / 3e-3, rel=1e-8)


def test_one_molecule_gives_the_same_dimer_however_it_is_labelled():
    rna = build_strand(Rna("rna", "GGAUCC"), "query")
    whole = ripfold.equilibrium("GGAUCC", "GGAUCC", query_conc="10uM")
    split = ripfold.equilibrium("GGAUCC", "GGAUCC", query_conc="3uM", target_conc="7uM")
    for result in (whole, split):
        c = result.concentrations
        monomer, dimer = c.A + c.B, c.AA + c.AB + c.BB
        assert dimer / monomer**2 == pytest.approx(constant(rna, rna, Model()) / 2, rel=1e-8)
        assert result.kd == pytest.approx(monomer**2 / dimer, rel=1e-8)
        assert result.bound_fraction == pytest.approx(2 * dimer / 1e-5, rel=1e-8)


def test_a_very_stable_duplex_in_one_femtomolar():
    result = ripfold.equilibrium("G" * 50, "C" * 50, query_conc="1fM", target_conc="1fM")
    c = result.concentrations
    assert result.binding.AB < -150
    assert result.bound_fraction == pytest.approx(1)
    assert c.A / math.sqrt(result.kd * 1e-15) == pytest.approx(1)
    assert (c.AA, c.BB, result.binding.AA) == (0, 0, None)


def test_strands_that_cannot_pair_stay_free():
    result = ripfold.equilibrium("AAAA", "CCCC", query_conc=1e-6, target_conc=2e-6)
    assert astuple(result.concentrations) == (1e-6, 2e-6, 0, 0, 0)
    assert (result.kd, result.bound_fraction) == (None, 0)


# Measured by Xia et al. 1998, Biochemistry 37:14719, in 1 M NaCl.
@pytest.mark.parametrize(
    ("query", "target", "each", "measured"),
    [("ACGCA", "UGCGU", 1e-4, 29.4), ("CCGG", "CCGG", 5e-5, 27.2)],
)
def test_melting(query, target, each, measured):
    totals = {"query_conc": each, "target_conc": each}
    curve = ripfold.equilibrium(query, target, temperatures="0:80:20", **totals)
    assert curve.tm == pytest.approx(measured, abs=4)
    assert curve.temperatures.tolist() == [0, 20, 40, 60, 80]
    assert (np.diff(curve.bound_fraction) < 0).all()
    at_tm = ripfold.equilibrium(query, target, model=Model(temperature=curve.tm), **totals)
    assert at_tm.bound_fraction == pytest.approx(0.5, abs=0.01)
    at_40 = ripfold.equilibrium(query, target, model=Model(temperature=40), **totals)
    assert curve.concentrations.AB[2] == at_40.concentrations.AB


def test_a_range_that_misses_tm_says_so(caplog):
    curve = ripfold.equilibrium("CCGG&CCGG", query_conc="1uM", temperatures=[80, 90])
    assert curve.tm is None
    assert "no Tm" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--target-conc is needed"),
        ({"query_conc": 0, "target_conc": 0}, "cannot both be 0"),
        ({"target_conc": 1, "temperatures": "100:200:50"}, "from -50 to 150"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        ripfold.equilibrium("GGG&CCC", **{"query_conc": 1} | options)
