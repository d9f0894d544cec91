"""The energy of given structures, and the reasons for refusing one."""

import random
import re
from dataclasses import replace

import enumeration
import numpy as np
import pytest
import RNA
from energy_cases import (
    ask_vienna,
    plain,
    random_sequence,
    random_strand,
    reference_rows,
    strand_energy,
)

from ripfold._energy.evaluate import evaluate, hybrid_energy
from ripfold._energy.model import INTERACTIONS, Model
from ripfold._energy.parameters import PARAMETER_SETS
from ripfold._errors import InputError
from ripfold._input.structure import (
    JointStructure,
    check_structure,
    format_structure,
    parse_structure,
    zigzags,
)

MODEL = Model(preset="turner")
RNADUPLEX = """
def answer(query, target, temperature):
    RNA.cvar.temperature = temperature
    duplex = RNA.duplexfold(query, target)
    return duplex.structure, duplex.i, duplex.j, duplex.energy
"""


def score(query, target, text, model=MODEL):
    structure = parse_structure(text, len(query), len(target))
    return evaluate(plain(query), plain(target), structure, model)


@pytest.mark.parametrize("row", reference_rows("structures.jsonl"), ids=lambda r: r["query"][:12])
def test_reference_structures(row):
    if "invalid" in row:
        with pytest.raises(InputError, match=row["invalid"]):
            score(row["query"], row["target"], row["structure"])
        return
    result = score(row["query"], row["target"], row["structure"], Model(**row["model"]))
    assert result.structure == row["structure"]
    assert result.energy == pytest.approx(row["energy"], abs=1e-6)
    assert sum(term.energy for term in result.terms) == pytest.approx(result.energy, abs=1e-9)


def test_terms_say_where_they_are():
    result = score("GGAGGAACC", "ACCA", "((.[[..))&.]].")
    assert [(term.kind, term.query, term.target, term.pairs) for term in result.terms] == [
        ("exterior", (1, 9), None, ((1, 9),)),
        ("stack", (1, 9), None, ((1, 9), (2, 8))),
        ("kissing", (2, 8), None, ((2, 8),)),
        ("exterior", None, (1, 4), ()),
        ("hybrid", (4, 5), (2, 3), ((4, 3), (5, 2))),
        ("association", None, None, ()),
    ]


@pytest.mark.parametrize("parameters", PARAMETER_SETS)
def test_one_hybrid_has_the_energy_of_rnaduplex(parameters):
    rng = random.Random(parameters)
    cases = [
        (*(random_sequence(rng, rng.randint(8, 40)) for _ in range(2)), temperature)
        for temperature in (37.0, 0.0, *(rng.uniform(0, 90) for _ in range(4)))
        for _ in range(20)
    ]
    found = ask_vienna(RNADUPLEX, getattr(RNA, f"parameter_set_rna_{parameters}"), cases)
    for (query, target, temperature), (text, end, start, energy) in zip(cases, found, strict=True):
        left, right = text.replace("(", "[").replace(")", "]").split("&")
        left = left.rjust(end, ".").ljust(len(query), ".")
        right = ("." * (start - 1) + right).ljust(len(target), ".")
        model = replace(MODEL, parameters=parameters, temperature=temperature)
        result = score(query, target, f"{left}&{right}", model)
        assert result.energy == pytest.approx(energy, abs=1e-4)


def test_hybrid_scale_multiplies_without_rounding():
    pairs = [(0, 1), (1, 0)]
    model = Model(preset="turner", hybrid_init=1.0, hybrid_scale=0.333)
    assert hybrid_energy("GG", "CC", pairs, model) == pytest.approx(1 - 0.333 * 3.3, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "held"),
    [
        ("(.[[[..)&.]]]..", 3),
        ("(.[.[..)&.]..].", 3),
        ("(.[.[..)&(]..])", 7),
        ("..[[[...&.]]]..", 0),
    ],
)
def test_winding_is_paid_for_each_held_base_in_a_kissing_loop(text, held):
    without, wound = (
        score("GAGGGAAC", "GCCCCC", text, replace(MODEL, winding=cost)) for cost in (0, 0.25)
    )
    assert wound.energy - without.energy == pytest.approx(0.25 * held)
    changed = {a.kind for a, b in zip(without.terms, wound.terms, strict=True) if a != b}
    assert changed <= {"kissing"}


def test_shape_terms_agree_with_vienna():
    rng = random.Random(3)
    for _ in range(20):
        sequence = random_sequence(rng, 60)
        stacking = np.array([rng.randint(-4, 8) / 4 for _ in sequence])
        compound = RNA.fold_compound(sequence, RNA.md(temperature=37.0))
        for base, energy in enumerate(stacking, 1):
            compound.sc_add_stack(base, energy)
        text, expected = compound.mfe()
        strand = plain(sequence)
        strand = strand._replace(free=strand.free._replace(stacking=stacking))
        pairs = parse_structure(text + "&", 60, 0).query
        assert strand_energy(strand, pairs, MODEL) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("interaction", INTERACTIONS)
@pytest.mark.parametrize("seed", range(4))
def test_exactly_the_enumerated_structures_are_accepted(interaction, seed):
    rng = random.Random(seed)
    query, target = random_strand(rng, 8, "GGCCU"), random_strand(rng, 7, "GGCCU")
    model = Model(kissing=(1, 0.3, 0.2), winding=0.15, hybrid_scale=0.9, interaction=interaction)
    max_span = rng.choice((None, 6))
    accepted = {}
    for structure in enumeration.structures_of(*(plain(s.rna.sequence) for s in (query, target))):
        try:
            accepted[structure] = evaluate(query, target, structure, model, max_span).energy
        except InputError:
            continue
    assert accepted == pytest.approx(dict(enumeration.ensemble(query, target, model, max_span)))


def test_zigzags_are_those_of_the_definition(monkeypatch):
    has_zigzag = enumeration.has_zigzag
    monkeypatch.setattr(enumeration, "has_zigzag", lambda structure: False)
    structures = list(enumeration.joint_structures(6, 6, min_hairpin=1))
    expected = list(map(has_zigzag, structures))
    assert any(expected)
    assert [any(zigzags(structure)) for structure in structures] == expected


def test_notation_round_trips():
    for structure in enumeration.joint_structures(5, 6, min_hairpin=1):
        assert parse_structure(format_structure(structure, 5, 6), 5, 6) == structure


@pytest.mark.parametrize(
    ("query", "target", "text", "reason"),
    [
        ("GG", "CC", "[[]]", "exactly one '&'"),
        ("GG", "CC", "[[&]].", "target has length 3, but its sequence 2"),
        ("GG", "CC", "[[&].", "2 '[' but the target has 1 ']'"),
        ("GG", "CC", ".(&..", "'(' at query 2 is never closed"),
        ("GG", "CC", "..&).", "')' at target 1 closes nothing"),
        ("GG", "CC", "]]&[[", "']' at query 1"),
        ("GG", "CC", "..&.\x1b", r"'\x1b' at target 2"),
        ("GA", "CC", "[[&]]", "query 2 with target 1 is non-canonical: A-C"),
        ("NAAAU", "C", "(...)&.", "query pair (1, 5) is non-canonical: N-U"),
        ("A", "GAAC", ".&(..)", "target pair (1, 4) closes too short a hairpin"),
        (
            "GGGACG",
            "GCCACC",
            "([[.)[&(]].)]",
            "query pair (1, 5) and target pair (1, 5) form a zigzag",
        ),
        (
            "G" + "A" * 31 + "GAAACC",
            "A",
            "(" + "." * 31 + "(...))&.",
            "query pair (1, 38) and query pair (33, 37) is too long: it has 31",
        ),
        (
            "G" + "A" * 16 + "G",
            "C" + "A" * 15 + "C",
            "[" + "." * 16 + "[&]" + "." * 15 + "]",
            "query 18 with target 1 is too long: it has 31",
        ),
    ],
)
def test_an_invalid_structure_says_why(query, target, text, reason):
    with pytest.raises(InputError, match=re.escape(reason)):
        score(query, target, text)


def test_a_kissing_loop_has_no_size_limit():
    result = score("G" + "A" * 40 + "GAAACC", "U", "([" + "." * 39 + "(...))&]")
    assert [term.kind for term in result.terms][:3] == ["exterior", "kissing", "hairpin"]


@pytest.mark.parametrize(
    "structure",
    [
        JointStructure(((0, 5), (2, 7)), (), ()),
        JointStructure(((0, 5),), (), ((0, 0),)),
        JointStructure((), (), ((0, 0), (1, 1))),
        JointStructure((), (), ((9, 0),)),
    ],
)
def test_pairs_that_brackets_cannot_write_are_refused(structure):
    with pytest.raises(InputError, match="cross"):
        check_structure(structure, "GGGAACCC", "CC")


def test_a_loop_that_the_parameters_forbid_is_refused(tmp_path):
    (tmp_path / "no.par").write_text("# hairpin\n" + "INF " * 31)
    with pytest.raises(InputError, match=r"forbid the hairpin at query \(1, 6\)"):
        score("GAAAAC", "A", "(....)&.", Model(parameters=tmp_path / "no.par"))
