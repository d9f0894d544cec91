"""Tables for pandas hold the result's values, with 1-based positions."""

import sys
from dataclasses import replace

import numpy as np
import picture_cases as cases
import pytest

import ripfold
from ripfold._scan.rows import Skipped

pandas = pytest.importorskip("pandas")


def test_sites_are_the_main_table():
    result = cases.in_long_target(100, 0)
    site, frame = result.sites[0], result.to_pandas()
    assert len(frame) == len(result.sites)
    assert frame.iloc[0].to_dict() == {
        **{"site": 1, "query_start": 6, "query_end": 11, "target_start": 106, "target_end": 111},
        **{"probability": site.probability, "energy": site.energy, "pairs": 6},
    }


def test_pairs_give_the_matrices_back():
    result = cases.in_long_target(3, 0)
    frame = result.to_pandas("pairs")
    for kind, pairs in vars(result.pairs).items():
        rows, matrix = frame[frame.kind == kind], np.zeros(pairs.shape)
        matrix[rows.i - 1, rows.j - 1] = rows.probability
        np.testing.assert_array_equal(matrix, pairs.matrix())
    assert set(frame.bases) == {"AU", "UA", "GC", "CG", "GU", "UG"}


def test_bases_and_hybrids():
    result = cases.prediction()
    target = result.to_pandas("bases").query("strand == 'target'")
    assert "".join(target.base) == result.target.sequence
    assert target.position.tolist() == list(range(1, 17))
    for name, values in vars(result.target_bases).items():
        np.testing.assert_array_equal(target[name], values)
    best = result.to_pandas("hybrids").iloc[0].tolist()
    assert best == [6, 11, 6, 11, result.hybrids.probability[0]]


def test_the_other_results():
    bonds = cases.optimum().to_pandas().query("kind == 'inter'")
    assert bonds[["i", "j"]].values.tolist() == [[i, 17 - i] for i in range(6, 12)]
    fold = cases.fold()
    assert fold.to_pandas().j.tolist() == (fold.pairs.second + 1).tolist()
    assert fold.to_pandas("bases").unpaired.tolist() == fold.unpaired.tolist()
    curve = cases.melting().to_pandas()
    assert curve.temperature.tolist() == [0, 20, 40, 60, 80]
    np.testing.assert_allclose(curve.A + curve.AB + 2 * curve.AA, 1e-4)
    drawn = ripfold.sample(*cases.HAIRPINS, 5, seed=1)
    assert drawn.to_pandas().values.tolist() == [[s.structure, s.energy] for s in drawn.samples]


def test_a_scan_has_the_columns_of_its_csv(tmp_path):
    scan = cases.genome_scan()
    scan.write(tmp_path / "hits.csv")
    frame = scan.to_pandas()
    written = pandas.read_csv(tmp_path / "hits.csv").astype(frame.dtypes.to_dict())
    pandas.testing.assert_frame_equal(frame, written, rtol=1e-3)
    assert frame.query_start.dtype == "Int64" and frame.query_start.isna().sum() == 2
    assert set(cases.named(scan, "=1\n").to_pandas().target) == {"=1\n"}
    sites = scan.to_pandas("sites")
    assert sites.probability.tolist() == [s.probability for row in scan.rows for s in row.sites]
    skipped = replace(scan, skipped=(Skipped("target", "x", 3, "empty"),)).to_pandas("skipped")
    assert skipped.values.tolist() == [["target", "x", 3, "empty"]]


def test_an_empty_table_has_the_usual_columns_and_types():
    for empty, full, tables in (
        (cases.unbound(), cases.prediction(), ("sites", "pairs", "hybrids")),
        (replace(cases.scan(), rows=()), cases.scan(), ("rows", "sites")),
    ):
        for table in tables:
            pandas.testing.assert_frame_equal(empty.to_pandas(table), full.to_pandas(table)[:0])


def test_a_table_can_be_changed_and_the_result_stays():
    result = cases.fold()
    frame, first = result.to_pandas("bases"), result.unpaired[0]
    frame.loc[0, "unpaired"] = 7.0
    assert (frame.unpaired[0], result.unpaired[0]) == (7.0, first)


def test_errors_name_the_cause(monkeypatch):
    with pytest.raises(ripfold.InputError, match="sites, pairs, bases, hybrids, not 'rows'"):
        cases.prediction().to_pandas("rows")
    for table in ("sites", "pairs", "bases", "hybrids"):
        with pytest.raises(ripfold.InputError, match="energies only"):
            cases.prediction(energy_only=True).to_pandas(table)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        cases.prediction().to_pandas()
