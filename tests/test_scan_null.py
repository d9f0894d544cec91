"""The shuffles, the law that is fitted to them, and the false discovery rate."""

import random
from collections import Counter
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy import stats

from ripfold._scan.null import LONGEST_SHUFFLE, decoy, false_discovery_rates, fit_null, shuffle


def test_a_shuffle_is_uniform_over_the_sequences_with_the_same_dinucleotides():
    sequence = "ACGACAGCA"
    alike = {
        "".join(each)
        for each in set(permutations(sequence))
        if each[0] == sequence[0] and Counter(pairwise(each)) == Counter(pairwise(sequence))
    }
    rng = random.Random(1)
    drawn = Counter(shuffle(sequence, rng) for _ in range(6000))
    assert set(drawn) == alike and len(alike) > 10
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


@pytest.mark.parametrize("sequence", ["A", "AC", "A" * 300 + "C" * 300 + "G"])
def test_a_sequence_that_has_one_order_keeps_it(sequence):
    assert shuffle(sequence, random.Random(1)) == sequence


def test_decoys_repeat_and_are_bounded_unless_whole():
    sequence = "".join(random.Random(1).choices("ACGU", k=900))
    assert decoy(sequence, 1, False) == decoy(sequence, 1, False) != decoy(sequence, 2, False)
    assert [len(decoy(sequence, 1, whole)) for whole in (False, True)] == [LONGEST_SHUFFLE, 900]


def test_the_fit_is_scipys_where_lengths_are_alike():
    bindings = stats.gumbel_l.rvs(-7, 2, size=500, random_state=1)
    null = fit_null(bindings, np.full(500, 300.0))
    probe = np.array([-30.0, -15.0, -7.0])
    expected = stats.gumbel_l.cdf(probe, *stats.gumbel_l.fit(bindings))
    assert null.p_values(probe, np.full(3, 300.0)) == pytest.approx(expected, rel=1e-3)


def test_p_values_are_uniform_at_every_length():
    rng = np.random.default_rng(1)
    lengths = rng.choice([50.0, 150.0, 450.0], 6000)
    bindings = stats.gumbel_l.rvs(-2.5 * np.log(lengths), 2, random_state=rng)
    p_values = fit_null(bindings[:3000], lengths[:3000]).p_values(bindings[3000:], lengths[3000:])
    for length in (50, 150, 450):
        assert stats.kstest(p_values[lengths[3000:] == length], "uniform").pvalue > 0.001


def test_no_law_is_fitted_to_values_that_hardly_differ():
    assert fit_null(np.array([1.0, 2.0, np.nan] * 50), np.full(150, 30.0)) is None


def test_false_discovery_rates_are_scipys():
    p_values = np.random.default_rng(1).random(200).round(2) ** 3
    assert false_discovery_rates(p_values) == pytest.approx(stats.false_discovery_control(p_values))
