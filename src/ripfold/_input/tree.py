"""The unique decomposition tree of a joint structure (Huang, Qin, Reidys and Stadler 2009).

As in the paper, the query runs 5'→3' from left to right and the target 3'→5' below it. Inside this
module, positions count from the left on both strands, and intervals are ranges.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from ripfold._input.structure import JointStructure

SYMBOLS = {"query-tight": "∇", "target-tight": "△", "both-tight": "□", "bond": "∘"}

_EMPTY = range(0)


@dataclass(frozen=True)
class Node:
    """One piece of a joint structure.

    ``query`` and ``target`` are its first and last position on that strand, 1-based and 5'→3', or
    None. ``children`` are indices into the tree's nodes. ``kind`` is one of:

    - ``joint``: any piece with an intermolecular pair; also the root.
    - ``right-tight``, ``double-tight``: one with a tight piece at its right end, at both ends.
    - ``query-tight`` (∇), ``target-tight`` (△), ``both-tight`` (□): closed by a pair of the query,
      of the target, of both.
    - ``segment``: a secondary structure on one strand; ``closed``: one that is closed by a pair.
    - The leaves: ``bond`` (∘), an intermolecular pair; ``pair``, the two ends of its range paired;
      ``unpaired``, a run of unpaired bases.
    """

    kind: str
    query: tuple[int, int] | None
    target: tuple[int, int] | None
    depth: int
    children: tuple[int, ...]

    @property
    def symbol(self) -> str:
        """The paper's sign for a tight piece, and empty for any other."""
        return SYMBOLS.get(self.kind, "")


@dataclass(frozen=True)
class Tree:
    """The nodes, each before its children, from left to right; the first is the root.

    A tree is about as deep as its strands are long. It is flat so that it can still be compared,
    pickled and written as JSON.
    """

    nodes: tuple[Node, ...]


class _Piece(NamedTuple):
    kind: str
    query: range
    target: range


def decompose(structure: JointStructure, n: int, m: int) -> Tree:
    """The tree of a valid structure on strands of ``n`` and ``m`` bases."""
    grammar = _Grammar(structure, m)
    visited: list[tuple[_Piece, int, list[int]]] = []
    pending: list[tuple[_Piece, int, list[int]]] = [(_Piece("joint", range(n), range(m)), 0, [])]
    while pending:
        piece, depth, siblings = pending.pop()
        siblings.append(len(visited))
        children: list[int] = []
        visited.append((piece, depth, children))
        parts = [part for part in grammar.split(piece) if part.query or part.target]
        pending += [(part, depth + 1, children) for part in reversed(parts)]
    return Tree(
        tuple(
            Node(
                kind,
                (query.start + 1, query.stop) if query else None,
                (m - target.stop + 1, m - target.start) if target else None,
                depth,
                tuple(children),
            )
            for (kind, query, target), depth, children in visited
        )
    )


def _on(side: int, kind: str, span: range) -> _Piece:
    return _Piece(kind, _EMPTY, span) if side else _Piece(kind, span, _EMPTY)


class _Grammar:
    """The paper's procedures (a), (b) and (c), each as one step from a piece to its parts."""

    def __init__(self, structure: JointStructure, m: int) -> None:
        turned = [(m - 1 - j, m - 1 - i) for i, j in structure.target]
        self.partner = [
            {**dict(pairs), **{j: i for i, j in pairs}} for pairs in (structure.query, turned)
        ]
        self.bonds = [[i for i, _ in structure.inter], [m - 1 - j for _, j in structure.inter]]

    def split(self, piece: _Piece) -> list[_Piece]:
        match piece.kind:
            case "joint":
                return self._split_joint(piece)
            case "right-tight":
                tight = self._end_tight(piece, last=True)
                query = range(piece.query.start, tight.query.start)
                return [*self._any(query, range(piece.target.start, tight.target.start)), tight]
            case "double-tight":
                tight = self._end_tight(piece, last=False)
                query = range(tight.query.stop, piece.query.stop)
                return [tight, *self._any(query, range(tight.target.stop, piece.target.stop))]
            case "query-tight" | "both-tight":
                return self._open(piece, 0)
            case "target-tight":
                return self._open(piece, 1)
            case "segment" | "closed":
                return self._split_segment(piece)
        return []

    def _enclosed(self, side: int, span: range) -> range:
        """The indices of the bonds that lie in ``span``."""
        return range(*(bisect_left(self.bonds[side], end) for end in (span.start, span.stop)))

    def _any(self, query: range, target: range) -> list[_Piece]:
        """Whatever lies in two intervals, under its most specific name."""
        if not self._enclosed(0, query):
            return [self._segment(0, query), self._segment(1, target)]
        piece = _Piece("joint", query, target)
        tight = self._end_tight(piece, last=True)
        if (tight.query, tight.target) == (query, target):
            return [tight]
        if (tight.query.stop, tight.target.stop) == (query.stop, target.stop):
            return [piece._replace(kind="right-tight")]
        return [piece]

    def _split_joint(self, piece: _Piece) -> list[_Piece]:
        _, query, target = piece
        if not self._enclosed(0, query):
            return self._any(query, target)
        _, last_query, last_target = self._end_tight(piece, last=True)
        return [
            *self._any(range(query.start, last_query.stop), range(target.start, last_target.stop)),
            self._segment(0, range(last_query.stop, query.stop)),
            self._segment(1, range(last_target.stop, target.stop)),
        ]

    def _outermost(self, side: int, span: range, bond: int, last: bool) -> range:
        """The widest pair in ``span`` over a bond, or else its base, sought from one end."""
        base, partner = self.bonds[side][bond], self.partner[side]
        at, step = (span[-1], -1) if last else (span[0], 1)
        while True:
            low, high = sorted((at, partner.get(at, at)))
            if low <= base <= high:
                return range(low, high + 1)
            at = partner.get(at, at) + step

    def _end_tight(self, piece: _Piece, *, last: bool) -> _Piece:
        """The first or last tight piece within ``piece``."""
        spans = (piece.query, piece.target)
        bond = self._enclosed(0, piece.query)[-1 if last else 0]
        tops = [self._outermost(side, spans[side], bond, last) for side in (0, 1)]
        under = [self._enclosed(side, tops[side]) for side in (0, 1)]
        if under[0] == under[1]:
            closed = (len(tops[0]) > 1) + 2 * (len(tops[1]) > 1)
            return _Piece(("bond", "query-tight", "target-tight", "both-tight")[closed], *tops)
        # With no zigzag, the pair over more bonds covers all that is over them on the other strand.
        wide = int(len(under[1]) > len(under[0]))
        other = 1 - wide
        far = self._outermost(other, spans[other], under[wide][0 if last else -1], last)
        tops[other] = range(min(far.start, tops[other].start), max(far.stop, tops[other].stop))
        return _Piece(("query-tight", "target-tight")[wide], *tops)

    def _open(self, tight: _Piece, side: int) -> list[_Piece]:
        """Take the closing pair off one strand of a tight piece."""
        spans = [tight.query, tight.target]
        pair = _on(side, "pair", spans[side])
        spans[side] = inside = spans[side][1:-1]
        first, last = (self._end_tight(_Piece("joint", *spans), last=end) for end in (False, True))
        core = first
        if first != last:
            query = range(first.query.start, last.query.stop)
            core = _Piece("double-tight", query, range(first.target.start, last.target.stop))
        covered = core.target if side else core.query
        left, right = range(inside.start, covered.start), range(covered.stop, inside.stop)
        return [pair, self._segment(side, left), core, self._segment(side, right)]

    def _split_segment(self, piece: _Piece) -> list[_Piece]:
        side, span = (0, piece.query) if piece.query else (1, piece.target)
        if piece.kind == "closed":
            return [_on(side, "pair", span), self._segment(side, span[1:-1])]
        close = next(at for at in reversed(span) if at in self.partner[side])
        start = self.partner[side][close]
        return [
            self._segment(side, range(span.start, start)),
            _on(side, "closed", range(start, close + 1)),
            _on(side, "unpaired", range(close + 1, span.stop)),
        ]

    def _segment(self, side: int, span: range) -> _Piece:
        """A secondary structure, under its most specific name."""
        partner = self.partner[side]
        if not any(at in partner for at in reversed(span)):
            return _on(side, "unpaired", span)
        return _on(side, "closed" if partner.get(span[0]) == span[-1] else "segment", span)
