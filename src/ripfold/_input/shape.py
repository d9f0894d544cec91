"""SHAPE reactivities, from a table or an array, and Deigan's pseudo-energies."""

import csv
import logging
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ripfold._errors import InputError
from ripfold._input.bases import are_bases, as_rna
from ripfold._input.rna import Rna
from ripfold._input.text import Source, name_of, quoted, read_lines

ShapeLike = Source | Sequence[float | None] | NDArray[Any]

SLOPE, INTERCEPT = 1.8, -0.6

_MAX_CHARACTERS = 5_000_000
_MISSING = {"", "-", "–", "—", ".", "?", "na", "n/a", "#n/a", "nan", "nd", "none", "null"}
_POSITION = re.compile(r"([-+]?\d{1,3}(?:,\d{3})+|[-+]?\d{1,12})(?:[.,]0*)?")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


class _Row(NamedTuple):
    position: int
    base: str
    reactivity: str


class _Columns(NamedTuple):
    """Where a header says that the values are."""

    position: int
    base: int | None
    reactivity: int


def stacking_energies(shape: ShapeLike, rna: Rna, role: str) -> NDArray[np.float64]:
    """Deigan's m·ln(reactivity + 1) + b for each base in kcal/mol, and 0 where there is no value.

    It is rounded to 0.01 like every other loop term, as ViennaRNA does.
    """
    if isinstance(shape, str | os.PathLike):
        reactivity = _from_file(shape, rna, role)
    else:
        reactivity = _from_array(shape, rna, role)
    known = reactivity >= 0
    energies = np.zeros(len(rna))
    energies[known] = np.round(SLOPE * np.log1p(reactivity[known]) + INTERCEPT, 2)
    return energies


def _from_array(values: object, rna: Rna, role: str) -> NDArray[np.float64]:
    what = f"the {role}'s SHAPE data"
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a file, or one number for each base") from None
    if array.shape != (len(rna),):
        raise InputError(f"{what} have shape {array.shape}, but the {role} has {len(rna)} bases")
    if np.isposinf(array).any():
        raise InputError(f"{what} are infinite at position {np.isposinf(array).argmax() + 1}")
    return array


def _from_file(source: Source, rna: Rna, role: str) -> NDArray[np.float64]:
    what = f"SHAPE file {name_of(source)}"
    values = np.full(len(rna), np.nan)
    line_of: dict[int, int] = {}
    for number, row in _rows(read_lines(source, _MAX_CHARACTERS), what):
        where = f"{what}, line {number}: position {row.position}"
        if not 1 <= row.position <= len(rna):
            raise InputError(f"{where} is outside the {role}, which runs from 1 to {len(rna)}")
        if row.position in line_of:
            raise InputError(f"{where} was already given on line {line_of[row.position]}")
        line_of[row.position] = number
        base = rna.sequence[row.position - 1]
        if row.base and base != "N" and as_rna(row.base) not in (base, "N"):
            raise InputError(f"{where} is {quoted(row.base)} here, but {base} in the {role}")
        values[row.position - 1] = _reactivity(row.reactivity, where)
    if not line_of:
        raise InputError(f"{what} holds no rows of position, optional base and reactivity")
    if np.isnan(values).all():
        raise InputError(f"{what} holds positions but no reactivity; is its column missing?")
    if len(line_of) == max(line_of) < len(rna):
        # A file with a row for every position states a length; one with gaps does not.
        raise InputError(
            f"{what} ends at position {max(line_of)}, but the {role} has {len(rna)} bases; if the "
            f"rest have no data, add a row for position {len(rna)} with reactivity -999"
        )
    if max(line_of) < len(rna):
        logging.getLogger("ripfold").warning(
            "%s ends at position %d, but the %s has %d bases; the rest count as missing",
            *(what, max(line_of), role, len(rna)),
        )
    return values


def _reactivity(cell: str, where: str) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    text = cell.replace("−", "-")
    if not _NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
        raise InputError(f"{where} has {quoted(cell)} where a reactivity is expected")
    return value


def _rows(lines: Iterable[str], what: str) -> Iterator[tuple[int, _Row]]:
    """The data rows with their line numbers. Titles and a header may stand above them."""
    columns = None
    started = False
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("#"):
            continue
        try:
            cells = _cells(line, keep_empty=columns is not None)
            if not any(cells):
                continue
            row = _by_header(cells, columns) if columns else _by_order(cells, line)
        except (csv.Error, InputError) as error:
            raise InputError(f"{what}, line {number}: {error}") from None
        if row:
            started = True
            yield number, row
        elif header := _header(_cells(line, keep_empty=True)):
            columns = header
        elif started or _NUMBER.fullmatch(cells[0]):
            raise InputError(f"{what}, line {number}: {quoted(line)} has no whole-number position")


def _cells(line: str, keep_empty: bool) -> list[str]:
    line = re.sub(r"\s+#(?!N/A|[A-Z/0]+[!?]).*", "", line)
    # A comma separates only if one follows the first cell; otherwise it is a decimal comma.
    comma = re.match(r'\s*("[^"]*"|[^\s,]*|[^\d\t,]*)\s*,', line)
    delimiter = next((each for each in ";|" if each in line), "," if comma else "")
    if not delimiter and keep_empty and "\t" in line:
        delimiter = "\t"
    if delimiter:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split()
    return [cell.strip().strip("\"'") for cell in cells]


def _header(cells: list[str]) -> _Columns | None:
    def column(pattern: str) -> int | None:
        return next((k for k, cell in enumerate(cells) if re.search(pattern, cell.lower())), None)

    position, reactivity = column(r"^pos"), column("reactivit")
    if position is None or reactivity is None or position == reactivity:
        return None
    base = column(r"^(base|nucleotide|nt|seq|sequence)$")
    return _Columns(position, base, reactivity)


def _by_header(cells: list[str], columns: _Columns) -> _Row | None:
    def cell(index: int | None) -> str:
        return cells[index] if index is not None and index < len(cells) else ""

    position = _position(cell(columns.position))
    if position is None:
        return None
    return _Row(position, cell(columns.base), cell(columns.reactivity))


def _by_order(cells: list[str], line: str) -> _Row | None:
    first, *rest = cells[next(k for k, cell in enumerate(cells) if cell) :]
    position = _position(first)
    if position is None:
        return None
    # ShapeMapper's .map files put the base last, after the standard error.
    base = next((cell for cell in rest if len(cell) == 1 and are_bases(cell)), "")
    values = rest[1:] if rest and rest[0] in (base, "") else rest
    if (
        len(values) > 1
        and re.fullmatch(r"-?\d+,\d+", pair := ",".join(values[:2]))
        and pair in line
    ):
        raise InputError(f"cannot tell if {pair} is one number or two; write a decimal point")
    return _Row(position, base, values[0] if values else "")


def _position(cell: str) -> int | None:
    match = _POSITION.fullmatch(cell)
    return int(match[1].replace(",", "")) if match else None
