"""The public names, and results as values."""

import dataclasses
import json
import math
import pickle
import typing
from functools import partial

import pytest

import ripfold

PAIR = "GGGAAGCUCGCUUCCC&GGGAAGCGAGCUUCC"


def test_every_public_name_loads():
    for name in set(ripfold.__all__) - {"__version__"}:
        assert getattr(ripfold, name).__name__ == name
    assert not hasattr(ripfold, "tasks")


def test_every_part_of_a_result_has_a_public_type():
    def parts(hint):
        yield hint
        for inner in typing.get_args(hint):
            yield from parts(inner)

    public = {getattr(ripfold, name) for name in ripfold.__all__}
    held = {
        part
        for each in filter(dataclasses.is_dataclass, public - {ripfold.Model})
        for hint in typing.get_type_hints(each).values()
        for part in filter(dataclasses.is_dataclass, parts(hint))
    }
    assert {ripfold.Site} < held <= public


def test_results_are_immutable_values():
    result = ripfold.predict(PAIR)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.structure = ""
    copy = pickle.loads(pickle.dumps(result))
    for each in (result, copy):
        with pytest.raises(ValueError, match="read-only"):
            each.pairs.inter.probability[0] = 0
    assert copy == result != ripfold.predict(PAIR, model=ripfold.Model(temperature=30))
    assert hash(copy) == hash(result)
    assert len(repr(result)) < 200


def test_arrays_count_from_zero_and_json_from_one():
    result = ripfold.predict(PAIR)
    matrix = result.pairs.inter.matrix()
    assert matrix.shape == (16, 15)
    listed = json.loads(result.to_json())["pairs"]["inter"]
    assert len(listed) == (matrix > 0).sum() > 0
    assert all(matrix[i - 1, j - 1] == p for i, j, p in listed)


def test_kd():
    result = ripfold.predict(PAIR, energy_only=True, model=ripfold.Model(temperature=25))
    assert 1.98717e-3 * 298.15 * math.log(result.kd) == pytest.approx(result.binding)


def test_a_drawn_seed_repeats_the_samples():
    first = ripfold.sample(PAIR, n=20)
    assert ripfold.sample(PAIR, n=20, seed=first.seed) == first


def test_own_fold_evidence_holds_in_the_free_strand_and_the_rest_does_not():
    query, target = PAIR.split("&")
    own = {"constraint": "..x" + "." * 13, "shape": [0.1 * k for k in range(16)]}
    alone = ripfold.fold(query, **own).free_energy
    assert alone != pytest.approx(ripfold.fold(query).free_energy)
    result = ripfold.predict(
        query,
        target,
        query_constraint="..xe" + "." * 12,
        query_shape=own["shape"],
        query_region="1-6",
    )
    assert result.free_energy.query == pytest.approx(alone)
    assert result.query_bases.bound[3] == pytest.approx(1)
    assert not result.query_bases.bound[6:].any()


@pytest.mark.parametrize(
    ("function", "options"),
    [("predict", {}), ("predict", {"tights": True}), ("mfe", {}), ("sample", {"n": 1})],
)
def test_a_dry_run_states_the_memory_that_the_run_asks_for(function, options):
    call = partial(getattr(ripfold, function), PAIR, **options)
    need = call(dry_run=True).memory
    with pytest.raises(ripfold.TooLargeError):
        call(max_memory=need - 1)
    assert call(max_memory=need).method == "exact"


def test_a_dry_run_knows_when_the_samples_do_not_fit():
    call = partial(ripfold.sample, PAIR, n=10**9, max_memory="1G")
    estimate = call(dry_run=True)
    assert estimate.memory > estimate.memory_limit
    with pytest.raises(ripfold.TooLargeError, match="lower -n"):
        call()


def test_mistaken_keywords_get_a_hint():
    with pytest.raises(TypeError, match=r"model=ripfold\.Model\(temperature="):
        ripfold.predict(PAIR, temperature=25)
    with pytest.raises(TypeError, match="did you mean 'max_span'"):
        ripfold.mfe(PAIR, maxspan=25)
    with pytest.raises(ripfold.InputError, match=r"must be a ripfold\.Model"):
        ripfold.predict(PAIR, model="paper")
