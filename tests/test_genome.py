"""Windows around start codons, from GenBank and from FASTA with GFF3."""

import gzip
import random

import pytest
from Bio.Seq import Seq
from Bio.SeqFeature import SimpleLocation

from ripfold import InputError, Rna
from ripfold._input.genome import Windows, read_many, read_targets
from ripfold._input.sequences import BadRecord

LENGTH = 120
BASES = "".join(random.Random(1).choices("ACGT", k=LENGTH))
# Tag, name, GenBank location, GFF3 parts, strand, and the position of the start codon.
GENES = [
    ("t1", "plus", "31..60", [(31, 60)], "+", 31),
    ("t2", "minus", "complement(61..90)", [(61, 90)], "-", 90),
    ("t3", "", "4..27", [(4, 27)], "+", 4),
    ("t4", "late", "complement(97..117)", [(97, 117)], "-", 117),
    ("t5", "over", "join(118..120,1..21)", [(118, 120), (1, 21)], "+", 118),
    ("t6", "back", "complement(join(109..120,1..3))", [(109, 123)], "-", 3),
    ("t7", "spliced", "complement(join(40..45,52..57))", [(40, 45), (52, 57)], "-", 57),
]
SMALL = Windows(upstream=10, downstream=6)


def genbank(shape="circular", genes=GENES, name="chr", bases=BASES):
    lines = [f"LOCUS       {name:<16}{LENGTH:>12} bp    DNA     {shape:<8} BCT 01-JAN-2000"]
    lines.append("FEATURES             Location/Qualifiers")
    for tag, gene, location, *_ in genes:
        lines += [f"     CDS             {location}", f'{"":21}/locus_tag="{tag}"']
        lines += [f'{"":21}/gene="{gene}"'] * bool(gene)
    lines.append("ORIGIN")
    for start in range(0, len(bases), 60):
        groups = (bases[k : k + 10].lower() for k in range(start, start + 60, 10))
        lines.append(f"{start + 1:>9} {' '.join(groups)}")
    return "\n".join([*lines, "//", ""])


def gff(genes=GENES):
    lines = ["##gff-version 3", f"chr\t.\tregion\t1\t{LENGTH}\t.\t+\t.\tID=chr;Is_circular=true"]
    for tag, gene, _, parts, strand, _ in genes:
        notes = f"ID=cds-{tag};locus_tag={tag}" + f";gene={gene}" * bool(gene)
        lines += [f"chr\t.\tCDS\t{a}\t{b}\t.\t{strand}\t0\t{notes}" for a, b in parts]
    return "\n".join([*lines, ""])


@pytest.fixture
def read(tmp_path):
    def read(text, annotation=None, windows=SMALL):
        (tmp_path / "genome").write_bytes(text if isinstance(text, bytes) else text.encode())
        if annotation is not None:
            (tmp_path / "genes").write_text(annotation)
            windows = windows._replace(annotation=tmp_path / "genes", wanted=True)
        return list(read_targets(tmp_path / "genome", windows))

    return read


def by_biopython(start, end, strand):
    """Positions that may lie up to one turn before or after the circle, as RNA."""
    location = SimpleLocation(LENGTH + start - 1, LENGTH + end, 1 if strand == "+" else -1)
    return str(location.extract(Seq(BASES * 3)).transcribe())


def test_windows_on_both_strands_and_across_the_origin(read):
    for (rna, locus), (tag, gene, _, _, strand, codon) in zip(read(genbank()), GENES, strict=True):
        span = (codon - 10, codon + 5) if strand == "+" else (codon - 5, codon + 10)
        assert rna == Rna(tag, by_biopython(*span, strand))
        assert (locus.gene, locus.contig, locus.strand) == (gene, "chr", strand)
        assert locus.start_codon == codon
        assert [locus.from_start_codon(k) for k in (1, 10, 11, 16)] == [-10, -1, 1, 6]


def test_genome_coordinates_lead_back_to_the_same_bases(read):
    for rna, locus in read(genbank()):
        for start, end in ((1, 16), (3, 9), (11, 11), (12, 16)):
            first, last = locus.in_genome(start, end)
            assert min(first, last) >= 1 and max(first, last) <= LENGTH
            last += LENGTH * (last < first)
            assert by_biopython(first, last, locus.strand) == rna.sequence[start - 1 : end]


def test_every_form_of_a_genome_gives_the_same_targets(read):
    expected = read(genbank())
    fasta = f">chr a description\n{BASES[:70]}\n{BASES[70:].lower()}\n"
    assert read(fasta, gff()) == expected
    assert read(gff() + "##FASTA\n" + fasta) == expected
    assert read(genbank().replace(" ", "\N{NO-BREAK SPACE}")) == expected
    assert read(gzip.compress(genbank().replace("\n", "\r\n").encode("utf-16"))) == expected


def test_a_linear_contig_cuts_windows_short_and_says_so(read, caplog):
    (plus, at), (minus, _) = read(genbank("linear", GENES[2:4]))
    assert (plus.sequence, at.upstream) == (by_biopython(1, 9, "+"), 3)
    assert minus.sequence == by_biopython(112, 120, "-")
    assert "2 of them are cut short" in caplog.text
    joined = read(genbank("linear"), windows=SMALL._replace(circular=True))
    assert joined == read(genbank())


def test_a_window_never_goes_round_a_small_circle_twice(read):
    assert {len(rna) for rna, _ in read(genbank(), windows=Windows())} == {LENGTH}


def test_a_gene_with_no_start_codon_is_named_and_the_rest_go_on(read):
    genes = [("p1", "", "<1..30"), ("p2", "", "complement(61..>90)"), GENES[0]]
    *bad, (good, _) = read(genbank(genes=genes))
    assert [(each.id, "partial" in each.reason) for each in bad] == [("p1", True), ("p2", True)]
    assert good.id == "t1"


def test_a_bad_contig_is_named_and_the_rest_go_on(read):
    bad, *rest = read(genbank(name="cut", bases=BASES[:60]) + genbank())
    assert bad == BadRecord("cut", "it has 60 bases, but its LOCUS line says 120")
    assert rest == read(genbank())
    *rest, bad = read(f">chr\n{BASES}\n", gff() + "lost\t.\tCDS\t1\t9\t.\t+\t0\tID=x\n")
    assert (len(rest), bad.id) == (len(GENES), "lost")
    short = BadRecord("chr", "it has 100 bases, but its annotation says 120")
    assert read(f">chr\n{BASES[:100]}\n", gff()) == [short]


def test_transcripts_that_share_a_start_codon_are_one_target(read):
    rows = [("gene", 20, 90, "ID=g;Name=abc%2C1")]
    for name, start in (("a", 31), ("b", 31), ("c", 40)):
        rows += [("mRNA", 20, 90, f"ID={name};Parent=g")]
        rows += [("CDS", 70, 80, f"Parent={name}"), ("CDS", start, 51, f"Parent={name}")]
    text = "".join(f"chr\t.\t{kind}\t{a}\t{b}\t.\t+\t0\t{notes}\n" for kind, a, b, notes in rows)
    found = [(locus.gene, locus.start_codon) for _, locus in read(f">chr\n{BASES}\n", text)]
    assert found == [("abc,1", 31), ("abc,1", 40)]


def test_genbank_can_be_taken_whole(read):
    whole = [(Rna("chr", BASES.replace("T", "U")), None)]
    assert read(genbank(), windows=Windows(wanted=False)) == whole
    assert read(genbank(genes=[])) == whole


@pytest.mark.parametrize(
    ("text", "annotation", "message"),
    [
        (f">other\n{BASES}\n", gff(), "annotation is of 'chr'.*first record is 'other'"),
        ("", gff(), "is empty"),
        (gff(), None, "is an annotation: give it as --annotation"),
        (f">chr\n{BASES}\n", gff([]), "annotates no CDS"),
        (f">chr\n{BASES}\n", "chr\t1\t30\n", "line 1 is not GFF3"),
        (f">chr\n{BASES}\n", 'chr\t.\tCDS\t1\t9\t.\t+\t0\tgene_id "a";\n', "looks like GTF"),
        (f">chr\n{BASES}\n", None, "no genes to cut windows around"),
    ],
)
def test_a_genome_that_cannot_be_used_is_refused(read, text, annotation, message):
    with pytest.raises(InputError, match=message):
        read(text, annotation, SMALL._replace(wanted=True))


def test_collections_of_records():
    first, bad, named = read_many(["acgt", "AC!U", Rna("x", "GG")], "target")
    assert (first, bad.id, named) == (Rna("target1", "ACGU"), "target2", Rna("x", "GG"))
    assert isinstance(bad, BadRecord)
    assert list(read_many({"a b": "acgt"}, "target")) == [Rna("a b", "ACGU")]


def test_a_genome_in_the_home_directory_is_cut_like_any_other(read, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    expected = read(genbank())
    assert list(read_targets("~/genome", SMALL)) == expected


def test_a_window_with_no_base_is_named(read):
    genes = [("first", "", "1..30"), ("last", "", "complement(91..120)"), GENES[0]]
    *bad, (rna, _) = read(genbank("linear", genes), windows=Windows(upstream=10, downstream=0))
    reason = "its window lies beyond the end of its contig"
    assert bad == [BadRecord("first", reason), BadRecord("last", reason)]
    assert rna == Rna("t1", by_biopython(21, 30, "+"))


def test_a_gene_far_outside_a_circle_does_not_call_it_linear(read):
    (bad,) = read(f">chr\n{BASES}\n", gff([("far", "", "", [(301, 330)], "+", 301)]))
    assert bad == BadRecord("far", "it starts at 301, but 'chr' has 120 bases")
