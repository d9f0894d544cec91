"""Point changes: each mutant is the prediction for the changed strands."""

import pytest

import ripfold
from ripfold import InputError

QUERY, TARGET = "AGGAGGUA", "UACCUCCU"


@pytest.mark.parametrize("text", ["query:G5C,target:C4G", "g5c&c4g", ["t:C4G", "G5C"]])
def test_a_compensating_change_restores_binding(text):
    mutants = ripfold.predict(QUERY, TARGET, mutate=text, energy_only=True).mutants
    names = [((), ()), (("G5C",), ()), ((), ("C4G",)), (("G5C",), ("C4G",))]
    assert [(each.query, each.target) for each in mutants] == names
    pairs = [(q, t) for t in (TARGET, "UACGUCCU") for q in (QUERY, "AGGACGUA")]
    expected = [ripfold.predict(*pair, energy_only=True).binding for pair in pairs]
    assert [each.binding for each in mutants] == pytest.approx(expected)
    wild, query, target, both = (each.change for each in mutants)
    assert wild == 0 and min(query, target) > 3 and abs(both) < 1.5


def test_evidence_holds_in_the_mutant():
    options = {"query_region": "1-5", "energy_only": True}
    _, mutant = ripfold.predict(QUERY, TARGET, mutate="query:A1C,query:G2T", **options).mutants
    assert mutant.binding == pytest.approx(ripfold.predict("CUGAGGUA", TARGET, **options).binding)


def test_a_mutant_that_cannot_pair():
    _, mutant = ripfold.predict("AGA", "CCC", mutate="G2A").mutants
    assert (mutant.binding, mutant.change) == (None, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("query:C5A", "has G at position 5, not C"),
        ("target:C9G", "runs from 1 to 8"),
        ("G5G", "changes nothing"),
        ("G5C,G5A", "twice"),
        ("5C", "not of the form"),
        ("", "needs a change"),
    ],
)
def test_bad_changes(text, message):
    with pytest.raises(InputError, match=message):
        ripfold.predict(QUERY, TARGET, mutate=text)


def test_an_ambiguous_change_and_one_that_breaks_a_forced_pair():
    with pytest.raises(InputError, match="fits both strands"):
        ripfold.predict("GAAAC", "GUUUC", mutate="G1A")
    with pytest.raises(InputError, match="breaks the pair with position 5"):
        ripfold.predict("GAAAC", "GUUUC", mutate="query:G1A", query_constraint="(...)")
