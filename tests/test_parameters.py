"""Parameter sets and files, against ViennaRNA."""

import gzip
import json
import pickle
import random
import re
from dataclasses import replace

import numpy as np
import pytest
import RNA
from energy_cases import ask_vienna, plain, random_fold, random_sequence, strand_energy

from ripfold._energy.model import Model
from ripfold._energy.parameters import PARAMETER_SETS, load_tables, parameter_set
from ripfold._errors import InputError
from ripfold._input.structure import JointStructure, format_strand, long_loops

FORBIDDEN = 1_000_000  # ViennaRNA rescales INF with the temperature, and adds to it
HEADER = "## RNAfold parameter file v2.0\n"
PARTIAL = f"""{HEADER}
# hairpin
INF INF INF 500 * DEF 610 NST 640 /* the rest follows */
{"x " * 22}

# interior
INF INF 100 100 {"150 " * 27}

# ML_params
10 0 500 100 -20 30

# Misc
300 100 70 200 107.856 0

# Tetraloops
GGAAAC 100 -500

#END
"""

RNAEVAL = """
def answer(sequence, structure, temperature, dangles):
    details = RNA.md(temperature=temperature, dangles=dangles)
    compound = RNA.fold_compound(sequence, details, RNA.OPTION_EVAL_ONLY)
    return compound.eval_structure_pt(RNA.ptable(structure))
"""


def assert_agrees_with_vienna(parameters, text):
    rng = random.Random(1)
    special = [loop for group in parameter_set("turner2004").hairpins.values() for loop in group]
    special += parameter_set("turner1999").hairpins["Tetraloops"]
    folds = [(f"A{loop}A", ((1, len(loop)),)) for loop in special]
    for left in range(5):
        for right in range(5):
            for _ in range(8):
                a, b = (random_sequence(rng, size, "ACGUN") for size in (left, right))
                outer, inner = rng.choices(["AU", "UA", "GC", "CG", "GU", "UG"], k=2)
                sequence = f"{outer[0]}{a}{inner[0]}AAA{inner[1]}{b}{outer[1]}"
                folds.append((sequence, ((0, len(sequence) - 1), (left + 1, left + 5))))
    while len(folds) < 500:
        sequence = random_sequence(rng, rng.randint(10, 120), "ACGU" * 4 + "N")
        pairs = random_fold(rng, sequence)
        if not any(long_loops(JointStructure(pairs, (), ()), len(sequence), 0)):
            folds.append((sequence, pairs))
    temperatures = [37.0, 0.0, 100.0, *(rng.uniform(-20, 120) for _ in range(9))]
    base, cases, ours = Model(parameters=parameters), [], []
    for sequence, pairs in folds:
        model = replace(base, temperature=rng.choice(temperatures), dangles=rng.choice((0, 2)))
        structure = format_strand(pairs, len(sequence))
        cases.append((sequence, structure, model.temperature, model.dangles))
        ours.append(round(min(100 * strand_energy(plain(sequence), pairs, model), FORBIDDEN)))
    theirs = [min(energy, FORBIDDEN) for energy in ask_vienna(RNAEVAL, text, cases)]
    assert [c for c in zip(cases, ours, theirs, strict=True) if c[1] != c[2]] == []


@pytest.mark.parametrize("name", PARAMETER_SETS)
def test_named_sets_agree_with_vienna(name):
    assert_agrees_with_vienna(name, getattr(RNA, f"parameter_set_rna_{name}"))


def test_turner2004_is_what_vienna_has_built_in():
    assert_agrees_with_vienna("turner2004", None)


@pytest.mark.parametrize(
    "text", [PARTIAL, RNA.parameter_set_rna_langdon2018], ids=["partial", "langdon2018"]
)
def test_files_agree_with_vienna(tmp_path, text):
    (tmp_path / "own.par").write_text(text)
    assert_agrees_with_vienna(tmp_path / "own.par", text)


def test_tables_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        load_tables("turner2004", 37.0).stack[1, 1] = 0


@pytest.mark.parametrize(
    "content",
    [
        PARTIAL.replace("\n", "\r\n").encode("utf-8-sig"),
        PARTIAL.replace("\n", "\r").encode("utf-16"),
        PARTIAL.replace("the rest", "37 °C,\nthe rest").encode("latin-1"),
        gzip.compress(PARTIAL.encode()),
        PARTIAL.replace("# interior", "#internal").replace(" ", "\t").rstrip().encode(),
        PARTIAL.replace(" ", "\xa0").replace("-", "−").encode(),
        PARTIAL.replace("GGAAAC", "## measured again\nGGAAAC").encode(),
    ],
    ids=["bom", "utf-16", "latin-1", "gzip", "tabs", "pasted", "remark"],
)
def test_every_spelling_of_a_file_gives_the_same_tables(tmp_path, content):
    (tmp_path / "clean.par").write_text(PARTIAL)
    (tmp_path / "other.par").write_bytes(content)
    clean, other = (Model(parameters=tmp_path / name) for name in ("clean.par", "other.par"))
    np.testing.assert_equal(other._terms.tables, clean._terms.tables)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# NINIO\n60 320", "line 3, section NINIO: the section ends after 2 of its 3"),
        ("# NINIO\n60 320 300\n\n1", "line 5, section NINIO: more than the 3"),
        ("/* a\nb */\n# NINIO\n60 3.2 300", "line 5, section NINIO: '3.2' is not a whole"),
        ("# NINIO\n60 320 999999999", "line 3, section NINIO: 999999999 is beyond"),
        ("# NINIO\n60 320 " + "9" * 30, "is not a whole number"),
        ("# NINIO\n60 /* 320 300", "line 3, section NINIO: '/*'"),
        ("# NINIO\nINF 320 300", "line 3, section NINIO: INF"),
        ("# bulge\nx", "line 3, section bulge: 'x' has no"),
        ("# Triloops\nCAACG 1 2\nCAACGG 1 2", "line 4, section Triloops: expected 5 bases"),
        (">a\nACGU", "not a ViennaRNA parameter file"),
    ],
)
def test_a_malformed_file_says_where(tmp_path, text, message):
    (tmp_path / "bad.par").write_text(HEADER + text)
    with pytest.raises(InputError, match=f"bad.par.*{re.escape(message)}"):
        Model(parameters=tmp_path / "bad.par")


def test_the_old_format_is_refused(tmp_path):
    (tmp_path / "old.par").write_text("## RNAfold parameter file\n# NINIO\n50 300\n")
    with pytest.raises(InputError, match="RNAparconv"):
        Model(parameters=tmp_path / "old.par")


def test_a_directory_and_a_huge_file_are_refused(tmp_path):
    (tmp_path / "huge.par").write_bytes(gzip.compress(b"0 0 0\n" * 1_000_000, 1))
    with pytest.raises(InputError, match="too large"):
        Model(parameters=tmp_path / "huge.par")
    with pytest.raises(InputError, match="there is no file"):
        Model(parameters=tmp_path)


def test_what_is_ignored_is_announced(tmp_path, caplog):
    (tmp_path / "odd.par").write_text(HEADER + "# stak\n1\n# Misc\n410 360 50 370 90 0\n")
    assert Model(parameters=tmp_path / "odd.par")._terms.tables.lxc == 107.856
    assert "line 2: skipping the unknown section 'stak'" in caplog.text
    assert "line 5: using 107.856 for LXC, not 90" in caplog.text


@pytest.mark.parametrize("cut", [False, True])
def test_a_file_that_stops_between_sections_is_announced(tmp_path, caplog, cut):
    (tmp_path / "own.par").write_text(PARTIAL.partition("# Misc")[0] if cut else PARTIAL)
    parameter_set.cache_clear()
    Model(parameters=tmp_path / "own.par")
    assert ("may be cut short" in caplog.text) == cut


def test_a_model_keeps_its_file(tmp_path):
    path = tmp_path / "own.par"
    path.write_text(PARTIAL)
    model = Model(parameters=str(path))
    path.write_text(PARTIAL.replace("10 0 500", "10 0 700"))
    changed = Model(parameters=str(path))
    path.unlink()
    assert changed != model
    assert changed._terms.multi == (7.0, -0.2, 0.1)
    saved = json.loads(json.dumps(model.to_dict()))
    for copy in (pickle.loads(pickle.dumps(model)), Model.from_dict(saved), replace(model)):
        assert copy == model
        assert copy._terms.multi == (5.0, -0.2, 0.1)
    with pytest.raises(InputError, match="parameter_file"):
        Model.from_dict({**saved, "parameter_file": saved["parameter_file"][:40]})
