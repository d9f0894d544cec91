"""The text reports."""

from dataclasses import replace
from pathlib import Path

import pytest

import ripfold
from ripfold import Rna
from ripfold._output.text.drawings import duplex
from ripfold._output.text.layout import headline, molar
from ripfold._results import Approximation

SAVED = Path(__file__).parent / "saved" / "1"


def test_a_duplex_with_a_wobble_a_bulge_and_a_mismatch():
    query, target = Rna("q", "AAAAAAAAGGACAU"), Rna("t", "ACGUCA")
    assert list(duplex(query, target, [(9, 5), (10, 4), (12, 3), (14, 1)])) == [
        "  query   9 5' GGACAU 3' 14",
        "               |: | |",
        "  target  5 3' CU-GCA 5' 1",
    ]


def test_a_long_duplex_wraps_with_its_positions():
    pairs = [(9880 + k, 121 - k) for k in range(1, 121)]
    lines = list(duplex(Rna("q", "G" * 10_000), Rna("t", "C" * 120), pairs))
    assert max(map(len, lines)) <= 80
    assert lines[-3] == f"  query   9981 5' {'G' * 20} 3' 10000"
    assert lines[-1] == f"  target    20 3' {'C' * 20} 5' 1"


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.234e-9, "1.23 nM"),
        (9.996e-7, "1 uM"),
        (0.25, "250 mM"),
        (3e-16, "3.00e-16 M"),
        (0, "0 M"),
    ],
)
def test_concentrations(value, text):
    assert molar(value) == text


def test_a_kd_too_small_for_a_float():
    result = ripfold.load(SAVED / "predict.json")
    assert headline(result, -1000.0) == "Binding energy -1000.00 kcal/mol, Kd 2.21e-705 M"
    assert headline(result, 1e30).endswith("Kd inf M")


def test_the_answer_comes_first_and_then_the_sites():
    result = ripfold.load(SAVED / "predict.json")
    lines, site = str(result).splitlines(), result.sites[0]
    assert lines[0] == f"Binding energy {result.binding:.2f} kcal/mol, Kd {molar(result.kd)}"
    assert lines[2].startswith(
        "Site 1: query {}-{}, target {}-{}".format(*site.query, *site.target)
    )
    assert lines[2].endswith(f"{site.probability:.3f}")


@pytest.mark.parametrize("kind", ["predict", "mfe", "sample", "equilibrium", "melting"])
def test_an_approximation_says_so(kind):
    exact = ripfold.load(SAVED / f"{kind}.json")
    assert "approximat" not in str(exact)
    pruned = replace(exact, method="pruned", approximation=Approximation(0.05, 0.012), max_span=150)
    for words in ("pruned, an approximation", "1.2%", "at most 150 nt"):
        assert words in str(pruned)
    assert "Caution" not in str(pruned)


@pytest.mark.parametrize("kind", ["predict", "equilibrium", "melting"])
def test_a_rough_approximation_warns_beside_the_answer(kind):
    exact = ripfold.load(SAVED / f"{kind}.json")
    text = str(replace(exact, method="pruned", approximation=Approximation(0.05, 0.9999)))
    assert "Caution" in text.partition("\n\n")[0]
    assert "over 99%" in text


@pytest.mark.parametrize("path", sorted(SAVED.iterdir()), ids=lambda path: path.stem)
def test_reports_fit_80_columns_and_ids_stay_text(path):
    result = ripfold.load(path)
    for role in {"query", "target", "rna"} & set(vars(result)):
        hostile = replace(getattr(result, role), id="\x1b[2J\u202e" + "long" * 50)
        result = replace(result, **{role: hostile})
    for line in str(result).split("\n"):
        assert len(line) <= 80 and line.isprintable()


def test_many_sites_on_long_strands_fit():
    result = ripfold.load(SAVED / "predict.json")
    long = replace(
        result,
        query=Rna("q", result.query.sequence.ljust(300, "A")),
        structure="." * 300 + "&" + "." * len(result.target),
        sites=result.sites[:1] * 20,
    )
    lines = str(long).splitlines()
    assert max(map(len, lines)) <= 80
    assert any(line.split()[:1] == ["20"] for line in lines)
