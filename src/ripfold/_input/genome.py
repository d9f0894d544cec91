"""A scan's targets: the records of a file, or windows around the start codons of a genome."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from ripfold._errors import InputError
from ripfold._input.bases import Tally, clean
from ripfold._input.genes import Contig, Gene, Gff, read_genbank
from ripfold._input.locus import Locus
from ripfold._input.records import split_records
from ripfold._input.rna import Rna
from ripfold._input.sequences import BadRecord, read_records, records_of
from ripfold._input.text import Source, is_file, lines_of, name_of, quoted, read_pieces

UPSTREAM = 200
DOWNSTREAM = 100

Entry = tuple[Rna, Locus | None] | BadRecord

_COMPLEMENT = str.maketrans("ACGU", "UGCA")
_CDS = re.compile(r"\s{1,8}CDS\s")
_log = logging.getLogger("ripfold")


class Windows(NamedTuple):
    """How to cut a genome. ``downstream`` counts from the start codon's first base, inclusive.

    ``wanted`` is True if the targets must be a genome, False if they must not be taken for one,
    and None if the file is to decide.
    """

    wanted: bool | None = None
    annotation: Source | None = None
    upstream: int = UPSTREAM
    downstream: int = DOWNSTREAM
    circular: bool = False


def read_many(source: Any, role: str) -> Iterator[Rna | BadRecord]:
    """The records of a sequence argument, of a collection of them, or of ids mapped to them."""
    single = isinstance(source, str | bytes | os.PathLike | Rna) or any(
        hasattr(source, name) for name in ("seq", "back_transcribe")
    )
    if single or not isinstance(source, Iterable):
        yield from read_records(source, role)
    elif hasattr(source, "items"):
        for id_, sequence in source.items():
            yield from read_records(Rna(str(id_), str(getattr(sequence, "seq", sequence))), role)
    else:
        for number, each in enumerate(source, 1):
            # Among many, a literal that is not a sequence is one bad record.
            literal = (
                isinstance(each, str) and not re.search(r"[>./\\]", each) and not is_file(each)
            )
            id_ = f"{role}{number}"
            yield from read_records(Rna(id_, each) if literal else each, id_)


def read_targets(source: Any, windows: Windows) -> Iterator[Entry]:
    """The targets, one at a time. GenBank with a CDS, and anything with GFF3, is a genome."""
    records: Iterator[Rna | BadRecord]
    if isinstance(source, str | os.PathLike) and (
        source == "-" or is_file(source) or windows.wanted
    ):
        name = name_of(source)
        kind, pieces = _sniff(read_pieces(source))
        contigs = None if windows.wanted is False else _contigs(kind, pieces, name, windows)
        if contigs is not None:
            yield from _cut(contigs, name, windows)
            return
        records = records_of(pieces, name, "target")
    else:
        name, records = "the targets", read_many(source, "target")
    if windows.wanted:
        raise InputError(
            f"no genes to cut windows around in {name}: "
            "give a GenBank file with CDS features, or a FASTA file and --annotation FILE.gff3"
        )
    for record in records:
        yield record if isinstance(record, BadRecord) else (record, None)


def _sniff(pieces: Iterator[str]) -> tuple[str, Iterator[str]]:
    """Whether the text is "genbank" with genes, "gff" or "plain"; and the text, from its start."""
    head = []
    kind, genbank = "plain", False
    for piece in pieces:
        head.append(piece)
        if genbank:
            if _CDS.match(piece):
                kind = "genbank"
                break
        elif piece.split(None, 1)[:1] == ["LOCUS"]:
            genbank = True
        elif piece.strip():
            if piece.startswith("##gff") or (piece[0] != ">" and piece.strip().count("\t") == 8):
                kind = "gff" if re.search(r"gff|\t\d+\t\d+\t", piece) else "plain"
            break
        else:
            head.pop()
    return kind, chain(head, pieces)


def _contigs(
    kind: str, pieces: Iterator[str], name: str, windows: Windows
) -> Iterator[Contig | BadRecord] | None:
    if kind == "gff":
        gff = Gff(lines_of(pieces), name)
        if gff.fasta is None or windows.annotation is not None:
            raise InputError(
                f"{name} is an annotation: give it as --annotation, and the FASTA file as targets"
            )
        return _annotated(gff.fasta, gff, name, windows.circular)
    if windows.annotation is not None:
        gff = Gff(lines_of(read_pieces(windows.annotation)), name_of(windows.annotation))
        return _annotated(pieces, gff, name, windows.circular)
    return read_genbank(lines_of(pieces)) if kind == "genbank" else None


def _annotated(
    pieces: Iterator[str], gff: Gff, name: str, circular: bool
) -> Iterator[Contig | BadRecord]:
    annotated = set(gff.contigs())
    found = set()
    example = None
    for record in split_records(pieces, sys.maxsize):
        example = example or record.id
        if record.id in found:
            yield BadRecord(record.id, "an earlier contig has the same id")
        elif record.id in annotated:
            found.add(record.id)
            yield gff.annotate(record.id, record.text, circular)
    if example is None:
        raise InputError(f"{name} is empty: it holds no sequence")
    if not found:
        raise InputError(
            f"the annotation is of {quoted(gff.contigs()[0])}, which is not in {name}; "
            f"its first record is {quoted(example)}"
        )
    for id_ in gff.contigs():
        if id_ not in found:
            yield BadRecord(id_, f"this contig has genes, but no sequence in {name}")


def _cut(contigs: Iterator[Contig | BadRecord], name: str, windows: Windows) -> Iterator[Entry]:
    tally = Tally()
    count = short = 0
    for contig in contigs:
        if isinstance(contig, BadRecord):
            yield contig
            continue
        try:
            bases = clean(contig.bases, tally, sys.maxsize)
        except InputError as error:
            yield BadRecord(contig.id, str(error))
            continue
        circular = contig.circular or windows.circular
        # Isoforms of a gene that start at one codon are one target.
        for gene in dict.fromkeys(contig.genes):
            if isinstance(gene, BadRecord):
                yield gene
            elif gene.start > len(bases) * (2 if circular else 1):
                where = f"it starts at {gene.start:,}, but {quoted(contig.id)}"
                linear = "" if circular else " and is linear"
                yield BadRecord(gene.id, f"{where} has {len(bases):,} bases{linear}")
            else:
                rna, locus = _window(gene, contig.id, bases, circular, windows)
                if not rna.sequence:
                    yield BadRecord(gene.id, "its window lies beyond the end of its contig")
                    continue
                count += 1
                short += len(rna) < windows.upstream + windows.downstream and not circular
                yield rna, locus
    tally.announce(name)
    _log.info(
        "%s: %s windows of %d nt before and %d nt from each start codon",
        *(name, f"{count:,}", windows.upstream, windows.downstream),
    )
    if short:
        _log.warning(
            "%d of them are cut short at the end of a contig; --circular joins the ends", short
        )


def _window(
    gene: Gene, contig: str, bases: str, circular: bool, windows: Windows
) -> tuple[Rna, Locus]:
    length = len(bases)
    codon = (gene.start - 1) % length
    if circular:
        # No base may come twice, however small the circle.
        downstream = min(windows.downstream, length)
        upstream = min(windows.upstream, length - downstream)
    else:
        behind = codon if gene.strand == "+" else length - 1 - codon
        upstream, downstream = (
            min(windows.upstream, behind),
            min(windows.downstream, length - behind),
        )
    step = 1 if gene.strand == "+" else -1
    window = "".join(bases[(codon + step * k) % length] for k in range(-upstream, downstream))
    if gene.strand == "-":
        window = window.translate(_COMPLEMENT)
    return Rna(gene.id, window), Locus(gene.name, contig, length, gene.strand, codon + 1, upstream)
