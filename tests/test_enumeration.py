"""The oracle itself, against the reference values."""

import json
from itertools import product

import enumeration
import pytest
from energy_cases import REFERENCE, plain, reference_rows

from ripfold._energy.model import Model

SMALL = [row for row in reference_rows("ensembles.jsonl") if len(row["query"]) <= 10]


@pytest.mark.parametrize("min_hairpin", [1, 3])
def test_counts(min_hairpin):
    counts = json.loads((REFERENCE / "counts.json").read_text())[f"min_hairpin={min_hairpin}"]
    for n, m in product(range(1, 8), range(1, 7)):
        found = list(enumeration.joint_structures(n, m, min_hairpin=min_hairpin))
        assert len(found) == len(set(found)) == counts[n - 1][m - 1]


@pytest.mark.parametrize("row", SMALL, ids=lambda row: row["query"])
def test_reference_ensembles(row):
    model = Model(**row["model"])
    rt, expected = model._terms.rt, row["free_energy"]
    scored = enumeration.ensemble(plain(row["query"]), plain(row["target"]), model)
    bound = [(structure, energy) for structure, energy in scored if structure.inter]
    unbound = [(structure, energy) for structure, energy in scored if not structure.inter]
    assert enumeration.free_energy(bound, rt) == pytest.approx(expected["bound"], abs=1e-6)
    assert enumeration.free_energy(unbound, rt) == pytest.approx(
        expected["query"] + expected["target"], abs=1e-6
    )
    assert min(energy for _, energy in bound) == pytest.approx(row["bound_mfe"], abs=1e-6)
    found = enumeration.probabilities(bound, rt, enumeration.all_pairs)
    for kind, pairs in row["pairs"].items():
        for i, j, probability in pairs:
            assert found[kind, i - 1, j - 1] == pytest.approx(probability, abs=1e-8)


@pytest.mark.parametrize(("gap", "joined"), [(30, True), (31, False)])
def test_interior_loops_end_at_30_bases(gap, joined):
    found = enumeration.structures_of(plain("G" + "A" * gap + "G"), plain("CC"))
    assert any(len(structure.inter) == 2 for structure in found) == joined
