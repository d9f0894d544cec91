"""Finished work survives whatever ends a scan."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from scan_cases import PLANTED, QUERY, fasta, random_targets

import ripfold
from ripfold import InputError, Model
from ripfold._ensemble import screen
from ripfold._scan import intake
from ripfold._scan.checkpoint import open_checkpoint

TARGETS = random_targets(20)
# The command line, on two processes and in small tasks, with a mishap after the third task. It has
# no guard on __main__, as a user's script need not.
SCRIPT = """
import os, resource, signal, sys
import psutil
from ripfold._cli import main
from ripfold._scan import plan, progress, run

plan._TASK_PAIRS, run._INLINE_SECONDS = 2, 0
advance, tasks = progress.Progress.advance, []

def mishap(self, ended):
    before = len(tasks)
    tasks.extend(ended)
    advance(self, tasks[before:])
    if before < 3 <= len(tasks):
        workers = psutil.Process().children()
        print(*(each.pid for each in workers), flush=True)
        {mishap}

progress.Progress.advance = mishap
sys.exit(main(sys.argv[1:]))
"""
MISHAPS = {
    "kill": ("os.kill(os.getpid(), signal.SIGKILL)", -signal.SIGKILL),
    "ctrl-c": ("signal.signal(2, signal.default_int_handler); os.killpg(0, signal.SIGINT)", 130),
    "full disk": ("resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))", 1),
}


@pytest.fixture
def command(tmp_path):
    targets = fasta(tmp_path / "t.fa", TARGETS)
    return ["scan", QUERY, str(targets), "--joint", "3", "--shuffles", "30", "--threads", "2"]


@pytest.fixture
def computed(monkeypatch):
    """The targets that are screened in this process."""
    sequences = []
    prepare = screen.prepare

    def noting(strand, *rest):
        if strand.rna.id == "target":
            sequences.append(strand.rna.sequence)
        return prepare(strand, *rest)

    monkeypatch.setattr(screen, "prepare", noting)
    return sequences


def disturbed(mishap, command, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT.format(mishap=mishap))
    # Workers share the pipe of standard error, so this returns only once they have ended too.
    return subprocess.run(
        [sys.executable, script, *command, "-o", tmp_path / "hits.csv"],
        capture_output=True,
        text=True,
        start_new_session=True,
        timeout=300,
    )


@pytest.mark.parametrize(("mishap", "status"), MISHAPS.values(), ids=MISHAPS)
def test_the_same_command_resumes(mishap, status, command, run, tmp_path):
    expected, hits = run(*command).out, tmp_path / "hits.csv"
    ended = disturbed(mishap, command, tmp_path)
    assert ended.returncode == status and "Traceback" not in ended.stderr
    assert len(ended.stdout.split()) == 2 and not hits.exists()
    assert status < 0 or "run the same scan again" in ended.stderr

    status, _, err = run(*command, "-o", hits)
    assert status == 0 and hits.read_text() == expected
    assert 0 < int(re.search(r"(\d+) pairs to screen", err)[1]) <= 50 - 6
    assert "changed" not in err and not list(tmp_path.glob("*checkpoint*"))


def test_a_lost_process_costs_no_row(command, run, tmp_path):
    ended = disturbed("[each.kill() for each in workers]", command, tmp_path)
    assert ended.returncode == 0 and "a worker process was lost" in ended.stderr
    assert (tmp_path / "hits.csv").read_text() == run(*command).out


def test_a_disk_that_fills_with_the_output_loses_nothing(command, run, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    hits = tmp_path / "hits.csv"
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        status, _, err = run(*command, "-o", hits)
    assert status == 1 and "hits.csv: No space left" in err and not hits.exists()
    assert "0 pairs to screen and 0 for the joint" in run(*command, "-o", hits).err
    assert hits.read_text() == run(*command).out


@pytest.mark.parametrize(
    ("change", "again"),
    [
        ({"targets": TARGETS | {"t1": PLANTED}, "joint": 0}, 1),
        ({"targets": {"new" + id_: TARGETS[id_] for id_ in reversed(TARGETS)}, "joint": 0}, 0),
        ({"joint": 3}, 1),
        ({"joint": 1, "top": 5}, 0),
        ({"method": "pruned"}, 2),
        ({"queries": QUERY[1:]}, 22),
        ({"model": Model(temperature=30)}, 22),
        ({"query_region": "1-9"}, 22),
        ({"query_shape": [0.9] * len(QUERY)}, 22),
        ({"target_region": "1-9"}, 22),
        ({"max_span": 12}, 22),
    ],
)
def test_only_what_a_change_touches_is_computed_again(change, again, computed, tmp_path):
    options = {"queries": QUERY, "targets": TARGETS, "joint": 2, "shuffles": 0, "threads": 1}
    ripfold.scan(**options, checkpoint=tmp_path / "kept")
    computed.clear()
    resumed = ripfold.scan(**options | change, checkpoint=tmp_path / "kept")
    assert len(computed) == again
    assert resumed == ripfold.scan(**options | change)


def test_a_change_after_an_interruption_is_announced(tmp_path, caplog):
    def interrupt(*_):
        raise KeyboardInterrupt

    options = {"joint": 0, "shuffles": 0, "checkpoint": tmp_path / "kept"}
    with pytest.raises(KeyboardInterrupt):
        ripfold.scan(QUERY, TARGETS, **options, progress=interrupt)
    ripfold.scan(QUERY, TARGETS, **options, model=Model(temperature=30))
    assert "inputs or options have changed" in caplog.text


def test_a_checkpoint_in_use_or_of_a_later_format_is_refused(tmp_path):
    path = tmp_path / "kept"
    ripfold.scan(QUERY, PLANTED, joint=0, shuffles=0, checkpoint=path)
    with open_checkpoint(path), pytest.raises(InputError, match="another scan is using"):
        ripfold.scan(QUERY, PLANTED, checkpoint=path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="of format 2, and this ripfold reads format 1"):
        ripfold.scan(QUERY, PLANTED, checkpoint=path)
    assert path.exists()


def test_a_checkpoint_of_format_1_opens(tmp_path, computed, monkeypatch):
    # Results are filed under the version that computed them, and its default tolerance.
    monkeypatch.setattr(intake, "__version__", "sample")
    monkeypatch.setattr("ripfold._api.scan.SCAN_TOLERANCE", None)
    with closing(sqlite3.connect(tmp_path / "kept")) as database:
        database.executescript((Path(__file__).parent / "checkpoint_1.sql").read_text())
    model = Model(
        parameters="turner2004", kissing=(6, 0, 0), hybrid_init=4, hybrid_scale=1, association=0
    )
    targets = {"planted": PLANTED, "other": TARGETS["t1"]}
    scan = ripfold.scan(
        QUERY, targets, joint=1, shuffles=0, model=model, checkpoint=tmp_path / "kept"
    )
    assert computed == []
    assert [(row.target, row.stage, round(row.binding, 2)) for row in scan.rows] == [
        ("planted", "joint", -21.03),
        ("other", "screen", -1.9),
    ]
    assert scan.rows[0].sites[0].target == (9, 21)
