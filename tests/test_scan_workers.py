"""Scans on Dask, and the rules by which tasks go to any workers."""

import json
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from distributed import Client
from scan_cases import OTHER_QUERY, QUERY, fasta, random_targets

import ripfold
from ripfold._scan import plan
from ripfold._scan.tasks import MemoryGate, Target, Task
from ripfold._scan.workers import WorkerLostError, run_tasks

QUERIES = {"q1": QUERY, "q2": OTHER_QUERY}
TARGETS = random_targets(20)
OPTIONS = {"joint": 3, "shuffles": 30}
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask(*arguments, folder):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    command += ["--scheduler-file", folder / "scheduler.json"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The processes of a scheduler and two workers, and a client. The tests use them up."""
    folder = tmp_path_factory.mktemp("dask")
    worker = ("worker", "--no-nanny", "--nthreads", "2", "--local-directory", folder)
    with ExitStack() as stack:
        processes = [
            stack.enter_context(dask(*each, folder=folder))
            for each in (("scheduler", "--port", "0"), worker, worker)
        ]
        while not (address := address_in(folder / "scheduler.json")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        for process in processes:
            sockets = psutil.Process(process.pid).net_connections()
            assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        yield client, processes


def address_in(path):
    try:
        return json.loads(path.read_text())["address"]
    except (OSError, ValueError):
        return None


@pytest.fixture(scope="module")
def undisturbed():
    return ripfold.scan(QUERIES, TARGETS, threads=1, **OPTIONS)


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(plan, "_TASK_PAIRS", 4)


def test_a_cluster_survives_a_killed_scan_and_then_a_killed_worker(
    cluster, undisturbed, small_tasks, run, tmp_path
):
    client, (_, worker, _) = cluster
    inputs = fasta(tmp_path / "q.fa", QUERIES), fasta(tmp_path / "t.fa", TARGETS)
    hits, address = tmp_path / "hits.json", client.scheduler.address
    script = f"""
import os, sys, ripfold, ripfold._scan.plan
ripfold._scan.plan._TASK_PAIRS = 4
ripfold.scan(
    *sys.argv[1:3], scheduler={address!r}, checkpoint=sys.argv[3] + ".checkpoint", **{OPTIONS},
    progress=lambda stage, done: done > 0.3 and os.kill(os.getpid(), 9),
)"""
    assert subprocess.run([sys.executable, "-c", script, *inputs, hits]).returncode == -9
    options = [f"--{name}={value}" for name, value in OPTIONS.items()]
    status, _, err = run("scan", *inputs, *options, "--scheduler", address, "-o", hits)
    assert status == 0 and "resuming" in err and "on 4 cores" in err
    assert ripfold.load(hits) == undisturbed

    def kill(stage, done):
        if done > 0.3:
            worker.kill()

    assert ripfold.scan(QUERIES, TARGETS, client=client, progress=kill, **OPTIONS) == undisturbed
    assert len(client.nthreads()) == 1


def test_a_lost_scheduler_ends_the_scan_and_its_work_is_kept(
    cluster, undisturbed, small_tasks, tmp_path
):
    client, (scheduler, *_) = cluster
    options = OPTIONS | {"checkpoint": tmp_path / "kept"}

    def kill(stage, done):
        if done > 0.3:
            scheduler.kill()

    with pytest.raises(ripfold.RipfoldError, match="connection to the Dask scheduler was lost"):
        ripfold.scan(QUERIES, TARGETS, scheduler=client.scheduler.address, progress=kill, **options)
    assert (tmp_path / "kept").exists()
    assert ripfold.scan(QUERIES, TARGETS, threads=1, **options) == undisturbed


class Pretend:
    """Three slots, whose tasks end a moment later; the target ``fatal`` kills its worker."""

    def __init__(self, fatal=None):
        self.fatal, self.open, self.counts = fatal, 0, []

    def slots(self):
        return 3

    def submit(self, task):
        self.open += 1
        self.counts.append(self.open)
        future = Future()
        threading.Timer(0.02, future.set_result, [[each.key for each in task.targets]]).start()
        return future

    def collect(self, future):
        self.open -= 1
        if self.fatal in future.result():
            raise WorkerLostError
        return future.result()


def outcomes(workers, count):
    keys = ((2 * k, 2 * k + 1) for k in range(count))
    tasks = (Task("screen", ("q",), tuple(Target(k, "A", (0,)) for k in two), 1, 0) for two in keys)
    return {
        target.key: result
        for ended in run_tasks(tasks, workers)
        for task, results in ended
        for target, result in zip(task.targets, results, strict=True)
    }


def test_the_first_task_runs_alone_and_the_rest_in_a_bounded_window():
    workers = Pretend()
    assert outcomes(workers, 60) == {key: key for key in range(120)}
    assert workers.counts[:2] == [1, 1] and 3 <= max(workers.counts) <= 6


def test_a_pair_that_kills_workers_takes_no_other_with_it():
    found = outcomes(Pretend(fatal=4), 5)
    assert "killed its worker" in found.pop(4)
    assert found == {key: key for key in range(10) if key != 4}


def test_jobs_run_side_by_side_only_if_they_fit():
    gate, entered = MemoryGate(10), threading.Event()

    def enter():
        with gate.holding(5):
            entered.set()

    with gate.holding(4), gate.holding(6):
        threading.Thread(target=enter).start()
        assert not entered.wait(0.2)
    assert entered.wait(60)
