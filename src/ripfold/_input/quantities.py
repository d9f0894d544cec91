"""Numbers as options give them: counts, shares, concentrations and ranges of temperature."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

from ripfold._errors import InputError

Choice = TypeVar("Choice", bound=str)

# Water itself is 55 M, so more than this is a number that has lost its unit.
_MAX_MOLAR = 50
_MAX_TEMPERATURES = 2_001
_POWERS = {"": 0, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_CONCENTRATION = re.compile(
    r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(?:([muµμnpfa]?)(?:m|mol/l))?\s*"
)


def whole_number(option: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{option} must be a whole number {_range(low, high)}, not {value!r:.60}")
    return int(value)


def number(option: str, value: Any, low: float, high: float = math.inf) -> float:
    is_number: bool = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and value < math.inf):
        raise InputError(f"{option} must be a number {_range(low, high)}, not {value!r:.60}")
    return float(value)


def choice(option: str, value: Choice, choices: tuple[str, ...]) -> Choice:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r:.60}")
    return value


def concentration(option: str, value: str | float) -> float:
    """Mol/L from ``1uM``, ``2 nM`` or a bare number."""
    molar: Any = value
    if isinstance(value, str):
        match = _CONCENTRATION.fullmatch(value.lower())
        molar = float(Decimal(match[1]).scaleb(_POWERS[match[2] or ""])) if match else None
    try:
        return number(option, molar, 0, _MAX_MOLAR)
    except InputError:
        raise InputError(
            f"{option} must be a concentration from 0 to {_MAX_MOLAR} M, such as 1uM, 2.5nM or "
            f"1e-6 (mol/L), not {value!r:.60}"
        ) from None


def temperature_range(value: str | Iterable[float]) -> list[float]:
    """Rising temperatures from ``FROM:TO:STEP`` (both ends included; step 1 if left out), from
    ``25,37,42``, or from numbers."""
    try:
        if isinstance(value, str) and ":" in value:
            values = _steps(*map(Decimal, value.split(":")))
        else:
            values = list(map(float, value.split(",") if isinstance(value, str) else value))
    except (ArithmeticError, TypeError, ValueError):
        values = []
    if not 1 <= len(values) <= _MAX_TEMPERATURES:
        raise InputError(
            f"--temperatures must be FROM:TO:STEP in degrees Celsius, such as 10:90:1, rising and "
            f"of at most {_MAX_TEMPERATURES:,} points, not {value!r:.60}"
        )
    return sorted(set(values))


def _steps(start: Decimal, stop: Decimal, step: Decimal = Decimal(1)) -> list[float]:
    if step <= 0 or stop < start:
        return []
    count = min(int((stop - start) // step), _MAX_TEMPERATURES) + 1
    return [float(start + k * step) for k in range(count)]


def _range(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
