"""How many joint structures there are: a coefficient of the series in docs/counting.md.

The coefficient has hundreds of digits. It is found modulo many small primes, where series fit
NumPy arrays, and put together by the Chinese remainder theorem.
"""

import math
import operator
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ripfold._errors import TooLargeError

MAX_LENGTH = 1000
MAX_PRODUCT = 250_000

# Residues lie within ±2^13, so a product of two series has terms below 2^26·MAX_PRODUCT < 2^44.
# That leaves nine bits of a float for the rounding errors of the Fourier transforms.
_PRIMES_BELOW = 1 << 14

Series = NDArray[np.float64]


def count_structures(n: int, m: int, min_hairpin: int) -> int:
    """The exact number of joint structures of two strands of ``n`` and ``m`` bases.

    Unbound structures count too. Any two bases can pair, interior loops have no size limit, and a
    pair within a strand encloses at least ``min_hairpin`` bases.
    """
    # The count is symmetric, and the cost is quadratic in the first length only.
    n, m = sorted((n, m))
    if m > MAX_LENGTH or n * m > MAX_PRODUCT:
        raise TooLargeError(
            f"counting takes lengths up to {MAX_LENGTH:,} whose product is at most "
            f"{MAX_PRODUCT:,}; choose shorter strands"
        )
    min_hairpin = min(min_hairpin, m)
    series = _one_strand_series(m, min_hairpin)
    total, modulus, primes = 0, 1, _primes()
    # Each base is written with one of four signs.
    while modulus <= 4 ** (n + m):
        prime = next(primes)
        residue = _count_modulo(prime, n, m, min_hairpin, series)
        total += modulus * ((residue - total) * pow(modulus, -1, prime) % prime)
        modulus *= prime
    return total


def _primes() -> Iterator[int]:
    for number in range(_PRIMES_BELOW - 1, 2, -2):
        if all(number % factor for factor in range(3, math.isqrt(number) + 1, 2)):
            yield number


def _one_strand_series(length: int, min_hairpin: int) -> list[list[int]]:
    """The coefficients of S, of v = y²S², and of 1/(1 − v), up to y^length."""

    def last_of_product(a: list[int], b: list[int]) -> int:
        return sum(map(operator.mul, a, reversed(b)))

    s, v, nested = [1], [0], [1]
    for _ in range(length):
        v.append(last_of_product(s[:-1], s[:-1]))
        nested.append(last_of_product(v[1:], nested))
        s.append(s[-1] + last_of_product(s[min_hairpin:-1], s[:-1][: len(s[min_hairpin:-1])]))
    return [s, v, nested]


def _count_modulo(prime: int, n: int, m: int, min_hairpin: int, series: list[list[int]]) -> int:
    """[xⁿyᵐ] J, one power of x at a time; row k of an array is the series in y at xᵏ.

    D = T·A·C      P = [x²S(x)²·C]      Q = [y²S(y)²·(xy + Q + D)]
    C = T + D      T = xy + P + Q       J = A·(1 + A·C)

    A = S(x)S(y), and the brackets drop the pairs that are too narrow.
    """
    size = 64 * (m // 32 + 1)  # over 2m, with small factors
    narrow = min_hairpin + 2

    def reduce(values: Series) -> Series:
        return values - prime * np.rint(values / prime)

    def transform(values: Series) -> NDArray[np.complex128]:
        return np.fft.rfft(values, size)

    def restore(spectrum: NDArray[np.complex128]) -> Series:
        return reduce(np.rint(np.fft.irfft(spectrum, size)[: m + 1]))

    s, v, nested = reduce(np.array([[term % prime for term in one] for one in series], dtype=float))
    s_spectrum, nested_spectrum = transform(s), transform(nested)
    chains = np.zeros((n + 1, m + 1))
    flanked = np.zeros((n + 1, m + 1))  # A·C
    # The second is stored backwards and conjugated, so that a product in x is a row of BLAS dots.
    tight_spectra, flanked_spectra = np.zeros((2, size // 2 + 1, n + 1), dtype=np.complex128)
    for k in range(1, n + 1):
        double = restore(np.vecdot(flanked_spectra[:, n - k : n], tight_spectra[:, :k]))
        core = double.copy()
        core[1] += k == 1
        # xy + Q + D is the core within any number of target pairs, less those too narrow for it.
        core[:narrow] -= np.convolve(v[:narrow], core[:narrow])[: min(narrow, m + 1)]
        chains[k] = restore(transform(reduce(core)) * nested_spectrum)
        if k >= narrow:
            chains[k] = reduce(chains[k] + v[k:0:-1].copy() @ chains[:k])
        tight_spectra[:, k] = transform(reduce(chains[k] - double))
        flanked[k] = restore(transform(reduce(s[k::-1].copy() @ chains[: k + 1])) * s_spectrum)
        flanked_spectra[:, n - k] = transform(flanked[k]).conj()
    return int(s[n] * s[m] + reduce(s[n::-1] @ flanked) @ s[::-1]) % prime
