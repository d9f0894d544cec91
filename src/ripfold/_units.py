"""Sizes and durations as people write them."""

import math
import re
from numbers import Real

from ripfold._errors import InputError

_PREFIXES = "KMGT"
_SIZE = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e\+?\d{1,2})?)\s*(?:([KMGT])i?)?B?\s*", re.I)


def parse_size(size: str | float) -> int:
    """Bytes from ``4G``, ``500 MB`` or a number. Prefixes are powers of 1024, as in SLURM."""
    value = math.nan
    if isinstance(size, Real):
        value = float(size)
    elif isinstance(size, str) and (match := _SIZE.fullmatch(size)):
        power = _PREFIXES.index(match[2].upper()) + 1 if match[2] else 0
        value = float(match[1]) * 1024**power
    if not 1 <= value < math.inf:
        raise InputError(f"--max-memory must be a size such as 4G or 500M, not {size!r}")
    return int(value)


def format_size(size: float) -> str:
    """Bytes for people, such as ``1.5 GB``."""
    unit = "B"
    for prefix in _PREFIXES:
        if size < 1000:
            break
        size, unit = size / 1024, prefix + "B"
    return f"{size:.1f} {unit}" if size < 10 else f"{size:,.0f} {unit}"


def format_duration(seconds: float) -> str:
    """A time for people, such as ``12 min``."""
    units = (("days", 86400), ("h", 3600), ("min", 60))
    unit, value = next(((u, seconds / s) for u, s in units if seconds >= 2 * s), ("s", seconds))
    return f"{max(value, 0.1):.1f} {unit}" if value < 10 else f"{value:,.0f} {unit}"
