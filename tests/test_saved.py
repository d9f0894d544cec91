"""Saved results. The files in saved/1 were written in format 1, and must open for good."""

import json
from pathlib import Path

import pytest

import ripfold
from ripfold import InputError

SAVED = Path(__file__).parent / "saved" / "1"
PAIR = "GGGAAGCUCGCUUCCC&GGGAAGCGAGCUUCC"
STRANDS = {"schema", "version", "query", "target", "model"}
KINDS = {
    "predict": (ripfold.Prediction, {*STRANDS, "method", "free_energy", "pairs", "sites"}),
    "pruned": (ripfold.Prediction, {*STRANDS, "approximation", "max_span", "structure"}),
    "mfe": (ripfold.Optimum, {*STRANDS, "method", "structure", "energy"}),
    "sample": (ripfold.Samples, {*STRANDS, "method", "samples"}),
    "eval": (ripfold.Evaluation, {*STRANDS, "energy", "terms"}),
    "equilibrium": (ripfold.Equilibrium, {*STRANDS, "method", "concentrations"}),
    "melting": (ripfold.MeltingCurve, {*STRANDS, "temperatures", "tm"}),
    "fold": (ripfold.Fold, {"rna", "free_energy", "pairs"}),
    "count": (ripfold.Count, {"schema", "version", "count"}),
    "estimate": (ripfold.Estimate, {"seconds", "memory"}),
}


def contains(new, old):
    """Whether ``new`` says all that ``old`` does: a later version may add keys."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == pytest.approx(old, rel=1e-12, abs=0) if isinstance(old, float) else new == old


@pytest.mark.parametrize("kind", KINDS)
def test_files_of_format_1_open_and_lose_nothing(kind):
    result_type, fixed_names = KINDS[kind]
    result = ripfold.load(SAVED / f"{kind}.json")
    assert type(result) is result_type
    old, new = json.loads((SAVED / f"{kind}.json").read_text()), json.loads(result.to_json())
    assert fixed_names <= set(new)
    assert old.pop("schema") == 1 and old.pop("version")
    if "model" in old:
        # These were saved under another default, so the model has to name its preset.
        old["model"]["from_preset"] = [n for n in old["model"]["from_preset"] if n != "preset"]
        new["model"]["from_preset"].remove("winding")
        assert new["model"]["winding"] == 0
    assert contains(new, old)


def test_an_old_result_is_reproduced_by_its_model():
    old = ripfold.load(SAVED / "predict.json")
    new = ripfold.predict(old.query, old.target, model=old.model, energy_only=True)
    assert new.binding == pytest.approx(old.binding, abs=1e-9)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ripfold.predict(PAIR, tights=True, bound_region="query:1-4", mutate="query:G1A"),
        lambda: ripfold.predict(PAIR, method="pruned", max_span=14),
        lambda: ripfold.predict(PAIR, energy_only=True, model=ripfold.Model(preset="paper")),
        lambda: ripfold.predict("AAAA&CC", tights=True),
        lambda: ripfold.predict("AAAA&CC", ensemble="all"),
        lambda: ripfold.predict(PAIR, dry_run=True),
        lambda: ripfold.mfe(PAIR),
        lambda: ripfold.mfe(PAIR, model=ripfold.Model(winding=0.3)),
        lambda: ripfold.mfe("A&C"),
        lambda: ripfold.sample(PAIR, n=3),
        lambda: ripfold.eval(ripfold.Rna('é"\\\n', "GG"), "CC", "[[&]]", tree=True),
        lambda: ripfold.fold("GGGGAAACCCC"),
        lambda: ripfold.fold("A"),
        lambda: ripfold.equilibrium("GGCC&GGCC", query_conc="1mM"),
        lambda: ripfold.equilibrium("A&C", query_conc=1, target_conc=1, temperatures="10:20:10"),
        lambda: ripfold.count(40, 40),
    ],
)
def test_a_result_loads_back_equal(tmp_path, make):
    result = make()
    result.save(tmp_path / "r.json")
    json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert ripfold.load(tmp_path / "r.json") == result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schema": 2}, "upgrade ripfold"),
        ({"schema": None}, "not a ripfold result"),
        ({"kind": "horoscope"}, "unknown kind"),
        ({"free_energy": {"query": "low"}}, "free_energy.query should be a number"),
        ({"query": {"id": "a", "sequence": "GG"}}, "positions in the strands"),
        ({"query_bases": {}}, "query_bases.unpaired should be present"),
        ({"structure": "(&)"}, "structure of the query"),
        ({"model": {"parameters": "some.par"}}, "parameters must be"),
    ],
)
def test_damage_is_named(tmp_path, change, message):
    document = json.loads((SAVED / "predict.json").read_text()) | change
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"r.json.*{message}"):
        ripfold.load(tmp_path / "r.json")


@pytest.mark.parametrize("text", ["", "Binding energy -3", '{"schema": 1, "kind"', "[1]"])
def test_other_files_are_refused(tmp_path, text):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=r"r\.json"):
        ripfold.load(tmp_path / "r.json")
