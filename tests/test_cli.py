"""The command line: it gives what the functions give, and fails without a traceback."""

import ctypes
import json
import os
import pty
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from energy_cases import reference_rows

import ripfold
from ripfold._ensemble.job import DEFAULT_TOLERANCE, SCAN_TOLERANCE

PAIR = "GGGAAGCUCGCUUCCC&GGGAAGCGAGCUUCCC"
KISS = "(((((.[[[[.)))))&(((((.]]]].)))))"
# Exactly, this takes many seconds.
SLOW = ("predict", "GCAU" * 22, "GGCAU" * 18, "--method", "exact", "--energy-only")
full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def model_options(model):
    for name, value in model.items():
        yield f"--{name.replace('_', '-')}"
        yield ",".join(map(str, value)) if isinstance(value, list) else value


def test_reference_values_through_the_options(run):
    row = next(r for r in reference_rows("ensembles.jsonl") if r["model"]["kissing"][0] < 0)
    options = (*model_options(row["model"]), "--min-probability", 0, "--json")
    found = json.loads(run("predict", row["query"], row["target"], *options).out)
    for name, value in row["free_energy"].items():
        assert found["free_energy"][name] == pytest.approx(value, abs=1e-6)
    for name, rows in row["pairs"].items():
        ours = {(i, j): p for i, j, p in found["pairs"][name]}
        assert ours == pytest.approx({(i, j): p for i, j, p in rows}, abs=1e-8)


@pytest.mark.parametrize(
    ("arguments", "call"),
    [
        (
            f"predict {PAIR} --ensemble all --gamma 2 --tights --min-probability 0.01 "
            "--bound-region query:1-3 --bound-region target:7-9 --mutate query:G1A",
            lambda: ripfold.predict(
                PAIR,
                ensemble="all",
                gamma=2,
                tights=True,
                min_probability=0.01,
                bound_region=["query:1-3", "target:7-9"],
                mutate="query:G1A",
            ),
        ),
        (
            f"predict {PAIR} --energy-only --method pruned --tolerance 0.2 --max-span 12",
            lambda: ripfold.predict(
                PAIR, energy_only=True, method="pruned", tolerance=0.2, max_span=12
            ),
        ),
        (
            "mfe GGGAC --interaction duplex GUCCC --query-region 1-3 --target-constraint x....",
            lambda: ripfold.mfe(
                "GGGAC&GUCCC",
                model=ripfold.Model(interaction="duplex"),
                query_region=(1, 3),
                target_constraint="x....",
            ),
        ),
        (
            f"sample {PAIR} -n 5 --seed 0 --ensemble all",
            lambda: ripfold.sample(PAIR, n=5, seed=0, ensemble="all"),
        ),
        (
            f"eval {PAIR} {KISS} --tree --preset paper",
            lambda: ripfold.eval(PAIR, KISS, tree=True, model=ripfold.Model(preset="paper")),
        ),
        (
            f"eval {PAIR} {KISS} --winding 0.4",
            lambda: ripfold.eval(PAIR, KISS, model=ripfold.Model(winding=0.4)),
        ),
        (
            "equilibrium GGGAC GUCCC --query-conc 1mM --target-conc 2mM --temperatures -10:90:50",
            lambda: ripfold.equilibrium(
                "GGGAC&GUCCC", query_conc=1e-3, target_conc=2e-3, temperatures=[-10, 40, 90]
            ),
        ),
        (
            "fold GGGGAAACCCC --constraint x.......... --temperature -5",
            lambda: ripfold.fold(
                "GGGGAAACCCC", constraint="x" + "." * 10, model=ripfold.Model(temperature=-5)
            ),
        ),
        ("count 4 5 --min-hairpin 0", lambda: ripfold.count(4, 5, 0)),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_commands_print_what_the_functions_return(run, arguments, call):
    result = call()
    assert run(*arguments.split())[:2] == (0, f"{result}\n")
    assert run(*arguments.split(), "--json").out == result.to_json() + "\n"


def test_the_winding_in_use_is_stated(run):
    def model(*options):
        return json.loads(run("eval", PAIR, KISS, "--json", *options).out)["model"]

    assert model()["winding"] > 0 and "winding" in model()["from_preset"]
    assert model("--kissing", "1,0,0")["winding"] == 0
    assert model("--kissing", "1,0,0", "--winding", 0.4)["winding"] == 0.4
    assert "winding 0.4" in run("eval", PAIR, KISS, "--winding", 0.4).out


def test_strands_that_cannot_pair_are_a_result(run):
    status, out, _ = run("predict", "AAAA", "CCCC", "--json")
    found = json.loads(out)
    assert (status, found["sites"], found["kd"]) == (0, [], None)
    assert found["free_energy"]["bound"] is found["free_energy"]["binding"] is None
    assert json.loads(run("mfe", "AAAA&CCCC", "--json").out)["structure"] is None


def test_notices_go_to_standard_error_unless_quiet(run):
    arguments = ("eval", "-", ".[.&]", "--json")
    loud = run(*arguments, stdin=b">a\nRG-A\n>b\nC\n")
    assert json.loads(loud.out)["query"] == {"id": "a", "sequence": "NGA"}
    assert len(loud.err.splitlines()) == 2
    assert run(*arguments, "--quiet", stdin=b">a\nRG-A\n>b\nC\n") == (0, loud.out, "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("predict", "QUERY"),
        ("predikt A U", "invalid choice"),
        ("predict GGG CCC --temp 20", "unrecognized"),
        ("predict GGG missing.fa", "no such file"),
        ("predict GGG CCC --temperature nan", "temperature"),
        ("predict GGG CCC --kissing 1,2", "three numbers"),
        ("predict GGG CCC --winding -1", "winding"),
        ("predict GGG CCC --parameters turner", "turner2004"),
        ("predict GGG CCC --threads 0", "--threads"),
        ("predict GGG CCC --max-memory lots", "--max-memory"),
        ("predict GGG CCC --min-probability 2", "--min-probability"),
        ("predict GGG CCC --bound-region 1-2", "query:20-30"),
        ("predict GGG CCC --bound-region target:2-4", "runs from 1 to 3"),
        ("predict GGG CCC --energy-only --tights", "--energy-only"),
        ("predict GGG CCC --energy-only --plot a.svg", "--energy-only"),
        ("predict GGG CCC --plot a.doc", "svg"),
        ("predict GGG CCC --plot a.svg --plot-kind pie", "pie"),
        ("predict GGG CCC --plot a.svg --plot-kind melting", "melting"),
        ("predict GGG CCC -o a.svg --plot a.svg", "would overwrite --output"),
        ("predict GGG C --query-constraint ee.", "constraint"),
        (f"predict {'GCAU' * 100} {'GCAU' * 100} --method exact --max-memory 1G", "memory"),
        ("sample GGG CCC -n 0", "-n"),
        ("sample GGG CCC -n 1000000000 --max-memory 1G", "lower -n"),
        ("eval GGG CCC [[.&]..", "unbalanced"),
        ("equilibrium GGG CCC --query-conc 1uM --target-conc 1uM --html a.html", "--temperatures"),
        ("count 3 -1", "M must be"),
        ("count 100000 100000", "shorter"),
        ("plot missing.json", "no such file"),
    ],
    ids=lambda value: value[:48],
)
def test_refusals(refused, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in refused(*arguments.split())
    assert not list(tmp_path.iterdir())


def test_a_dry_run_reports_a_job_that_would_be_refused_and_writes_no_file(run, tmp_path):
    strands = ("GCAU" * 100,) * 2
    options = ("--method", "exact", "--max-memory", "1G", "--dry-run", "-o", tmp_path / "out")
    assert "does not fit" in run("predict", *strands, *options).out
    found = json.loads(run("mfe", *strands, *options, "--json").out)
    assert found["memory"] > found["memory_limit"] == 1 << 30
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", ["-o", "--plot", "--html"])
def test_an_unwritable_path_is_refused_before_computing(refused, tmp_path, monkeypatch, option):
    monkeypatch.setattr("ripfold._ensemble.tasks.predict", lambda *_, **__: pytest.fail("ran"))
    assert "does not exist" in refused("predict", PAIR, option, tmp_path / "no" / "out.svg")


def test_an_input_is_never_overwritten(refused, tmp_path):
    (tmp_path / "in.fa").write_text(PAIR)
    (tmp_path / "link").symlink_to("in.fa")
    assert "overwrite an input" in refused("predict", tmp_path / "in.fa", "-o", tmp_path / "link")
    assert (tmp_path / "in.fa").read_text() == PAIR


def test_files_and_drawing_a_saved_result(run, refused, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("predict", PAIR, "-o", "r.json", "--html", "now.html")[:2] == (0, "")
    assert ripfold.load("r.json") == ripfold.predict(PAIR)
    monkeypatch.setattr("ripfold._ensemble.tasks.predict", lambda *_, **__: pytest.fail("ran"))
    assert run("plot", "r.json") == (0, "", "ripfold: wrote r.svg\n")
    assert "<svg" in Path("r.svg").read_text()
    assert run("plot", "-", "-o", "later.html", stdin=Path("r.json").read_bytes()).status == 0
    assert Path("later.html").read_text() == Path("now.html").read_text()
    run("count", 2, 2, "-o", "count.json")
    assert "no picture" in refused("plot", "count.json")


@full_device
def test_the_picture_survives_a_failed_write(run, tmp_path):
    status, _, err = run("mfe", PAIR, "-o", "/dev/full", "--html", tmp_path / "a.html")
    assert (status, err) == (1, "ripfold: error: /dev/full: No space left on device\n")
    assert (tmp_path / "a.html").stat().st_size > 0


@full_device
def test_a_full_standard_output(spawn):
    with Path("/dev/full").open("wb") as full:
        process = spawn("count", 3, 3, stdout=full)
        assert process.communicate()[1] == b"ripfold: error: No space left on device\n"
    assert process.returncode == 1


def test_a_closed_pipe_is_silent(spawn):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn("count", 3, 3, stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", 1)


def test_a_terminal_shows_progress_and_ctrl_c_leaves_no_file(spawn, tmp_path):
    screen, terminal = pty.openpty()
    process = spawn(*SLOW, "--threads", 1, "-o", tmp_path / "out", stderr=terminal)
    shown = b""
    while b"%" not in shown and process.poll() is None:
        if select.select([screen], [], [], 0.1)[0]:
            shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    while select.select([screen], [], [], 0)[0]:
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"interrupted" in shown and b"Traceback" not in shown
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("breaks_the_caller", [False, True])
def test_ctrl_c_in_a_callback_from_c_is_not_lost(run, monkeypatch, request, breaks_the_caller):
    def compiling(*_):
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
        if breaks_the_caller:
            raise RuntimeError("no compiled object")
        for _ in range(1000):
            time.sleep(0.01)
        return 0

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    monkeypatch.setattr("ripfold._count.count_structures", compiling)
    assert run("count", 3, 3) == (130, "", "ripfold: interrupted\n")


def test_help_states_the_default_tolerances(run):
    stated = f"(default: {DEFAULT_TOLERANCE}, or {SCAN_TOLERANCE} in a scan)"
    assert stated in " ".join(run("predict", "--help").out.split())


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from ripfold._cli import main\n"
        "assert main(['--help']) == main(['predict', '--help']) == main(['scan', '--help']) == 0\n"
        "assert not {'numpy', 'numba', 'matplotlib', 'rich', 'RNA', 'Bio'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--mutate" in done.stdout


def test_a_tilde_is_the_home_directory_for_every_file(run, refused, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    files = {
        "pair.fa": ">q\nGGG\n>t\nCCC\n",
        "structure": "[[[&]]]\n",
        "constraint": "eee\n",
        "own.par": "# Misc\n500 360 50 370\n#END\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    words = ("eval", "~/pair.fa", "~/structure", "--query-constraint", "~/constraint")
    words += ("--parameters", "~/own.par", "--json")
    expected = run(*(word.replace("~", str(tmp_path)) for word in words))
    assert expected.status == 0
    assert run(*words) == expected
    assert "would overwrite an input" in refused(*words, "-o", "~/pair.fa")


def test_a_tilde_that_names_no_user_is_part_of_the_name(run, refused, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "no such file" in refused("fold", "~missing.fa")
    assert run("count", 1, 1, "-o", "~count.txt").status == 0
    assert (tmp_path / "~count.txt").read_text() == "2\n"
