"""Every way of writing a sequence gives the clean one; anything else, an error that says where."""

import gzip
import io
import sys

import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from ripfold import InputError, Rna
from ripfold._input.sequences import BadRecord, read_one, read_pair, read_records

BASES = "GGGAAGCUCGCUUCCCAUAU"
FASTA = f">micA é and more\n{BASES[:10]}\n{BASES[10:]}\n"
GENBANK = """\
LOCUS       micA                      20 bp    DNA     linear   BCT 01-JAN-2020
DEFINITION  A made-up record.
FEATURES             Location/Qualifiers
     gene            1..20
                     /note="wrapped text that goes on with
                     LOCUS and
                     >a sign"
ORIGIN
        1 gggaagctcg cttcccatat
//
"""


@pytest.fixture
def file(tmp_path):
    def file(content, name="in.fa"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return file


def pipe(monkeypatch, stream):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_encodings_line_ends_and_gzip(file, pack, newline, encoding):
    for text in (FASTA, GENBANK):
        path = file(pack(text.replace("\n", newline).encode(encoding)))
        assert read_one(path, "query") == Rna("micA", BASES)


@pytest.mark.parametrize(
    "text",
    [
        BASES,
        BASES.lower(),
        BASES.replace("U", "T"),
        f"5'-{BASES}-3'",
        f"5′–{BASES}–3′",
        f"5' {BASES} 3'",
        f"\n\n {BASES[:7]}\n\n\t{BASES[7:]} \n\n",
        f"1 {BASES[:10]} 10\n11 {BASES[10:]} 20",
        f"{BASES[:5]}\u00a0{BASES[5:]}",
    ],
)
def test_spellings(file, caplog, text):
    assert read_one(text, "query") == read_one(file(text), "query") == Rna("query", BASES)
    assert read_one(file(f">a\n{text}"), "query") == Rna("a", BASES)
    assert not caplog.messages


def test_ambiguity_codes_and_gaps_get_one_notice_each(file, caplog):
    pair = read_pair(file(">a\nAC-RYGU..N\n>b\nGG--swCC\n"))
    assert [rna.sequence for rna in pair] == ["ACNNGUN", "GGNNCC"]
    ambiguous, gaps = caplog.messages
    assert "4 IUPAC" in ambiguous and "5 alignment gaps" in gaps


def test_one_argument_for_both_strands(file, monkeypatch):
    assert read_pair("ACGU&ggtt") == (Rna("query", "ACGU"), Rna("target", "GGUU"))
    assert read_pair("5'-ACGU-3'&5'-GGUU-3'") == read_pair("ACGU", "GGUU")
    named = (Rna("a", "ACGU"), Rna("b", "GGUU"))
    assert read_pair(file(">a\nACGU\n>b\nGGUU")) == read_pair(file(">a&b\nACGU&GGUU\n")) == named
    for target in (None, "-"):
        pipe(monkeypatch, io.BytesIO(gzip.compress(b">a\nACGU\n>b\nGGUU")))
        assert read_pair("-", target) == named


def test_objects():
    assert read_one(SeqRecord(Seq("acgt"), id="x"), "query") == Rna("x", "ACGU")
    assert read_one(Seq("acgt"), "query") == Rna("query", "ACGU")
    assert read_one(Rna("y", "acgt"), "query") == Rna("y", "ACGU")
    with pytest.raises(InputError, match="not int"):
        read_one(5, "query")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (">a\nACGU\nAC!U\n", ["'a'", "'!'", "position 7"]),
        (">a\nACGU\x1b[2J\n", ["'a'", r"'\x1b'", "position 5"]),
        (">p53\nMEEPQSDPSVEPPLSQETFSDLWKLL\n", ["'p53'", "protein"]),
        (GENBANK.replace(" bp ", " aa "), ["protein"]),
        (">a\n", ["'a'", "empty"]),
        ("", ["empty"]),
        (">a\nACGU\n>b\nACGU\n", ["several records", "'a'", "'b'"]),
        (">a\n3'-ACGU-5'\n", ["from 3' to 5'"]),
        (gzip.compress(FASTA.encode())[:-12], ["gzip"]),
        (b"PK\x03\x04rest", ["zip"]),
        (b"\x7fELF\x02\x01\x01\0\0", ["not a text file"]),
        (">a\n" + "A" * 10_001, ["'a'", "10,000"]),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_errors_name_the_file_and_the_cause(file, content, words):
    with pytest.raises(InputError) as error:
        read_one(file(content), "query")
    for word in ("in.fa", *words):
        assert word in str(error.value)


@pytest.mark.parametrize("name", ["srna.fa", "a.dat", "data/acgu", "mRNA", "rna1", "gcvB", "."])
def test_a_missing_file_is_never_a_sequence(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"no such file|existing file|directory"):
        read_one(name, "query")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("ACGU", "target is missing"), ("A&C&G", "more than two"), ("ACGU&", "empty")],
)
def test_a_pair_needs_two_strands(text, cause):
    with pytest.raises(InputError, match=cause):
        read_pair(text)


def test_the_limit_itself_is_accepted(file):
    assert list(map(len, read_pair(file("A" * 10_000 + "&" + "U" * 10_000)))) == [10_000] * 2
    with pytest.raises(InputError, match="10,000"):
        read_pair(file("A" * 10_001 + "&U"))


@pytest.mark.parametrize("unit", [b"ACGU", b"ACGU\n", b"\n", b">"])
def test_a_huge_input_is_refused_before_its_end(monkeypatch, unit):
    stream = io.BytesIO(unit * (8_000_000 // len(unit)))
    pipe(monkeypatch, stream)
    with pytest.raises(InputError, match="limit"):
        read_one("-", "query")
    assert stream.tell() < 2_500_000


def test_a_bad_record_does_not_hide_the_others(file):
    records = list(read_records(file(f">a\nACGU\n>b\nAC!\n>c\n{'A' * 10_001}\n>\nGG\n"), "t"))
    assert [type(each) for each in records] == [Rna, BadRecord, BadRecord, Rna]
    assert [each.id for each in records] == ["a", "b", "c", "t4"]
