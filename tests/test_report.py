"""The HTML report and the notebook's cell, as text. test_report_browser.py runs the report."""

import re
from html.parser import HTMLParser

import picture_cases as cases
import pytest
from test_manual import ROOT, blocks

RESULTS = [cases.prediction, cases.unbound, cases.optimum, cases.fold, cases.melting, cases.scan]


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    def values(self, name):
        return [value for key, value in self.attributes if key == name]


@pytest.mark.parametrize("result", RESULTS)
def test_a_report_is_self_contained_and_ids_stay_text(result):
    text = cases.named(result(), cases.MARKUP).to_html()
    page = Parsed(text)
    assert page.tags.count("script") == 2 and "img" not in page.tags and "svg" in page.tags
    assert not page.values("src")
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    references = page.values("href") + re.findall(r"url\((.*?)\)", text)
    assert set(references) <= {f"#{each}" for each in ids}


@pytest.mark.parametrize("result", RESULTS)
def test_a_notebook_gets_a_small_static_cell(result):
    text = cases.named(result(), "<script>")._repr_html_()
    cell = Parsed(text)
    assert not {"script", "style"} & set(cell.tags) and not cell.values("id")
    assert "<script>" in cell.text
    (source,) = cell.values("src")
    assert source.startswith("data:image/png;base64,") and len(text) < 200_000


def test_energies_alone_are_shown_as_text():
    result = cases.prediction(energy_only=True)
    for page in map(Parsed, (result.to_html(), result._repr_html_())):
        assert not {"svg", "img"} & set(page.tags)
        assert f"{result.binding:.2f} kcal/mol" in page.text


def test_the_command_line_draws_a_scan_now_or_later(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pictures = "--plot", "now.svg", "--html", "now.html"
    options = "--shuffles", 0, "--threads", 1, "-o", "s.json", *pictures
    assert run("scan", cases.QUERY, cases.PLANTED, *options).status == 0
    assert run("plot", "s.json", "--plot", "later.svg", "--html", "later.html").status == 0
    for suffix in ("svg", "html"):
        now, later = ((tmp_path / f"{name}.{suffix}").read_bytes() for name in ("now", "later"))
        assert now == later and b"Main sites" in now


def test_the_manuals_examples_run(run, tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for line in blocks("docs/pictures.md", "sh").splitlines():
        assert run(*line.split()[1:]).status == 0
    exec(blocks("docs/pictures.md", "python"), {})
    made = {"pair.pdf", "pair.html", "dots.png", "profile.svg"}
    assert made <= {path.name for path in tmp_path.iterdir()}
