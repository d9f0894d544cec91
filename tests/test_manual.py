"""The examples of the reference pages run as written, and no option is missing from them."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return "".join(re.findall(f"```{language}\n(.*?)```", text, re.DOTALL))


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def test_command_line_examples(run):
    for line in blocks("cli.md", "sh").splitlines():
        status, _, err = run(*shlex.split(line)[1:])
        assert status == 0, (line, err)
    assert Path("result.svg").exists()


def test_python_examples():
    exec(blocks("api.md", "python"), {})
    assert Path("result.png").exists()


@pytest.mark.parametrize("command", ["predict", "mfe", "sample", "eval", "equilibrium", "fold"])
def test_every_option_is_described(run, command):
    option = re.compile(r"--[a-z]+(?:-[a-z]+)*")
    usage = run(command, "--help").out.partition("\n\n")[0]
    page = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8")
    assert {"--json"} <= set(option.findall(usage)) <= set(option.findall(page))
