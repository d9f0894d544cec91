"""The generating function, against enumeration and a plain reading of its equations."""

import json
import math
from functools import cache, reduce
from itertools import product

import enumeration
import numpy as np
import pytest
from energy_cases import REFERENCE
from scipy.signal import convolve2d

from ripfold import _count
from ripfold._count import count_structures
from ripfold._errors import TooLargeError


def plain_count(n, m, theta):
    """The equations of docs/counting.md, coefficient by coefficient."""

    @cache
    def s(k):
        return 1 if k == 0 else s(k - 1) + sum(s(a) * s(k - 2 - a) for a in range(theta, k - 1))

    def times(f, g):
        return cache(
            lambda i, j: sum(
                f(a, b) * g(i - a, j - b) for a in range(1, i + 1) for b in range(1, j + 1)
            )
        )

    @cache
    def flanks(k):
        return sum(s(a) * s(k - a) for a in range(k + 1))

    @cache
    def p(i, j):
        return sum(flanks(i - 2 - a) * c(a, j) for a in range(i - 1)) if i - 2 >= theta else 0

    @cache
    def q(i, j):
        inner = (flanks(j - 2 - b) * (c(i, b) - p(i, b)) for b in range(j - 1))
        return sum(inner) if j - 2 >= theta else 0

    def t(i, j):
        return (i == j == 1) + p(i, j) + q(i, j)

    @cache
    def c(i, j):
        return t(i, j) + times(t, ac)(i, j) if i and j else 0

    def a(i, j):
        return s(i) * s(j)

    ac = times(c, a)
    return a(n, m) + times(ac, a)(n, m)


@pytest.mark.parametrize("min_hairpin", [1, 3])
def test_reference_counts(min_hairpin):
    expected = json.loads((REFERENCE / "counts.json").read_text())[f"min_hairpin={min_hairpin}"]
    assert [
        [count_structures(n, m, min_hairpin) for m in range(1, 11)] for n in range(1, 11)
    ] == expected


@pytest.mark.parametrize("min_hairpin", range(5))
def test_coefficients_match_enumeration(min_hairpin):
    for n, m in product(range(7), range(6)):
        found = enumeration.joint_structures(n, m, min_hairpin=min_hairpin)
        assert count_structures(n, m, min_hairpin) == sum(1 for _ in found)


@pytest.mark.parametrize(("n", "m", "min_hairpin"), [(33, 32, 3), (70, 9, 0), (20, 31, 12)])
def test_large_counts_match_plain_integers(n, m, min_hairpin):
    assert count_structures(n, m, min_hairpin) == plain_count(n, m, min_hairpin) > 2**53 / 1000


@pytest.mark.parametrize("min_hairpin", [0, 1])
def test_the_closed_form(min_hairpin):
    """The root of the quadratic in docs/counting.md, as a series to degree 9 in x and y."""
    one, x, y = np.zeros((3, 10, 10))
    one[0, 0] = x[1, 0] = y[0, 1] = 1

    def times(*factors):
        return reduce(lambda f, g: convolve2d(f, g)[:10, :10], factors)

    s, c = one, 0 * one
    for _ in range(20):
        s = one + times(x, s) + times(x, x, s - min_hairpin * one, s)
    a, u = times(s, s.T), times(x, x, s, s)
    w = u + u.T - times(u, u.T)
    for _ in range(20):
        c = times(x, y) + times(w + times(x, y, a), c) + times(w, a, c, c)
    expected = [[count_structures(n, m, min_hairpin) for m in range(10)] for n in range(10)]
    assert (a + times(a, a, c)).tolist() == expected


def test_residues_stay_exact_at_the_size_limit():
    prime = next(_count._primes())
    for n, m in ((500, 500), (250, 1000)):
        residue = _count._count_modulo(prime, n, m, m, _count._one_strand_series(m, m))
        assert residue == math.comb(n + m, n) % prime


def test_with_no_pair_in_a_strand_the_count_is_binomial():
    assert count_structures(60, 150, min_hairpin=10**30) == math.comb(210, 60)


@pytest.mark.parametrize("arguments", [(1, 1001), (501, 500), (10**5000, 1)], ids=range(3))
def test_the_size_limit_is_stated(arguments):
    with pytest.raises(TooLargeError, match="up to 1,000"):
        count_structures(*arguments, 3)
