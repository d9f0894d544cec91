import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from ripfold._energy.model import DEFAULT_PRESET, PRESETS, Model
from ripfold._errors import InputError


def test_the_paper_preset():
    terms = Model(preset="paper")._terms
    assert terms.kissing == terms.multi == (3.4, 0.4, 0.0)
    assert (terms.hybrid_init, terms.hybrid_scale, terms.association) == (0, 1, 0)
    assert terms.rt == pytest.approx(0.61632, abs=1e-5)


def test_the_turner_preset():
    terms = Model(preset="turner")._terms
    assert terms.kissing == (6.0, -0.9, 0.0)
    assert (terms.hybrid_init, terms.association) == (8.4, -4.3)
    assert Model(preset="turner", hybrid_init=1)._terms.association == 3.1


def test_winding_follows_the_preset_unless_kissing_is_given():
    assert Model()._terms.winding == PRESETS[DEFAULT_PRESET].winding > 0
    assert Model(preset="turner")._terms.winding == Model(preset="paper")._terms.winding == 0
    assert Model(kissing=(1, 2, 3))._terms.winding == Model(winding=0)._terms.winding == 0
    assert Model(kissing=(1, 2, 3), winding=0.5)._terms.winding == 0.5
    assert Model(winding=0.5)._terms.kissing == Model()._terms.kissing


def test_only_what_is_not_given_follows_the_temperature():
    warm = replace(Model(preset="turner"), temperature=90)._terms
    assert warm.kissing == (6.0, -0.67, 0.0)
    assert (warm.hybrid_init, warm.association) == (8.4, -4.22)
    fixed = replace(Model(kissing=(1, 2, 3), association=0), temperature=90)._terms
    assert (fixed.kissing, fixed.association) == ((1, 2, 3), 0)


def test_equal_models_hash_alike():
    assert len({Model(kissing=k) for k in ([1, 2, 3], (1.0, 2.0, 3.0), np.arange(1, 4))}) == 1


@pytest.mark.parametrize(
    "model",
    [
        Model(),
        Model(preset="default"),
        Model(winding=0),
        Model(kissing=(1, 0, 0), winding=0.25),
        Model(preset="paper", temperature=20, dangles=0, interaction="duplex"),
        Model(parameters="andronescu2007", kissing=(1, 0, 0), hybrid_init=0, hybrid_scale=0.5),
    ],
)
def test_a_model_survives_json_and_pickle(model):
    assert Model.from_dict(json.loads(json.dumps(model.to_dict()))) == model
    assert pickle.loads(pickle.dumps(model)) == model
    assert len(pickle.dumps(model)) < 1000


@pytest.mark.parametrize("name", ["hybrid_init", "winding"])
def test_a_saved_model_outlives_a_change_of_preset(monkeypatch, name):
    saved = Model().to_dict()
    monkeypatch.setitem(PRESETS, DEFAULT_PRESET, PRESETS[DEFAULT_PRESET]._replace(**{name: 99}))
    assert Model.from_dict(saved).to_dict() | {"from_preset": saved["from_preset"]} == saved


def test_a_saved_model_keeps_its_preset_when_the_default_changes(monkeypatch):
    saved = Model(temperature=20).to_dict()
    monkeypatch.setattr("ripfold._energy.model.DEFAULT_PRESET", "turner")
    assert Model.from_dict(saved) == Model(preset=saved["preset"], temperature=20)


def test_a_saved_model_never_names_a_file_to_read():
    with pytest.raises(InputError, match="parameters must be one of"):
        Model.from_dict({"parameters": __file__})


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("preset", ["unknown", 1, []]),
        ("parameters", ["turner2005", "", "a\0b", "x" * 5000, 3]),
        ("temperature", [math.nan, math.inf, -274, 310.15, "37", None, True]),
        ("dangles", [1, 3, "2", None, False]),
        ("kissing", [(1, 2), "123", 1, (1, 2, math.nan), (1e9, 0, 0), (None, 0, 0)]),
        ("winding", [-0.1, math.nan, math.inf, "1", True]),
        ("hybrid_init", [math.nan, -math.inf, 1e300, 10**400]),
        ("hybrid_scale", [0, -1, math.nan, 100]),
        ("association", [math.inf, "1"]),
        ("interaction", ["all", None]),
    ],
)
def test_bad_values_are_refused_by_name(name, values):
    for value in values:
        with pytest.raises(InputError, match=name):
            Model(**{name: value})
