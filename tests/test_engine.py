"""The chain of trust under random weights: enumeration, the plain recursions, the kernels."""

import math
import os
import subprocess
import sys
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

import enumeration
import numpy as np
import pytest
from random_weights import Loops, RandomModel
from recursions import bound_total
from scipy.stats import chisquare

from ripfold._engine.choices import Chooser
from ripfold._engine.ensemble import Ensemble
from ripfold._engine.joint import passes
from ripfold._engine.joint.layout import Purpose
from ripfold._engine.segments import Cuts
from ripfold._engine.strand.fold import Fold
from ripfold._engine.strand.weights import LoopWeights

# Seed, lengths, and the densities of arcs and bonds. Long strands have room for multiloops.
TINY = [(0, 7, 7, 0.5, 0.4), (1, 11, 6, 0.35, 0.25), (2, 6, 11, 0.35, 0.25), (3, 10, 10, 0.25, 0.2)]
tiny = pytest.mark.parametrize("case", TINY, ids=str)
both_grammars = pytest.mark.parametrize("distinct", [False, True])


@cache
def enumerated(case, distinct):
    seed, n, m, arcs, bonds = case
    model = RandomModel(seed, n, m, distinct=distinct, arcs=arcs, bonds=bonds)
    return model, model.enumerate()


def solve(problem, purpose=Purpose.PROBABILITIES, threads=1, whole=False):
    return Ensemble(problem, purpose, threads, lambda *_: None, whole)


def probabilities(model, ensemble):
    found = {
        ("inter", *b): p for b, p in zip(model.bonds, ensemble.bond_probabilities(), strict=True)
    }
    for strand, name in enumerate(("query", "target")):
        for (d, i), p in np.ndenumerate(ensemble.pair_probabilities(strand)):
            found[name, i, i + d - 1] = p
    return {pair: p for pair, p in found.items() if p}


def summed(weights, features):
    total, found = sum(weights.values()), defaultdict(float)
    for structure, weight in weights.items():
        for feature in features(structure):
            found[feature] += weight / total
    return dict(found)


def trace(model, ensemble, count, best=False):
    chooser = Chooser(count, 1, best)
    structures = model.structures(ensemble.trace(np.arange(count), chooser))
    return structures, chooser.log_probability + ensemble.log_total


def random_cuts(model, keep=0.7):
    found, rng = [], np.random.default_rng(5)
    for fold in model.problem().folds:
        points, arcs, _ = Cuts.everywhere(fold, columns=True)
        cut, stems, nests = (rng.random(len(a)) < keep for a in (points, arcs.first, arcs.outer))
        cut[[0, -1]] = True
        found.append(Cuts(points[cut], arcs.only(nests), stems))
    return tuple(found)


@tiny
@both_grammars
def test_plain_recursions_equal_enumeration(case, distinct):
    model, weights = enumerated(case, distinct)
    assert bound_total(model) == pytest.approx(sum(weights.values()), rel=1e-12)


@tiny
@both_grammars
@pytest.mark.parametrize("whole", [False, True])
def test_kernels_equal_enumeration(case, distinct, whole):
    model, weights = enumerated(case, distinct)
    ensemble = solve(model.problem(), whole=whole)
    assert ensemble.log_total == pytest.approx(math.log(sum(weights.values())), abs=1e-12)
    expected = summed(weights, enumeration.all_pairs)
    assert probabilities(model, ensemble) == pytest.approx(expected, rel=1e-10)


@tiny
def test_a_selection_of_everything_equals_enumeration(case):
    model, weights = enumerated(case, True)
    ensemble = solve(model.problem(cuts=random_cuts(model, keep=1)))
    expected = summed(weights, enumeration.all_pairs)
    assert probabilities(model, ensemble) == pytest.approx(expected, rel=1e-10)


@both_grammars
@pytest.mark.parametrize(("n", "m", "band"), [(18, 19, None), (36, 9, None), (9, 36, 20)])
def test_kernels_equal_plain_recursions(n, m, band, distinct):
    model = RandomModel(n, n, m, distinct=distinct, arcs=0.3, bonds=0.3, band=band)
    assert solve(model.problem()).log_total == pytest.approx(
        math.log(bound_total(model)), abs=1e-11
    )


@both_grammars
@pytest.mark.parametrize("coarse", [False, True])
def test_probabilities_are_derivatives_of_the_total(distinct, coarse):
    model = RandomModel(4, 27, 35, distinct=distinct, arcs=0.3, bonds=0.2)
    cuts = random_cuts(model) if coarse else None
    ensemble = solve(model.problem(cuts=cuts))
    for strand, loops in enumerate(model.loops):
        # Every pair closes one loop, so scaling all of those weights marks the pair.
        planes, step = loops.weights.planes, 1e-5
        marks, original, totals = model.rng.normal(size=planes.shape[1:]), planes.copy(), []
        for sign in (1, -1, 0):
            closing = [0, 1, *range(4, 16)]
            planes[closing] = original[closing] * np.exp(sign * step * marks)
            totals.append(solve(model.problem(cuts=cuts), Purpose.TOTAL).log_total)
        expected = (ensemble.pair_probabilities(strand) * marks).sum()
        assert (totals[0] - totals[1]) / (2 * step) == pytest.approx(expected, abs=1e-7)


@tiny
@both_grammars
def test_best_structure_equals_enumeration(case, distinct):
    model, weights = enumerated(case, distinct)
    ensemble = solve(model.problem(best=True), Purpose.TRACEBACK)
    (structure,), _ = trace(model, ensemble, 1, best=True)
    assert structure == max(weights, key=weights.get)
    assert ensemble.log_total == pytest.approx(math.log(weights[structure]), abs=1e-12)


@tiny
@pytest.mark.parametrize("coarse", [False, True])
def test_samples_follow_their_weights(case, coarse):
    model, weights = enumerated(case, True)
    ensemble = solve(model.problem(cuts=random_cuts(model) if coarse else None), Purpose.TRACEBACK)
    structures, logs = trace(model, ensemble, 4000)
    # A structure that had two derivations would show only a part of its weight.
    assert logs == pytest.approx([math.log(weights[each]) for each in structures], abs=1e-8)
    assert ensemble.log_total <= math.log(sum(weights.values())) + 1e-12
    if not coarse:
        bins = {structure: k * 40 // len(weights) for k, structure in enumerate(weights)}
        shares = summed(weights, lambda structure: [bins[structure]])
        seen = Counter(bins[each] for each in structures)
        expected = [4000 * share for share in shares.values()]
        assert chisquare([seen[k] for k in shares], expected).pvalue > 1e-3


@both_grammars
@pytest.mark.parametrize("best", [False, True])
@pytest.mark.parametrize("coarse", [False, True])
def test_long_structures_have_the_weight_of_their_derivation(distinct, best, coarse):
    model = RandomModel(6, 30, 37, distinct=distinct, arcs=0.3, bonds=0.15)
    problem = model.problem(best, random_cuts(model, 0.8) if coarse else None)
    structures, logs = trace(model, solve(problem, Purpose.TRACEBACK), 1 if best else 200, best)
    assert not any(map(enumeration.has_zigzag, structures))
    assert logs == pytest.approx([math.log(model.weigh(each)) for each in structures], abs=1e-8)


@pytest.mark.parametrize("best", [False, True])
@pytest.mark.parametrize(("length", "band"), [(1, None), (7, None), (70, None), (99, 41)])
def test_the_stencil_equals_the_general_interior_loops(length, band, best):
    loop = LoopWeights(0.7, 0.6, 0.9)
    weights = Loops(np.random.default_rng(8), length, 0.5, loop, loop, 0.9, band).weights
    even = np.full(length, 0.8)
    uneven = np.append(even[1:], np.nextafter(0.8, 1))
    fast, slow = (Fold(weights._replace(unpaired=each), best) for each in (even, uneven))
    assert fast.bands.stencil.start.any() and slow.bands.stencil.start.any() == (length == 1)
    assert fast.total == pytest.approx(slow.total, rel=1e-12)
    np.testing.assert_allclose(fast.table("pair"), slow.table("pair"), rtol=1e-12)
    np.testing.assert_allclose(fast.outside, slow.outside, rtol=1e-12)


def test_threads_give_the_same_bits(monkeypatch):
    monkeypatch.setattr(passes, "_THREADED_SECONDS", 0)
    model = RandomModel(7, 26, 21, arcs=0.3, bonds=0.3)
    runs = [solve(model.problem(), threads=threads) for threads in (1, 2, 5)]
    results = [(run.log_total, probabilities(model, run)) for run in runs]
    assert results[0] == results[1] == results[2]


@pytest.mark.skipif(not os.environ.get("CI"), reason="compiles the kernels again; set CI=true")
@pytest.mark.parametrize("rows", ["2", "4", "8"])
def test_each_tile_shape(rows):
    chosen = "(plain_recursions and kernels and 18) or derivatives or long_structures or stencil"
    command = [sys.executable, "-m", "pytest", "-q", "-x", __file__, "-k", chosen]
    environment = {**os.environ, "RIPFOLD_TILE_ROWS": rows}
    run = subprocess.run(
        command, env=environment, cwd=Path(__file__).parents[1], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout
