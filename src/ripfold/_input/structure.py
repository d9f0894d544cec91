"""Joint structures: their notation, and what makes one valid."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ripfold._errors import InputError

MIN_HAIRPIN = 3
MAX_INTERIOR = 30
CANONICAL = frozenset(("AU", "UA", "GC", "CG", "GU", "UG"))

Pair = tuple[int, int]


class JointStructure(NamedTuple):
    """Sorted pairs, 0-based and 5'→3' on each strand; ``inter`` has the query position first."""

    query: tuple[Pair, ...]
    target: tuple[Pair, ...]
    inter: tuple[Pair, ...]


class Loop(NamedTuple):
    """A loop of one strand. The exterior loop has no ``closing`` pair."""

    closing: Pair | None
    stems: list[Pair]  # the pairs directly inside it
    free: int  # bases directly in it that are neither paired nor held by a hybrid
    held: int

    @property
    def kind(self) -> str:
        if self.closing is None:
            return "exterior"
        if self.held:
            return "kissing"
        return ("hairpin", "interior", "multi")[min(len(self.stems), 2)]


def parse_structure(text: str, n: int, m: int) -> JointStructure:
    """Read ``((..[[[..))&((..]]]..))`` for a query of ``n`` bases and a target of ``m``."""
    parts = "".join(text.split()).split("&")
    if len(parts) != 2:
        raise InputError("a joint structure needs exactly one '&', between query and target")
    query, opened = _parse_strand(parts[0], n, "query", "[")
    target, closed = _parse_strand(parts[1], m, "target", "]")
    if len(opened) != len(closed):
        raise InputError(
            f"unbalanced brackets: the query has {len(opened)} '[' "
            f"but the target has {len(closed)} ']'"
        )
    return JointStructure(query, target, tuple(zip(opened, reversed(closed), strict=True)))


def _parse_strand(
    text: str, length: int, role: str, bond: str
) -> tuple[tuple[Pair, ...], list[int]]:
    if len(text) != length:
        raise InputError(
            f"the structure of the {role} has length {len(text)}, but its sequence {length}"
        )
    pairs, bonds, open_at = [], [], []
    for at, symbol in enumerate(text):
        if symbol == "(":
            open_at.append(at)
        elif symbol == ")":
            if not open_at:
                raise InputError(f"unbalanced brackets: ')' at {role} {at + 1} closes nothing")
            pairs.append((open_at.pop(), at))
        elif symbol == bond:
            bonds.append(at)
        elif symbol != ".":
            raise InputError(
                f"the structure has {symbol!r} at {role} {at + 1}; use '.', round brackets within "
                f"a strand, and {bond!r} for a {role} base that pairs with the other strand"
            )
    if open_at:
        raise InputError(f"unbalanced brackets: '(' at {role} {open_at[-1] + 1} is never closed")
    return tuple(sorted(pairs)), bonds


def format_strand(pairs: Sequence[Pair], length: int) -> str:
    """The dot-bracket notation of one strand's own pairs."""
    symbols = ["."] * length
    for i, j in pairs:
        symbols[i], symbols[j] = "(", ")"
    return "".join(symbols)


def format_structure(structure: JointStructure, n: int, m: int) -> str:
    """The inverse of ``parse_structure``."""
    query, target = (
        list(format_strand(structure.query, n)),
        list(format_strand(structure.target, m)),
    )
    for i, j in structure.inter:
        query[i], target[j] = "[", "]"
    return "".join(query) + "&" + "".join(target)


def name_pair(role: str, pair: Pair) -> str:
    """A pair as messages name it; ``role`` is query, target or inter."""
    i, j = pair
    if role == "inter":
        return f"the pair of query {i + 1} with target {j + 1}"
    return f"{role} pair ({i + 1}, {j + 1})"


def hybrids(structure: JointStructure) -> list[list[Pair]]:
    """The maximal runs of intermolecular pairs with only unpaired bases between neighbours."""
    query = sorted(base for pair in structure.query for base in pair)
    target = sorted(base for pair in structure.target for base in pair)
    runs: dict[Pair, list[Pair]] = {}
    for i, j in structure.inter:
        runs.setdefault((bisect_left(query, i), bisect_left(target, j)), []).append((i, j))
    return list(runs.values())


def strand_loops(pairs: Sequence[Pair], length: int, held: Sequence[range] = ()) -> list[Loop]:
    """The loops of one strand, the exterior loop first, given the stretches that hybrids hold."""
    partner = dict(pairs)
    held_bases = {base for stretch in held for base in stretch}
    loops = []
    for closing in (None, *pairs):
        at, end = (closing[0] + 1, closing[1]) if closing else (0, length)
        stems, bases = [], []
        while at < end:
            if at in partner:
                stems.append((at, partner[at]))
            else:
                bases.append(at)
            at = partner.get(at, at) + 1
        count = len(held_bases.intersection(bases))
        loops.append(Loop(closing, stems, len(bases) - count, count))
    return loops


def joint_loops(structure: JointStructure, n: int, m: int) -> tuple[list[Loop], list[Loop]]:
    """The loops of the query and those of the target."""
    runs = hybrids(structure)
    return (
        strand_loops(structure.query, n, [range(run[0][0], run[-1][0] + 1) for run in runs]),
        strand_loops(structure.target, m, [range(run[-1][1], run[0][1] + 1) for run in runs]),
    )


def enclosed_bonds(structure: JointStructure) -> tuple[dict[Pair, range], dict[Pair, range]]:
    """For the pairs of query and target that enclose any, their indices into ``inter``."""
    rising = [i for i, _ in structure.inter]
    falling = [-j for _, j in structure.inter]
    query = {(i, j): range(*(bisect_left(rising, k) for k in (i, j))) for i, j in structure.query}
    target = {
        (i, j): range(*(bisect_left(falling, -k) for k in (j, i))) for i, j in structure.target
    }
    return (
        {pair: bonds for pair, bonds in query.items() if bonds},
        {pair: bonds for pair, bonds in target.items() if bonds},
    )


def entangled(a: range, b: range) -> bool:
    """Whether two runs of intermolecular pairs overlap without nesting."""
    return a.start < b.start < a.stop < b.stop or b.start < a.start < b.stop < a.stop


def zigzags(structure: JointStructure) -> Iterator[tuple[Pair, Pair]]:
    """Each query pair and target pair whose intermolecular pairs overlap without nesting."""
    query, target = enclosed_bonds(structure)
    for query_pair, a in query.items():
        for target_pair, b in target.items():
            if entangled(a, b):
                yield query_pair, target_pair


def long_loops(structure: JointStructure, n: int, m: int) -> Iterator[tuple[str, Pair, Pair, int]]:
    """The interior loops that are too long: query, target or inter, the two pairs, and the size."""
    for role, loops in zip(("query", "target"), joint_loops(structure, n, m), strict=True):
        for loop in loops:
            if loop.closing and loop.kind == "interior" and loop.free > MAX_INTERIOR:
                yield role, loop.closing, loop.stems[0], loop.free
    for run in hybrids(structure):
        for (i, j), (k, l) in pairwise(run):
            if (size := k - i + j - l - 2) > MAX_INTERIOR:
                yield "inter", (i, j), (k, l), size


def check_structure(structure: JointStructure, query: str, target: str) -> None:
    """Raise ``InputError``, with the reason, unless these sequences can take this structure."""
    n, m = len(query), len(target)
    _check_nesting(structure, n, m)
    for role, pairs, first, second in (
        ("query", structure.query, query, query),
        ("target", structure.target, target, target),
        ("inter", structure.inter, query, target),
    ):
        for i, j in pairs:
            if first[i] + second[j] not in CANONICAL:
                raise InputError(
                    f"{name_pair(role, (i, j))} is non-canonical: {first[i]}-{second[j]}, "
                    "where only A-U, G-C and G-U can pair"
                )
            if role != "inter" and j - i - 1 < MIN_HAIRPIN:
                raise InputError(
                    f"{name_pair(role, (i, j))} closes too short a hairpin: "
                    f"it encloses {j - i - 1} bases, and needs {MIN_HAIRPIN}"
                )
    if zigzag := next(zigzags(structure), None):
        raise InputError(
            f"{name_pair('query', zigzag[0])} and {name_pair('target', zigzag[1])} form a zigzag: "
            "they enclose an intermolecular pair in common, and each encloses one that the other "
            "does not"
        )
    if too_long := next(long_loops(structure, n, m), None):
        role, outer, inner, size = too_long
        raise InputError(
            f"the interior loop between {name_pair(role, outer)} and {name_pair(role, inner)} "
            f"is too long: it has {size} unpaired bases, and the limit is {MAX_INTERIOR}"
        )


def _check_nesting(structure: JointStructure, n: int, m: int) -> None:
    """Brackets can write exactly the structures in which no pairs cross or share a base."""
    try:
        written = parse_structure(format_structure(structure, n, m), n, m)
    except (IndexError, InputError):
        written = None
    if written != structure:
        raise InputError("pairs cross, share a base, lie outside their strand or are not sorted")
