"""The files that ``ripfold scan`` writes."""

import csv
import io
import json
from dataclasses import replace

import pytest
from scan_cases import PLANTED, QUERY, fasta, random_targets
from test_genome import BASES, by_biopython, genbank, gff

import ripfold
from ripfold import Site

QUICK = ("--threads", 1, "--shuffles", 0, "--joint", 1)
FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "＝1"]
ODD_IDS = [*FORMULAS, "a,b", 'a"b', '"=1"', "../../x", "a;b", "x" * 300, "é", "same", "same"]


def table(text, **options):
    return list(csv.DictReader(io.StringIO(text), **options))


@pytest.fixture
def odd(tmp_path):
    ids = [*ODD_IDS, "\x1b[31mred"]
    return fasta(tmp_path / "odd.fa", zip(ids, random_targets(len(ids)).values(), strict=True))


def test_csv_has_the_rows_of_the_api(run, tmp_path):
    targets = fasta(tmp_path / "t.fa", random_targets(4) | {"planted": PLANTED})
    status, out, _ = run("scan", QUERY, targets, "--joint", 2, "--shuffles", 30)
    expected = ripfold.scan(QUERY, targets, joint=2, shuffles=30)
    assert status == 0 and out.startswith("query,target,rank,binding,stage,")
    for cells, row in zip(table(out), expected.rows, strict=True):
        assert (cells["target"], int(cells["rank"])) == (row.target, row.rank)
        assert float(cells["binding"]) == pytest.approx(row.binding, abs=1e-6)
        assert float(cells["p_value"]) == pytest.approx(row.p_value, rel=1e-3)
        assert (int(cells["target_start"]), int(cells["target_end"])) == row.sites[0].target
    expected.write(tmp_path / "api.csv")
    assert (tmp_path / "api.csv").read_text() == out


def test_csv_keeps_odd_ids_as_text(run, odd):
    rows = sorted(table(run("scan", QUERY, odd, *QUICK).out), key=lambda r: int(r["target_record"]))
    expected = [f"'{each}" if each in FORMULAS else each for each in ODD_IDS]
    assert [row["target"] for row in rows] == [*expected, "\\x1b[31mred"]


def test_jsonl_keeps_ids_exact(run, odd, tmp_path):
    assert run("scan", QUERY, odd, *QUICK, "-o", tmp_path / "hits.jsonl").status == 0
    rows = map(json.loads, (tmp_path / "hits.jsonl").read_text().splitlines())
    rows = sorted(rows, key=lambda row: row["target_record"])
    assert [row["target"] for row in rows] == [*ODD_IDS, "\x1b[31mred"]
    assert {row["schema"] for row in rows} == {1}
    assert sorted(each.name for each in tmp_path.iterdir()) == ["hits.jsonl", "odd.fa"]


def test_intarna_rows_keep_their_columns_whatever_the_ids(run, odd):
    rows = table(run("scan", QUERY, odd, *QUICK, "--format", "intarna").out, delimiter=";")
    assert len(rows) == len(ODD_IDS) + 1 and {row["id2"] for row in rows} == {"query"}
    assert {"a_b", "'=1+1", '\'"=1"'} < {row["id1"] for row in rows}


def test_a_site_is_written_as_intarna_writes_it(tmp_path):
    """The lines are IntaRNA 3.4.1's for these strands, and the pairs are from its ``bpList``."""
    query, target = "AAGGAUCACCUCCUUACAACAU", "ACAAACAAUGUAAGGCAAGGUGAUCCAAACAA"
    pairs = (*((i, 29 - i) for i in range(3, 12)), *((i, 27 - i) for i in range(12, 19)))
    site = Site((3, 18), (9, 26), 1.0, pairs, -19.83)
    scan = ripfold.scan(query, {"a;b": target, "none": "NNNN"}, joint=0, shuffles=0)
    bases = query[2:18], target[8:26]
    row = replace(scan.rows[0], binding=-19.8312, sites=(site,), site_bases=bases)
    replace(scan, rows=(row, scan.rows[1])).write(tmp_path / "hits", "intarna")
    assert (tmp_path / "hits").read_text().splitlines() == [
        "id1;start1;end1;id2;start2;end2;subseqDP;hybridDP;E",
        "a_b;9;26;query;3;18;UGUAAGGCAAGGUGAUCC&GGAUCACCUCCUUACA;"
        "(((((((..(((((((((&))))))))))))))));-19.83",
    ]


def test_a_genome_adds_genes_and_coordinates(run, tmp_path):
    (tmp_path / "g.gb").write_text(genbank())
    (tmp_path / "g.gff3").write_text(gff())
    options = *QUICK, "--upstream", 15, "--downstream", 12
    out = run("scan", QUERY, tmp_path / "g.gb", *options).out
    sequence = fasta(tmp_path / "g.fa", {"chr": BASES})
    assert run("scan", QUERY, sequence, "--annotation", tmp_path / "g.gff3", *options).out == out
    assert {row["gene"] for row in table(out)} == {
        "plus",
        "minus",
        "late",
        "over",
        "back",
        "spliced",
        "",
    }
    for row in table(out):
        start, end = int(row["genome_start"]), int(row["genome_end"])
        bases = by_biopython(start, end + len(BASES) * (end < start), row["strand"])
        assert row["site_bases"].split("&")[1] == bases
    run("scan", QUERY, tmp_path / "g.gb", *options, "-o", tmp_path / "scan.json")
    ripfold.load(tmp_path / "scan.json").write(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == out


def test_targets_may_come_through_a_pipe(run):
    out = run("scan", QUERY, "-", *QUICK, stdin=f">a\n{PLANTED}\n".encode()).out
    assert [row["target"] for row in table(out)] == ["a"]


def test_a_dry_run_touches_no_file(run, tmp_path):
    (tmp_path / "hits.csv").write_text("earlier")
    out = run("scan", QUERY, PLANTED, "--dry-run", "--json", "-o", tmp_path / "hits.csv").out
    assert json.loads(out)["seconds"] > 0
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_destination_that_would_lose_something_is_refused(refused, tmp_path):
    targets, hits = fasta(tmp_path / "t.fa", {"a": PLANTED}), tmp_path / "hits.csv"
    assert "would overwrite an input" in refused("scan", QUERY, targets, "-o", targets)
    assert "--checkpoint must" in refused("scan", QUERY, targets, "-o", hits, "--checkpoint", hits)
    assert "not a ripfold checkpoint" in refused("scan", QUERY, targets, "--checkpoint", targets)
    assert targets.read_text() == f">a\n{PLANTED}\n"
