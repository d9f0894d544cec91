"""The array types of the engine."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_CACHE_LINE = 64


def aligned_zeros(size: int) -> Floats:
    """A flat array that starts on a cache line. Its pages cost nothing until they are touched."""
    spare = np.zeros(size + _CACHE_LINE // 8)
    skip = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[skip : skip + size]


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def offsets(counts: NDArray[np.integer]) -> Ints:
    """Where each of consecutive lists starts, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def tally(index: NDArray[np.integer], values: Floats, size: int = 0) -> Floats:
    """The sum of the values at each index."""
    return np.bincount(index, values, size).astype(np.float64, copy=False)


def plus(first: Floats, second: Floats, best: bool) -> Floats:
    """The sum, or with ``best`` the larger."""
    return np.maximum(first, second) if best else first + second
