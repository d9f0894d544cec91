"""Constraints, regions and SHAPE data: what they allow, in the complex and in the free strand."""

import math

import numpy as np
import pytest
import RNA

import ripfold
from ripfold import InputError, Rna
from ripfold._input.constraints import read_constraint
from ripfold._input.evidence import build_strand, check_pair
from ripfold._input.rna import Strand

HAIRPIN = Rna("hairpin", "GGGGAAACCCC")
REACTIVITY = [0.1, 0.0, 1.5, -999, 2.0, 0.25, 0.5, 0.0, 0.05, 0.3, 1.0]
ROWS = list(zip(range(1, 12), HAIRPIN.sequence, REACTIVITY, strict=True))


def allowed(evidence, at):
    names = ("be_unpaired", "open", "close", "bind")
    return {name for name in names if getattr(evidence, f"may_{name}")[at]}


def lines(template, rows=ROWS):
    return "".join(template.format(*row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("symbol", "bound", "free"),
    [
        (".", "be_unpaired open close bind", "be_unpaired open close"),
        ("x", "be_unpaired", "be_unpaired"),
        ("|", "open close bind", "open close"),
        ("<", "open", "open"),
        (">", "close", "close"),
        ("l", "open close", "open close"),
        ("e", "bind", "be_unpaired open close"),
    ],
)
def test_symbols(symbol, bound, free):
    strand = build_strand(Rna("x", "CAAAAGAAAAC"), "query", f".....{symbol}.....")
    assert allowed(strand.bound, 5) == set(bound.split())
    assert allowed(strand.free, 5) - {"bind"} == set(free.split())


def test_brackets_force_a_pair_in_both_states():
    strand = build_strand(HAIRPIN, "query", ".((.....)).")
    for evidence in (strand.bound, strand.free):
        assert evidence.partner.tolist() == [-1, 9, 8, -1, -1, -1, -1, -1, 2, 1, -1]
        assert (allowed(evidence, 1), allowed(evidence, 9)) == ({"open"}, {"close"})


def test_a_bar_with_no_partner_in_its_strand_holds_in_the_complex_only(caplog):
    strand = build_strand(HAIRPIN, "query", "|....|.....")
    assert strand.bound.may_be_unpaired[[0, 5]].tolist() == [False, False]
    assert strand.free.may_be_unpaired[[0, 5]].tolist() == [False, True]
    assert "position 6" in caplog.text


@pytest.mark.parametrize("region", ["3-5", "3..5", " 3 - 5 ", "3,4-5", (3, 5), [(3, 4), (5, 5)]])
def test_a_region_limits_binding_and_nothing_else(region):
    strand = build_strand(HAIRPIN, "query", region=region)
    assert np.flatnonzero(strand.bound.may_bind).tolist() == [2, 3, 4]
    assert strand.bound.may_open.all() and strand.bound.may_be_unpaired.all()
    assert strand.free.may_bind.all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraint": "...."}, "4 symbols, but the query has 11"),
        ({"constraint": "....?......"}, "'\\?' at position 5"),
        ({"constraint": "((.......)."}, "'\\(' at position 1 has no"),
        ({"constraint": "..........)"}, "position 11 has no"),
        ({"constraint": "(....)....."}, "positions 1 and 6 is G-A"),
        ({"constraint": "(.........)", "max_span": 10}, "spans 11 bases"),
        ({"constraint": ".....l....."}, "A at position 6 .* no possible partner"),
        ({"constraint": ">.........."}, "G at position 1"),
        ({"constraint": "e..........", "region": "2-5"}, "position 1 .* outside the region"),
        ({"constraint": "missing.txt"}, "neither an existing file"),
        ({"region": "5-12"}, "runs from 1 to 11"),
        ({"region": "0-3"}, "runs from 1 to 11"),
        ({"region": "5-2"}, "ends before it starts"),
        ({"region": "five"}, "not of the form"),
        ({"shape": [0.1] * 10}, "has 11 bases"),
    ],
)
def test_errors_say_where(options, message):
    with pytest.raises(InputError, match=message):
        build_strand(HAIRPIN, "query", **options)


def test_a_base_that_must_bind_needs_a_partner_in_the_other_strand():
    query = build_strand(HAIRPIN, "query", ".....e.....")
    check_pair(query, Strand.plain(Rna("t", "GUG")))
    with pytest.raises(InputError, match="A at position 6"):
        check_pair(query, Strand.plain(Rna("t", "GCG")))


@pytest.mark.parametrize(
    "text",
    ["<.x.......>", "> name\nggggaaacccc\n<.x.......> ( -1.20)\n", "# note\r\n<.x.......\r\n>\r\n"],
)
def test_constraint_files(tmp_path, text):
    (tmp_path / "c").write_text(text)
    assert read_constraint(tmp_path / "c", HAIRPIN, "query") == "<.x.......>"


@pytest.mark.parametrize(
    "text", [".[.&]\n", "# a sample\n.[.&]    3.10\n", ">a&b\nAGA&c\n.[.&\n] ( 3.10)\n"]
)
def test_structure_files(tmp_path, text):
    (tmp_path / "s").write_text(text)
    assert ripfold.eval("AGA&C", tmp_path / "s") == ripfold.eval("AGA", "C", ".[.&]")


@pytest.mark.parametrize(("text", "cause"), [("\n", "empty"), ("AGC&C\n.[.&]", "position 3")])
def test_structure_file_errors_name_the_file(tmp_path, text, cause):
    (tmp_path / "s.txt").write_text(text)
    with pytest.raises(InputError, match=f"s.txt.*{cause}"):
        ripfold.eval("AGA&C", tmp_path / "s.txt")


@pytest.mark.parametrize(
    "text",
    [
        lines("{0} {1} {2}"),
        lines("{0}\t{2}"),
        lines("{0} {1} {2}", [row for row in reversed(ROWS) if row[2] >= 0]),
        lines("{0} {1} {2}").replace("-999", "NA").lower(),
        lines("{0} {1} {2}").replace("-999", ""),
        lines("{0}\t{2}\t0.01\t{1}"),
        lines("{0},{1},{2}"),
        lines('"{0}","{1}","{2}",,').replace("\n", "\r\n"),
        "\ufeffposition,base,reactivity\n" + lines("{0},{1},{2}") + ",,\n",
        "My probing run\n\nReactivity;Position\n" + lines("{2};{0}").replace(".", ","),
        "sep=;\n" + lines("{0};{1};{2}").replace(".", ","),
        lines("{0}\t{1}\t{2}").replace(".", ","),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_shape_files(tmp_path, text):
    (tmp_path / "s").write_bytes(text.encode())
    strand = build_strand(HAIRPIN, "query", shape=tmp_path / "s")
    deigan = [round(1.8 * math.log(r + 1) - 0.6, 2) if r >= 0 else 0 for r in REACTIVITY]
    assert strand.bound.stacking.tolist() == strand.free.stacking.tolist() == deigan


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 G 0.1\n2 C 0.2\n", "line 2: position 2 is 'C' here, but G"),
        ("1 0.1\n12 0.2\n", "line 2: position 12 is outside"),
        ("0 0.1\n", "line 1: position 0 is outside"),
        ("1 0.1\n1 0.2\n", "line 2: .* already given on line 1"),
        ("1 G high\n", "line 1: .* 'high'"),
        ("0.1\n0.2\n", "line 1"),
        ("1,G,0,5\n", "one number or two"),
        ("1 0.1\n2 0.2\n", "ends at position 2, but the query has 11"),
        ("position,base,reactivity\n1,G,\n11,C,\n", "no reactivity"),
        ("", "no rows"),
    ],
)
def test_shape_errors_say_where(tmp_path, text, message):
    (tmp_path / "s").write_text(text)
    with pytest.raises(InputError, match=message):
        build_strand(HAIRPIN, "query", shape=tmp_path / "s")


def test_a_shape_file_with_gaps_may_end_early(tmp_path, caplog):
    (tmp_path / "s").write_text("2 0\n4 0\n")
    strand = build_strand(HAIRPIN, "query", shape=tmp_path / "s")
    assert strand.bound.stacking.tolist() == [0, -0.6, 0, -0.6] + [0] * 7
    assert "ends at position 4" in caplog.text


def test_shape_term_is_viennarnas():
    compound = RNA.fold_compound(HAIRPIN.sequence)
    compound.sc_add_SHAPE_deigan([-999, *REACTIVITY], 1.8, -0.6)
    ours = ripfold.eval(HAIRPIN, "A", "((((...))))&.", query_shape=REACTIVITY)
    assert ours.energy == pytest.approx(compound.eval_structure("((((...))))"), abs=1e-4)
