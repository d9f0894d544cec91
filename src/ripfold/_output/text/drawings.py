"""Duplexes and dot-bracket structures, drawn with characters."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ripfold._input.rna import Rna
from ripfold._output.text.layout import WIDTH

_DUPLEX_COLUMNS = 50
_STRUCTURE_COLUMNS = 70

# The query's position and the target's, 1-based or None for a gap, and the sign between them.
_Column = tuple[int | None, str, int | None]


def duplex(query: Rna, target: Rna, pairs: Sequence[tuple[int, int]]) -> Iterator[str]:
    """One hybrid of 1-based ``pairs``: the query 5'→3' above the target, with ``:`` for GU."""
    columns = list(_columns(query, target, sorted(pairs)))
    digits = len(str(max(map(max, pairs))))
    for start in range(0, len(columns), _DUPLEX_COLUMNS):
        above, signs, below = zip(*columns[start : start + _DUPLEX_COLUMNS], strict=True)
        if start:
            yield ""
        yield _duplex_row("query ", "5'", "3'", query, above, digits)
        yield " " * (digits + 13) + "".join(signs)
        yield _duplex_row("target", "3'", "5'", target, below, digits)


def _columns(query: Rna, target: Rna, pairs: list[tuple[int, int]]) -> Iterator[_Column]:
    def paired(i: int, j: int) -> _Column:
        wobble = query.sequence[i - 1] + target.sequence[j - 1] in ("GU", "UG")
        return i, ":" if wobble else "|", j

    yield paired(*pairs[0])
    for (i, j), (k, l) in pairwise(pairs):
        for step in range(1, max(k - i, j - l)):
            yield (i + step if i + step < k else None), " ", (j - step if j - step > l else None)
        yield paired(k, l)


def _duplex_row(
    role: str, left: str, right: str, rna: Rna, positions: Sequence[int | None], digits: int
) -> str:
    bases = "".join(rna.sequence[at - 1] if at else "-" for at in positions)
    # The last block ends with a pair, and the others are longer than any loop.
    shown = [at for at in positions if at]
    return f"  {role} {shown[0]:>{digits}} {left} {bases} {right} {shown[-1]}"


def joint_structure(query: Rna, target: Rna, structure: str) -> Iterator[str]:
    """The notation under its bases: on one line if that fits, else strand by strand."""
    if len(structure) <= WIDTH - 2:
        yield f"  {query.sequence}&{target.sequence}"
        yield f"  {structure}"
        return
    first, second = structure.split("&")
    for role, rna, symbols in (("query", query, first), ("target", target, second)):
        yield f"  {role}"
        yield from strand_structure(rna, symbols)


def strand_structure(rna: Rna, symbols: str) -> Iterator[str]:
    """One strand's notation under its bases, in numbered blocks."""
    for start in range(0, len(rna), _STRUCTURE_COLUMNS):
        block = slice(start, start + _STRUCTURE_COLUMNS)
        yield f"  {start + 1:>5} {rna.sequence[block]}"
        yield f"        {symbols[block]}"
