"""Where the genes start, from GenBank or GFF3."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple
from urllib.parse import unquote

from ripfold._errors import InputError
from ripfold._input.sequences import BadRecord
from ripfold._input.text import quoted

_PARTIAL = "its 5' end is partial, so it has no start codon"
_NO_STRAND = "the annotation gives it no strand"


class Gene(NamedTuple):
    """``start`` is the position of the first base of the start codon on its contig."""

    id: str
    name: str
    strand: Literal["+", "-"]
    start: int


@dataclass
class Contig:
    """A molecule with its genes. ``bases`` are as the file wrote them."""

    id: str
    bases: str = ""
    circular: bool = False
    genes: list[Gene | BadRecord] = field(default_factory=list)


def read_genbank(lines: Iterable[str]) -> Iterator[Contig | BadRecord]:
    """The records of a GenBank file, one at a time."""
    record: list[str] = []
    for line in lines:
        if line.startswith("LOCUS") and record:
            yield _genbank_record(record)
            record = []
        if line.strip():
            record.append(line.rstrip().replace("\N{NO-BREAK SPACE}", " ") + "\n")
    yield _genbank_record(record)


def _genbank_record(lines: list[str]) -> Contig | BadRecord:
    from Bio import SeqIO

    _, name, stated, *_ = *lines[0].split(), "", ""
    try:
        with warnings.catch_warnings():
            # Biopython remarks on harmless quirks. The two that matter are checked below.
            warnings.simplefilter("ignore")
            record = SeqIO.read(io.StringIO("".join(lines)), "genbank")
    except (ValueError, AssertionError, IndexError) as error:
        return BadRecord(name, f"its GenBank record is malformed: {quoted(error, 200)}")
    if not record.seq.defined or not len(record):
        return BadRecord(name, "its GenBank record holds no sequence")
    if stated.isdecimal() and int(stated) != len(record):
        return BadRecord(name, f"it has {len(record):,} bases, but its LOCUS line says {stated}")
    genes = [_genbank_gene(each, record.id) for each in record.features if each.type == "CDS"]
    return Contig(record.id, str(record.seq), "circular" in lines[0].lower().split(), genes)


def _genbank_gene(feature: Any, contig: str) -> Gene | BadRecord:
    from Bio.SeqFeature import ExactPosition

    notes = {key: values[0] for key, values in feature.qualifiers.items()}
    id_ = _first_of(notes, "locus_tag", "gene", "protein_id")
    if feature.location is None or feature.location.parts[0].ref:
        return BadRecord(id_ or contig, "its location is malformed, or on another record")
    first = feature.location.parts[0]
    edge, start = (first.end, first.end) if first.strand == -1 else (first.start, first.start + 1)
    id_ = id_ or f"{contig}:{int(start)}"
    if type(edge) is not ExactPosition or notes.get("codon_start", "1") != "1":
        return BadRecord(id_, _PARTIAL)
    return Gene(id_, notes.get("gene", ""), "-" if first.strand == -1 else "+", int(start))


class _Feature(NamedTuple):
    contig: str
    kind: str
    start: int
    end: int
    strand: str
    phase: str
    notes: dict[str, str]


class Gff:
    """The coding sequences of a GFF3 file; its genes, if it has none.

    ``lines`` are read up to any sequences at the end, which are left in `fasta`.
    """

    def __init__(self, lines: Iterator[str], name: str) -> None:
        self.fasta: Iterator[str] | None = None
        self._circles: dict[str, int] = {}
        self._parents: dict[str, _Feature] = {}
        found: dict[str, list[_Feature]] = {"cds": [], "gene": []}
        for feature in self._features(lines, name):
            if feature.notes.get("is_circular", "").lower() == "true":
                self._circles[feature.contig] = feature.end
            if feature.kind in found:
                found[feature.kind].append(feature)
            if feature.kind not in ("cds", "exon") and "id" in feature.notes:
                self._parents[feature.notes["id"]] = feature
        self._parts: dict[str, dict[object, list[_Feature]]] = defaultdict(dict)
        for number, feature in enumerate(found["cds"] or found["gene"]):
            self._parts[feature.contig].setdefault(self._whole(feature) or number, []).append(
                feature
            )
        if not self._parts:
            raise InputError(f"{name} annotates no CDS and no gene")

    def contigs(self) -> list[str]:
        """The ids of the contigs that have genes."""
        return list(self._parts)

    def annotate(self, id_: str, bases: str, circular: bool) -> Contig | BadRecord:
        """A contig with its genes; it is circular if the caller or the annotation says so."""
        length = sum(map(str.isalpha, bases))
        # On a circle every position leads somewhere, so no gene would reveal the wrong sequence.
        if (stated := self._circles.get(id_, length)) != length:
            return BadRecord(id_, f"it has {length:,} bases, but its annotation says {stated:,}")
        wholes = self._parts[id_].values()
        circular = circular or id_ in self._circles
        genes = [self._gene(parts, length if circular else None) for parts in wholes]
        return Contig(id_, bases, circular, genes)

    def _features(self, lines: Iterator[str], name: str) -> Iterator[_Feature]:
        for number, line in enumerate(map(str.strip, lines), 1):
            if line.startswith(">"):
                self.fasta = (f"{each}\n" for part in ([line], lines) for each in part)
                return
            if line and not line.lstrip('"').startswith("#"):
                try:
                    yield _feature(line)
                except ValueError as error:
                    raise InputError(f"{name}, line {number} is not GFF3: {error}") from None

    def _parent(self, feature: _Feature) -> _Feature | None:
        return self._parents.get(feature.notes.get("parent", "").split(",")[0])

    def _whole(self, feature: _Feature) -> str | None:
        """What the parts of one coding sequence share: a transcript, or else an ID."""
        parent = self._parent(feature)
        if parent and parent.kind in ("mrna", "transcript"):
            return parent.notes["id"]
        return feature.notes.get("id") or feature.notes.get("parent")

    def _gene(self, parts: list[_Feature], circle: int | None) -> Gene | BadRecord:
        parent = self._parent(parts[0])
        top = (parent and self._parent(parent)) or parent or parts[0]
        notes = top.notes | (parent.notes if parent else {}) | parts[0].notes
        # A CDS under a gene is often named after its protein, and a nameless gene after its tag.
        name = _first_of(notes, "gene", "gene_name") or top.notes.get("name", "")
        id_ = _first_of(notes, "locus_tag", "gene_id") or name or notes.get("id", "")
        name = "" if name == notes.get("locus_tag") else name

        parts = sorted(parts, key=lambda part: part.start)
        if circle and parts[0].start == 1 and parts[-1].end == circle:
            parts = parts[1:] + parts[:1]  # It runs over the origin.
        minus = parts[0].strand == "-"
        first = parts[-1] if minus else parts[0]
        start = first.end if minus else first.start
        id_ = id_ or f"{first.contig}:{start}"
        if first.strand not in ("+", "-"):
            return BadRecord(id_, _NO_STRAND)
        if first.phase in ("1", "2") or ("end_range" if minus else "start_range") in first.notes:
            return BadRecord(id_, _PARTIAL)
        return Gene(id_, name, "-" if minus else "+", start)


def _feature(line: str) -> _Feature:
    columns = line.split("\t") if "\t" in line else line.split(None, 8)
    if len(columns) < 8:
        raise ValueError(f"it has {len(columns)} of the nine tab-separated columns")
    # A spreadsheet may have put the cells in quotes.
    cells = [re.sub(r'\A"(.*)"\Z', r"\1", column.strip()) for column in columns]
    contig, _, kind, start, end, _, strand, phase, attributes, *_ = *cells, ""
    if not (start.isdecimal() and end.isdecimal() and 1 <= int(start) <= int(end)):
        raise ValueError(f"{quoted(start)} to {quoted(end)} is not a range of positions")
    if re.match(r'\w+ "', attributes):
        raise ValueError("it looks like GTF; convert it, for instance with gffread")
    pairs = (each.partition("=") for each in attributes.split(";"))
    notes = {key.strip().lower(): unquote(value.strip()) for key, _, value in pairs}
    return _Feature(unquote(contig), kind.lower(), int(start), int(end), strand, phase, notes)


def _first_of(notes: dict[str, str], *keys: str) -> str:
    return next((notes[key] for key in keys if notes.get(key)), "")
