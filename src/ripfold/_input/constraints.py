"""Hard constraints in ViennaRNA's notation, structures and regions, as the user writes them."""

import operator
import os
import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest

from ripfold._errors import InputError
from ripfold._input.bases import are_bases, as_rna, without_blanks
from ripfold._input.rna import Rna
from ripfold._input.text import Source, is_file, name_of, quoted, read_lines

RegionLike = str | tuple[int, int] | Sequence[tuple[int, int]]

_NOT_A_SYMBOL = re.compile(r"[^.x|<>()le]")
# As RNAfold and `ripfold sample` print it after a structure.
_ENERGY = re.compile(r"\s+(\(\s*-?\d+\.\d+\s*\)|-?\d+\.\d+)$")
_RANGE = re.compile(r"\s*(\d{1,12})\s*(?:(?:-|–|:|\.\.)\s*(\d{1,12})\s*)?")
_MAX_CHARACTERS = 1_000_000


def read_constraint(argument: Source, rna: Rna, role: str) -> str:
    """One symbol for each base of ``rna``, from a literal or a file."""
    what = f"{role} constraint"
    if not isinstance(argument, str | os.PathLike):
        raise InputError(f"the {what} must be text or a path, not {type(argument).__name__}")
    if isinstance(argument, str) and argument != "-" and not is_file(argument):
        symbols = without_blanks(argument)
        if _NOT_A_SYMBOL.search(symbols):
            what += f" {quoted(argument)} is neither an existing file nor a constraint"
    else:
        what += f" {name_of(argument)}"
        symbols = _from_file(argument, rna.sequence, what)
    if bad := _NOT_A_SYMBOL.search(symbols):
        raise InputError(
            f"{what}: {bad.group()!r} at position {bad.start() + 1} is not one of . x | < > ( ) l e"
        )
    if len(symbols) != len(rna):
        raise InputError(f"{what} has {len(symbols)} symbols, but the {role} has {len(rna)} bases")
    return symbols


def read_structure(argument: object, query: Rna, target: Rna) -> str:
    """The notation of a joint structure, from a literal or a file, not yet checked."""
    if not isinstance(argument, str | os.PathLike):
        raise InputError(f"the structure must be text or a path, not {type(argument).__name__}")
    if not isinstance(argument, str) or argument == "-" or is_file(argument):
        what = f"structure {name_of(argument)}"
        return _from_file(argument, f"{query.sequence}&{target.sequence}", what)
    if "&" not in argument and any(map(str.isalpha, argument)):
        raise InputError(
            f"{quoted(argument)} is neither an existing file nor a structure such as ((.[[.))&.]]."
        )
    return argument


def _from_file(source: Source, expected: str, what: str) -> str:
    """A header and the sequence may stand above the symbols, as in RNAfold's input."""
    stripped = (line.strip() for line in read_lines(source, _MAX_CHARACTERS))
    lines = [line for line in stripped if line and line[0] not in "#;"]
    if len(lines) > 1 and lines[0].startswith(">"):
        del lines[0]
    lines = [without_blanks(_ENERGY.sub("", line)) for line in lines]
    sequence_lines = list(takewhile(lambda line: are_bases(line.replace("&", "")), lines))
    sequence, symbols = as_rna("".join(sequence_lines)), "".join(lines[len(sequence_lines) :])
    if sequence and sequence != expected:
        bases = enumerate(zip_longest(sequence, expected), 1)
        position = next(k for k, (theirs, ours) in bases if theirs != ours)
        raise InputError(f"{what} is for another sequence: they differ at position {position}")
    if not symbols:
        raise InputError(f"{what} is empty: it holds no line of symbols")
    return symbols


def forced_pairs(symbols: str, role: str) -> list[tuple[int, int]]:
    """The 0-based pairs that the brackets force."""
    pairs, opened = [], []
    for position, symbol in enumerate(symbols):
        if symbol == "(":
            opened.append(position)
        elif symbol == ")":
            if not opened:
                raise InputError(
                    f"{role} constraint is unbalanced: ')' at position {position + 1} has no '('"
                )
            pairs.append((opened.pop(), position))
    if opened:
        raise InputError(
            f"{role} constraint is unbalanced: '(' at position {opened[-1] + 1} has no ')'"
        )
    return pairs


def read_ranges(region: RegionLike, length: int, role: str) -> list[tuple[int, int]]:
    """The 1-based, inclusive ranges of ``"20-60"``, ``"20-60,80-90"`` or ``(20, 60)``."""
    what = f"{role} region"
    ranges = _parse_ranges(region)
    if not ranges:
        raise InputError(f"{what} {quoted(region)} is not of the form 20-60, counted from 1")
    for start, end in ranges:
        if start > end:
            raise InputError(f"{what} {start}-{end} ends before it starts")
        if start < 1 or end > length:
            raise InputError(
                f"{what} {start}-{end} is outside the {role}, which runs from 1 to {length}"
            )
    return ranges


def _parse_ranges(region: RegionLike) -> list[tuple[int, int]]:
    if isinstance(region, str):
        matches = [_RANGE.fullmatch(part) for part in region.split(",")]
        ranges = [(int(match[1]), int(match[2] or match[1])) for match in matches if match]
        return ranges if len(ranges) == len(matches) else []
    try:
        nested: Sequence = region if hasattr(region[0], "__len__") else [region]
        return [(operator.index(start), operator.index(end)) for start, end in nested]
    except (TypeError, ValueError, LookupError):
        return []
