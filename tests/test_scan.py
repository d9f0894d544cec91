"""What the rows of a scan say."""

import logging
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scan_cases import OTHER_QUERY, PLANTED, QUERY, fasta, random_targets
from scipy import stats

import ripfold
from ripfold import InputError, Model, Rna, TooLargeError
from ripfold._ensemble import screen, tasks
from ripfold._input.evidence import build_strand
from ripfold._input.rna import Strand
from ripfold._scan.progress import Progress, Work
from ripfold._scan.tasks import Target, Task

QUERIES = {"q1": QUERY, "q2": OTHER_QUERY}
TARGETS = random_targets(11) | {"planted": PLANTED}


def scan(queries=QUERY, targets=TARGETS, **options):
    return ripfold.scan(queries, targets, **{"threads": 1, "shuffles": 0, "joint": 2} | options)


@pytest.mark.parametrize("constraint", [None, "|" + "." * 10])
def test_a_prepared_fold_is_only_read_by_the_threads_that_share_it(constraint):
    strand = build_strand(Rna("q", "GGGGAAACCCC"), "query", constraint)
    query = screen.prepare(strand, Model(), None)
    before = query.folded.fold.bands.memory.copy()
    screen.screen(query, screen.prepare(Strand.plain(Rna("t", "GGGUUUCCC")), Model(), None))
    assert np.array_equal(query.folded.fold.bands.memory, before)


@pytest.fixture(scope="module")
def result():
    return scan(QUERIES, joint=4, shuffles=60)


def test_the_planted_target_comes_first_with_its_site(result):
    best = result.of("q1")[0]
    assert (best.target, best.rank, best.target_record) == ("planted", 1, 12)
    assert (best.sites[0].query, best.sites[0].target) == ((4, 16), (9, 21))
    assert best.site_bases == (QUERY[3:16], PLANTED[8:21])
    assert best.sites[0].probability > 0.9 and best.fdr < 0.01
    assert min(row.p_value for row in result.of("q1")[1:]) > 0.01


def test_each_stage_gives_what_predict_gives_in_its_model(result):
    for row in result.of("q2"):
        pair = OTHER_QUERY, TARGETS[row.target]
        one = ripfold.predict(*pair, model=Model(interaction="one-hybrid"), threads=1)
        own = ripfold.predict(*pair, threads=1) if row.stage == "joint" else one
        assert row.screen_binding == pytest.approx(one.binding, abs=0.02)
        assert row.binding == pytest.approx(own.binding, abs=1e-6 if own is not one else 0.02)
        assert row.sites[0].pairs == own.sites[0].pairs


def test_the_best_of_the_screen_get_the_joint_stage_and_stages_are_never_compared(result):
    for query in QUERIES:
        rows = result.of(query)
        assert [row.rank for row in rows] == list(range(1, 13))
        assert [row.stage for row in rows] == ["joint"] * 4 + ["screen"] * 8
        assert [row.screen_binding for row in rows] == sorted(row.screen_binding for row in rows)


def test_the_stage_that_ranks_can_be_chosen(monkeypatch):
    refine = screen.refine

    def reversed_order(job, *folds):
        found = refine(job, *folds)
        if job.model.interaction != "joint":
            return found
        energies = replace(found.free_energy, binding=100 - found.binding)
        return replace(found, free_energy=energies)

    monkeypatch.setattr(screen, "refine", reversed_order)
    order = [row.target for row in scan(joint=0).rows]
    assert [row.target for row in scan(joint=3).rows] == order
    assert [row.target for row in scan(joint=3, rank_by="joint").rows] == order[2::-1] + order[3:]


def test_joint_and_top(result):
    assert {row.stage for row in scan(targets=random_targets(3), joint="all").rows} == {"joint"}
    assert {row.stage for row in scan(joint=0).rows} == {"screen"}
    cut = scan(QUERIES, joint=4, shuffles=60, top=2)
    assert cut.rows == tuple(row for row in result.rows if row.rank <= 2)


def test_the_screen_folds_each_strand_once(monkeypatch):
    folded = Counter()
    prepare = screen.prepare

    def counting(strand, *rest):
        folded[strand.rna.sequence] += 1
        return prepare(strand, *rest)

    monkeypatch.setattr(screen, "prepare", counting)
    scan(QUERIES, TARGETS | {"again": PLANTED}, joint=0)
    assert folded == Counter([*QUERIES.values(), *TARGETS.values()])


def test_equal_queries_are_computed_once_and_each_has_its_rows(monkeypatch):
    calls, seen, once = [], {}, screen.screen
    monkeypatch.setattr(screen, "screen", lambda *folds: calls.append(1) or once(*folds))
    found = scan({"a": QUERY, "b": QUERY}, random_targets(3), progress=seen.__setitem__)
    assert len(calls) == 3 and seen == {"screen": 1.0, "joint": 1.0}
    assert [row.stage for row in found.of("b")] == ["joint", "joint", "screen"]
    assert found.of("b") == tuple(replace(row, query="b", query_record=2) for row in found.of("a"))


def test_a_failure_counts_every_equal_query():
    need = ripfold.predict(QUERY, PLANTED, threads=1, dry_run=True).memory
    (skipped,) = scan({"a": QUERY, "b": QUERY}, [PLANTED], max_memory=need // 2).skipped
    assert "joint stage with query 'a' and 1 more" in skipped.reason


def test_targets_of_many_lengths_need_few_estimates_of_the_joint_stage(monkeypatch):
    targets = ["A" * length for length in range(400, 600)]
    longest = scan(targets=targets[-1:] * len(targets), joint="all", dry_run=True)
    models, estimate = Counter(), tasks.estimate
    monkeypatch.setattr(
        tasks, "estimate", lambda job: models.update([job.model.interaction]) or estimate(job)
    )
    found = scan(targets=targets, joint="all", dry_run=True)
    assert models["joint"] < 10
    assert found.seconds == pytest.approx(longest.seconds, rel=0.3)
    assert found.memory >= longest.memory


def test_p_values_of_random_targets_are_uniform():
    targets = random_targets(300, length=60, seed=2)
    p_values = np.array([row.p_value for row in scan(QUERY, targets, joint=0, shuffles=300).rows])
    assert stats.kstest(p_values, "uniform").statistic < 0.12
    assert 0.015 < np.mean(p_values < 0.05) < 0.1


def test_p_values_do_not_depend_on_the_order_of_targets_or_on_other_queries(result):
    alone = scan(QUERY, dict(reversed(TARGETS.items())), joint=0, shuffles=60)
    expected = {row.target: (row.p_value, row.fdr) for row in result.of("q1")}
    assert {row.target: (row.p_value, row.fdr) for row in alone.rows} == expected


def test_a_target_that_cannot_pair_comes_last():
    last = scan("AAAACAAAAC", {"none": "AAAAAAAA", "some": "GUUUUGUUUU"}).rows[-1]
    assert (last.target, last.rank, last.binding, last.sites) == ("none", 2, None, ())


def test_bad_records_are_named_and_the_rest_go_on(tmp_path, caplog):
    records = [("empty", ""), ("same", PLANTED), ("bad", "AC!GU"), ("long", "A" * 10_001)]
    targets = fasta(tmp_path / "t.fa", [*records, ("same", TARGETS["t1"])])
    found = scan(fasta(tmp_path / "q.fa", {"protein": "MKLVEEFQPIL", "q": QUERY}), targets)
    assert [(row.query_record, row.target, row.target_record) for row in found.rows] == [
        (2, "same", 2),
        (2, "same", 5),
    ]
    causes = {"protein": "protein", "empty": "empty", "bad": "position 3", "long": "limit"}
    assert [each.id for each in found.skipped] == list(causes)
    for each in found.skipped:
        assert causes[each.id] in each.reason and each.reason in caplog.text


def test_a_pair_too_large_for_a_stage_is_left_out_of_it():
    long = PLANTED + "AC" * 30
    need = ripfold.predict(QUERY, long, threads=1, dry_run=True).memory
    found = scan(QUERY, {"long": long, "short": TARGETS["t1"]}, max_memory=need - 1)
    assert [(row.target, row.stage) for row in found.rows] == [
        ("long", "screen"),
        ("short", "joint"),
    ]
    (skipped,) = found.skipped
    assert skipped.id == "long" and "joint stage" in skipped.reason
    assert "--max-memory" in skipped.reason
    with pytest.raises(TooLargeError, match="raise --max-memory"):
        scan(max_memory=100)


def test_evidence_and_the_model_reach_both_stages():
    options = {"model": Model(temperature=25), "query_region": "1-10", "max_span": 15}
    options["query_constraint"] = "x" * 3 + "." * 17
    for joint, model in (
        (1, options["model"]),
        (0, Model(temperature=25, interaction="one-hybrid")),
    ):
        (row,) = scan(QUERY, [PLANTED], joint=joint, target_region="17-500", **options).rows
        own = ripfold.predict(QUERY, PLANTED, **options | {"model": model}, target_region="17-28")
        assert row.binding == pytest.approx(own.binding, abs=0.02)
        assert (row.sites[0].query, row.sites[0].target) == ((4, 8), (17, 21))


def test_a_target_that_ends_before_the_region_is_named():
    (skipped,) = scan(QUERY, {"a": PLANTED, "b": "ACGU"}, target_region=(9, 40)).skipped
    assert (skipped.id, skipped.reason) == ("b", "it has 4 bases, and ends before --target-region")


def test_a_scan_saves_and_loads(result, tmp_path):
    result.save(tmp_path / "scan.json")
    assert ripfold.load(tmp_path / "scan.json") == result


def test_queries_with_one_id_are_told_apart_by_place():
    found = scan([Rna("q", QUERY), Rna("q", OTHER_QUERY)], [PLANTED], joint=0)
    assert found.of(2) == found.rows[1:]
    with pytest.raises(InputError, match=r"give one of \[1, 2\]"):
        found.of("q")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"joint": -1}, "--joint"),
        ({"top": 0}, "--top"),
        ({"shuffles": 5}, "--shuffles"),
        ({"rank_by": "best"}, "--rank-by"),
        ({"upstream": 0, "downstream": 0}, "must add up"),
        ({"upstream": 50}, "no genes"),
        ({"whole_records": True, "circular": True}, "--whole-records"),
        ({"client": "somewhere"}, "must be a distributed.Client"),
        ({"queries": QUERIES, "query_constraint": "." * 20}, "one query, not several"),
        ({"query_region": "5-50"}, "outside the query"),
        ({"queries": "-", "targets": "-"}, "only one input"),
        ({"targets": []}, "there is no target"),
        ({"targets": {"chr": "A" * 20_000}}, "needs --annotation"),
        ({"targets": "missing.fa"}, "no such file"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        scan(**options)


def test_progress_reaches_the_end_of_each_stage():
    seen = {}
    scan(progress=seen.__setitem__)
    assert seen == {"screen": 1.0, "joint": 1.0}


def test_the_log_gives_the_time_left_by_the_pace_so_far_and_ever_less_often(caplog):
    caplog.set_level(logging.INFO, "ripfold")
    now = 0
    task = Task("screen", (None,), (Target(1, "A", (0,)),), seconds=0.5, memory=0)
    progress = Progress("screen", Work(100, 50), Work(5, 10), None, lambda: now)
    # The first task ends late, as after compiling, and each of the others takes a second.
    for now in range(160):
        progress.advance([task] * (now >= 60))
    assert "compiles kernels" in caplog.messages[0]
    assert caplog.messages[1:] == [
        f"screen stage: {done} of 100 pairs done; the scan needs about {120 - done} s more"
        for done in (11, 31, 71)
    ]
