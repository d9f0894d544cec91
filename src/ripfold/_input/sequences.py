"""A sequence argument: a literal, a file, ``-``, or a record object such as Biopython's."""

import io
import logging
import os
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol

from ripfold._errors import InputError
from ripfold._input.bases import MAX_LENGTH, Tally, clean, too_long
from ripfold._input.records import Record, split_records
from ripfold._input.rna import Rna
from ripfold._input.text import Source, is_file, name_of, quoted, read_pieces

# The text around one or two strands, with room for GenBank's annotation. This bound is what stops
# a gzip bomb of blank lines or of one endless header.
_MAX_CHARACTERS = 2_000_000


class SeqRecord(Protocol):
    """Anything with an id and a sequence, such as ``Bio.SeqRecord.SeqRecord``."""

    @property
    def id(self) -> str | None: ...
    @property
    def seq(self) -> object: ...


SequenceLike = Source | Rna | SeqRecord


class BadRecord(NamedTuple):
    """A record that cannot be used, and why."""

    id: str
    reason: str


class _Input(NamedTuple):
    name: str
    records: Iterator[Record]
    maybe_a_path: bool = False


def read_one(argument: SequenceLike, default_id: str) -> Rna:
    """The one strand of ``argument``; ``default_id`` names it if nothing else does."""
    source = _open(argument, default_id, MAX_LENGTH, _MAX_CHARACTERS)
    records = _first(source, 2)
    if len(records) > 1:
        raise InputError(
            f"{source.name} holds several records ({_ids(records)}) where one is expected; "
            "`ripfold scan` takes many"
        )
    return _strands(source, records, [default_id])[0]


def read_pair(query: SequenceLike, target: SequenceLike | None = None) -> tuple[Rna, Rna]:
    """Both strands. ``query`` alone stands for both, as ``ACGU&ACGU`` or as two records."""
    both_on_stdin = all(isinstance(each, str) and each == "-" for each in (query, target))
    if target is not None and not both_on_stdin:
        return read_one(query, "query"), read_one(target, "target")
    source = _open(query, "input", 2 * MAX_LENGTH, _MAX_CHARACTERS)
    records = _first(source, 3)
    if len(records) == 1 and "&" in records[0].text:
        records = _split_joined(records[0])
    if len(records) > 2:
        raise InputError(
            f"{source.name} holds more than two strands where a query and a target are expected; "
            "`ripfold scan` takes many"
        )
    strands = _strands(source, records, ["query", "target"])
    if len(strands) == 1:
        raise InputError(
            f"{source.name} holds one strand, so the target is missing: "
            "give QUERY TARGET, QUERY&TARGET, or a file of two records"
        )
    return strands[0], strands[1]


def read_records(source: SequenceLike, default_id: str) -> Iterator[Rna | BadRecord]:
    """Every record, one at a time, in bounded memory. Only an unreadable source is an error.

    A record with no id is ``default_id``, numbered after the first. Notices come at the end.
    """
    return _each(_open(source, default_id, MAX_LENGTH, None), default_id)


def records_of(pieces: Iterable[str], name: str, default_id: str) -> Iterator[Rna | BadRecord]:
    """The same, from the pieces of a source that is already open; messages call it ``name``."""
    return _each(_Input(name, split_records(pieces, MAX_LENGTH)), default_id)


def _each(opened: _Input, default_id: str) -> Iterator[Rna | BadRecord]:
    tally = Tally()
    number = 0
    for number, record in enumerate(opened.records, 1):
        id_ = record.id or (default_id if number == 1 else f"{default_id}{number}")
        try:
            strand: Rna | BadRecord = Rna(id_, _bases(record, tally))
        except InputError as error:
            if opened.maybe_a_path:
                raise InputError(f"{_neither(opened)}: {error}") from None
            strand = BadRecord(id_, str(error))
        yield strand
    if number == 0:
        raise InputError(f"{opened.name} is empty: it holds no sequence")
    tally.announce(opened.name)


def _open(argument: SequenceLike, role: str, max_length: int, limit: int | None) -> _Input:
    if not isinstance(argument, str | os.PathLike):
        return _Input(f"the {role}", iter([_from_object(argument, role, max_length)]))
    if isinstance(argument, str) and argument != "-":
        if is_file(argument):
            if re.fullmatch("[ACGUTNacgutn]+", argument):
                logging.getLogger("ripfold").warning(
                    "%s is read as the file of that name; for the sequence itself write 5'-%s-3'",
                    *(quoted(argument), argument),
                )
        elif not _looks_like_a_path(argument):
            records = split_records(io.StringIO(argument, newline=None), max_length)
            word = re.fullmatch(r"[^\s&>]{1,255}", argument) is not None
            return _Input(f"the {role} {quoted(argument, 30)}", records, word)
    return _Input(name_of(argument), split_records(read_pieces(argument, limit), max_length))


def _from_object(argument: object, role: str, max_length: int) -> Record:
    if isinstance(argument, Rna):
        record, text = Record(argument.id), argument.sequence
    elif hasattr(argument, "seq"):
        record, text = Record(str(getattr(argument, "id", None) or "")), str(argument.seq)
    elif hasattr(argument, "back_transcribe"):  # Biopython's Seq
        record, text = Record(), str(argument)
    else:
        kind = type(argument).__name__
        raise InputError(f"the {role} must be a sequence, a path or an Rna, not {kind}")
    record.add(text, max_length)
    return record


def _looks_like_a_path(text: str) -> bool:
    """Whether text that names no file was meant to. ``mRNA`` and ``a.dat`` are valid IUPAC."""
    if "\n" in text or "\0" in text or text.lstrip().startswith(">"):
        return False
    if "/" in text or "\\" in text or text in (".", ".."):
        return True
    letters = re.sub("[^A-Za-z]", "", text)
    plain = sum(map(letters.upper().count, "ACGUT"))
    unambiguous = plain + letters.upper().count("N") == len(letters)
    if suffix := re.search(r"[^.]\.([A-Za-z][A-Za-z0-9]{0,6})\Z", text):
        return not unambiguous and not (text.isupper() and set(suffix[1]) <= set("ACGUTN"))
    if not re.fullmatch("[A-Za-z][-A-Za-z0-9]{0,11}", text) or re.search("(?i)[EFIJLOPQXZ]", text):
        return False
    if re.search("[0-9]", text):
        return True
    return not unambiguous and plain < (0.5 if text.isupper() else 0.8) * len(letters)


def _first(source: _Input, count: int) -> list[Record]:
    records = []
    for record in islice(source.records, count):
        records.append(record)
        if record.too_long:
            break
    if not records:
        raise InputError(f"{source.name} is empty: it holds no sequence")
    return records


def _split_joined(record: Record) -> list[Record]:
    texts = record.text.split("&")
    ids = record.id.split("&")
    if len(ids) != len(texts):
        ids = [""] * len(texts)
    parts = [Record(id_) for id_ in ids]
    for part, text in zip(parts, texts, strict=True):
        part.add(text, MAX_LENGTH)
    return parts


def _strands(source: _Input, records: list[Record], default_ids: list[str]) -> list[Rna]:
    tally = Tally()
    strands = []
    for record, default_id in zip(records, default_ids, strict=False):
        try:
            strands.append(Rna(record.id or default_id, _bases(record, tally)))
        except InputError as error:
            where = _neither(source) if source.maybe_a_path else source.name
            if record.id or len(records) > 1:
                where += f", record {quoted(record.id or default_id)}"
            raise InputError(f"{where}: {error}") from None
    tally.announce(source.name)
    return strands


def _bases(record: Record, tally: Tally) -> str:
    if record.protein:
        raise InputError("this is a protein, not RNA")
    if record.too_long:
        raise InputError(too_long(MAX_LENGTH))
    return clean(record.text, tally)


def _neither(source: _Input) -> str:
    return f"{source.name} is neither an existing file nor a sequence"


def _ids(records: list[Record]) -> str:
    return ", ".join(quoted(record.id, 30) for record in records) + ", ..."
