"""The records of FASTA, GenBank or bare text, with their sequences still as written."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ripfold._input.bases import without_blanks

# Room for the numbers and gaps that come with each base of a sequence that fits the limit.
_CHARACTERS_PER_BASE = 100


@dataclass
class Record:
    """``id`` is empty if the record has none. One that is ``too_long`` has lost its text."""

    id: str = ""
    too_long: bool = False
    protein: bool = False
    _parts: list[str] = field(default_factory=list)
    _letters: int = 0
    _characters: int = 0

    @property
    def text(self) -> str:
        return "".join(self._parts)

    def add(self, piece: str, max_length: int) -> None:
        piece = without_blanks(piece)
        self._parts.append(piece)
        self._characters += len(piece)
        self._letters += len(piece) if piece.isalpha() else sum(map(str.isalpha, piece))
        if self._letters > max_length or self._characters > _CHARACTERS_PER_BASE * max_length:
            self.too_long = True
            self._parts.clear()


def split_records(pieces: Iterable[str], max_length: int) -> Iterator[Record]:
    """Records from the pieces of ``read_pieces``.

    A record comes as soon as it passes ``max_length``, so that the caller can stop reading.
    """
    record: Record | None = None
    genbank = annotation = False
    in_sequence = line_start = True
    for piece in pieces:
        if line_start:
            line = piece.strip()
            if not line:
                continue
            locus = line.split(None, 1)[0] == "LOCUS" and (not annotation or piece[0] == "L")
            in_sequence = False
            if locus or (line[0] == ">" and not annotation):
                if record and not record.too_long:
                    yield record
                genbank = annotation = locus
                words = line.removeprefix("LOCUS" if locus else ">").split()
                record = Record(words[0] if words else "", protein=locus and "aa" in words[2:3])
            elif genbank and line == "//":
                annotation = False
            elif annotation:
                annotation = not line.startswith("ORIGIN")
            else:
                in_sequence = line[0] != ";"  # FASTA's comments
        line_start = piece.endswith("\n")
        if in_sequence:
            record = record or Record()
            if not record.too_long:
                record.add(piece, max_length)
                if record.too_long:
                    yield record
    if record and not record.too_long:
        yield record
