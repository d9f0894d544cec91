"""The manual's examples run as written and print what it shows, and no option is missing."""

import csv
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DECIMAL = re.compile(r"[-+]?\d+\.\d+%?")
OPTION = re.compile(r"--[a-z]+(?:-[a-z]+)*")


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return "".join(re.findall(f"```{language}\n(.*?)```", read(page), re.DOTALL))


def table(page, first_heading):
    """The rows of the table that starts with this heading, by column."""
    text = re.search(rf"^\| {first_heading} \|.*?\n\n", read(page), re.DOTALL | re.MULTILINE)[0]
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in text.strip().splitlines()
    )
    return [dict(zip(header, row, strict=True)) for row in rows]


def agree(shown, printed):
    """Equal but for the last digits, since what is pruned can depend on the processor."""
    if DECIMAL.sub("#", shown).split() != DECIMAL.sub("#", printed).split():
        return False
    for a, b in zip(DECIMAL.findall(shown), DECIMAL.findall(printed), strict=True):
        slack = 2 if a.endswith("%") else 0.03 if len(a.partition(".")[2]) > 1 else 0.5
        if abs(float(a.rstrip("%")) - float(b.rstrip("%"))) > slack:
            return False
    return True


def assert_shows(shown, printed):
    """The lines of ``shown`` are printed in that order, perhaps with others between them."""
    rest = iter(printed.splitlines())
    for line in shown.splitlines():
        if line not in ("", "..."):
            assert any(agree(line, each) for each in rest), f"{line!r} is not in:\n{printed}"


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def typed(run):
    """``typed(line)`` runs a command of the manual, which must succeed, and returns its output."""

    def typed(line):
        program, *arguments = shlex.split(line)
        status, out, err = run(*arguments)
        assert (program, status) == ("ripfold", 0), (line, err)
        return out

    return typed


def test_ci_runs_the_commands_of_the_readme():
    commands = blocks("README.md", "sh").splitlines()
    assert commands and set(commands) <= set(read(".ci/run").splitlines())


def test_python_example_of_the_readme(capsys):
    exec(blocks("README.md", "python"), {})
    assert_shows(blocks("README.md", "text"), capsys.readouterr().out)
    assert Path("oxys-fhla.pdf").exists()


def test_guide(typed):
    for example in blocks("docs/guide.md", "console").split("$ ")[1:]:
        line, _, shown = example.partition("\n")
        assert_shows(shown, typed(line))
    assert all(Path(name).exists() for name in ("oxys.html", "oxys.pdf", "profile.png"))

    hits = list(csv.DictReader(Path("hits.csv").read_text(encoding="utf-8").splitlines()))
    for row, hit in zip(table("docs/guide.md", "`rank`"), hits, strict=True):
        for column, shown in row.items():
            found = hit[column.strip("`")]
            if DECIMAL.fullmatch(shown):
                assert float(found) == pytest.approx(float(shown), abs=0.1), (column, hit)
            else:
                assert found == shown, (column, hit)
    assert "&211-229:" in hits[2]["further_sites"]


def test_equivalent_commands(typed):
    Path("srna.fa").write_text(">srna\nGAGCCCUGGGAGGCUC\n")
    Path("mrna.fa").write_text(">mrna\nGCUGUUCCCAGACAGC\n")
    Path("genes.fa").write_text(">one\nGCUGUUCCCAGACAGC\n>two\nAAUCCCAGAAUGGCAA\n")
    for row in table("docs/migrating.md", "You run"):
        assert typed(row["In ripfold"].split("`")[1])


def test_equivalent_options_exist(run):
    named = " ".join(row["ripfold"] for row in table("docs/migrating.md", "IntaRNA"))
    offered = run("predict", "--help").out
    assert {"--max-span"} <= set(OPTION.findall(named)) <= set(OPTION.findall(offered))


def test_command_line_examples(typed):
    for line in blocks("docs/cli.md", "sh").splitlines():
        typed(line)
    assert Path("result.svg").exists()


def test_python_examples():
    exec(blocks("docs/api.md", "python"), {})
    assert Path("result.png").exists()


def test_picture_examples(typed):
    for line in blocks("docs/pictures.md", "sh").splitlines():
        typed(line)
    exec(blocks("docs/pictures.md", "python"), {})
    assert all(Path(name).exists() for name in ("pair.pdf", "dots.png", "profile.svg"))


@pytest.mark.parametrize("command", ["predict", "mfe", "sample", "eval", "equilibrium", "fold"])
def test_every_option_is_described(run, command):
    usage = run(command, "--help").out.partition("\n\n")[0]
    assert {"--json"} <= set(OPTION.findall(usage)) <= set(OPTION.findall(read("docs/cli.md")))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_resolve():
    broken, links = [], 0
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        prose = re.sub(r"```.*?```|`[^`]*`", "", read(page), flags=re.DOTALL)
        for link in re.findall(r"\]\((?!\w+:)(.+?)\)", prose):
            links += 1
            name, _, anchor = link.partition("#")
            linked = page.parent / name if name else page
            if not linked.exists() or (anchor and anchor not in anchors(linked)):
                broken.append(f"{page.name}: {link}")
    assert links and not broken, "\n".join(broken)
