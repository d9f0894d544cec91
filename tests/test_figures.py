"""Figures show the result's own numbers, in the right places, with nothing overlapping."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from xml.etree.ElementTree import fromstring

import matplotlib
import numpy as np
import picture_cases as cases
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from matplotlib.text import Text

import ripfold
from ripfold._output.figures import compose, kinds_of, save_figure
from ripfold._output.figures.rulers import Stretch
from ripfold._output.figures.sheet import encoded
from ripfold._output.figures.style import fitted, text_width
from ripfold._results import Approximation

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RESULTS = {
    "16 nt": cases.prediction,
    "300 nt": lambda: cases.in_long_target(0, 284),
    "3,000 nt": lambda: cases.in_long_target(1900, 1084),
    "long query": lambda: replace(
        cases.optimum(),
        query=ripfold.Rna("long", "A" * 2984 + cases.HAIRPINS[0].sequence),
        structure="." * 2984 + cases.optimum().structure,
    ),
    "long ids": lambda: cases.named(cases.in_long_target(184, 0), "W" * 300),
    "no binding": cases.unbound,
    "one base": lambda: ripfold.predict("G", "C"),
    "mfe": cases.optimum,
    "no mfe": lambda: ripfold.mfe("AAAA", "CCCC"),
    "fold": cases.fold,
    "melting": cases.melting,
    "one species": lambda: ripfold.equilibrium("GCGC&GCGC", query_conc=1e-4, temperatures=[30]),
    "no melting": lambda: ripfold.equilibrium(
        "AAAA", "CCCC", query_conc=0, target_conc=1e-6, temperatures=[20, 30]
    ),
    "scan": lambda: cases.named(cases.genome_scan(), "W" * 300),
    "empty scan": lambda: replace(cases.scan(), rows=()),
}


def words(figure):
    return " ".join(each.get_text() for each in figure.findobj(Text))


def drawn_texts(figure, monkeypatch):
    """Each piece of text that is drawn, and the box that it takes."""
    found, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            found.append((text.get_text(), text.get_window_extent(renderer)))

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    return found


def marks(sheet, kind):
    """The outline and colour of each mark of a kind of pair, by its positions."""
    found = {}
    for artist, tags in sheet.tags.items():
        if tags and tags[0].get("pair", "").startswith(kind):
            colours = (
                artist.get_edgecolor()
                if not len(artist.get_facecolor())
                else artist.get_facecolor()
            )
            for tag, path, colour in zip(tags, artist.get_paths(), colours, strict=True):
                found[tuple(map(int, tag["pair"].split()[1:]))] = path.vertices, colour
    return found


def listed(pairs):
    rows = zip(pairs.first + 1, pairs.second + 1, pairs.probability, strict=True)
    return {(i, j): p for i, j, p in rows if p >= 0.01}


@pytest.mark.parametrize("name", RESULTS)
def test_text_neither_overlaps_nor_leaves_the_figure(name, monkeypatch):
    result = RESULTS[name]()
    for kind in kinds_of(result):
        figure = result.plot(kind)
        texts = drawn_texts(figure, monkeypatch)
        assert len(texts) > 2
        for text, box in texts:
            assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1), (kind, text)
        # A box is wider and higher than its ink.
        inks = [(text, box.expanded(0.8, 0.7)) for text, box in texts]
        for (first, one), (second, other) in combinations(inks, 2):
            assert not one.overlaps(other), (kind, first, second)


@pytest.mark.parametrize("kind", ["joint", "dotplot"])
def test_every_pair_is_drawn_and_darker_if_more_probable(kind):
    result = cases.prediction(ensemble="all")
    sheet = compose(result, kind)
    for name, pairs in vars(result.pairs).items():
        drawn, expected = marks(sheet, name), listed(pairs)
        assert drawn.keys() == expected.keys() != set()
        lightness = [drawn[pair][1][:3].sum() for pair in sorted(expected, key=expected.get)]
        assert lightness == sorted(lightness, reverse=True) and lightness[0] > lightness[-1]
    assert "over all structures" in words(sheet.figure)


def test_bonds_and_arcs_end_at_their_bases():
    result = cases.prediction()
    sheet = compose(result, "joint")
    letters = [text for text in sheet.page.texts if text.get_text() in set("ACGU")]
    assert "".join(text.get_text() for text in letters) == "".join(
        rna.sequence for rna in cases.HAIRPINS
    )
    x = [text.get_position()[0] for text in letters]
    at = {"query": [None, *x[:16]], "target": [None, *x[16:]]}
    assert at["query"][1] < at["query"][16] and at["target"][1] > at["target"][16]
    for (i, j), (ends, _) in marks(sheet, "inter").items():
        assert ends[:, 0] == pytest.approx([at["query"][i], at["target"][j]])
    for role, outward in (("query", -1), ("target", 1)):
        for (i, j), (curve, _) in marks(sheet, role).items():
            assert sorted(curve[[0, -1], 0]) == pytest.approx(sorted([at[role][i], at[role][j]]))
            assert outward * (curve[:, 1].mean() - curve[0, 1]) > 0


def test_dots_lie_at_their_positions_on_shared_axes():
    sheet = compose(cases.in_long_target(100, 20), "dotplot")
    _, inter, query, target = sheet.figure.axes
    assert inter.get_xlim() == target.get_xlim() == (0.5, 136.5)
    assert inter.get_ylim() == query.get_ylim() == (16.5, 0.5)
    dots = marks(sheet, "inter")
    assert (8, 109) in dots
    for (i, j), (corners, _) in dots.items():
        assert corners[:4].mean(axis=0) == pytest.approx([j, i])


def test_the_profile_has_the_bases_probabilities():
    result = cases.prediction()
    drawn = [
        patch.get_data().values
        for axes in result.plot("profile").axes[1:]
        for patch in axes.patches
    ]
    bases = result.query_bases, result.target_bases
    expected = [values for b in bases for values in (b.bound, b.unpaired_free, b.unpaired)]
    np.testing.assert_allclose(drawn, expected)


@pytest.mark.parametrize("result", [cases.optimum, cases.prediction])
def test_a_structure_has_its_own_pairs_only(result):
    sheet, structure = compose(result(), "structure"), result().structure
    assert len(marks(sheet, "inter")) == structure.count("[") > 0
    assert len(marks(sheet, "query")) + len(marks(sheet, "target")) == structure.count("(") > 0


def test_a_long_strand_gets_a_close_up_with_its_bases():
    figure = cases.in_long_target(1900, 1084).plot()
    letters = [text.get_text() for text in figure.findobj(Text) if text.get_text() in set("ACGU")]
    assert cases.HAIRPINS[1].sequence in "".join(letters)
    assert "Close-up of site 1" in words(figure) and "differ in scale" in words(figure)
    assert "Close-up" not in words(cases.prediction().plot())


@pytest.mark.parametrize(
    ("span", "length", "expected"),
    [
        ((45, 54), 20, (40, 59)),
        ((1, 5), 20, (1, 20)),
        ((98, 100), 20, (81, 100)),
        ((3, 4), 500, (1, 100)),
    ],
)
def test_a_close_up_stays_within_the_strand(span, length, expected):
    assert Stretch.whole("query", ripfold.Rna("a", "A" * 100)).around(span, length)[2:] == expected


def test_the_melting_curve_has_its_points_and_tm():
    result = cases.melting()
    figure = result.plot()
    share, tm = figure.axes[1].lines
    np.testing.assert_array_equal(share.get_data(), [result.temperatures, result.bound_fraction])
    assert tm.get_xdata()[0] == result.tm
    np.testing.assert_array_equal(figure.axes[2].lines[0].get_ydata(), result.concentrations.AB)


def test_a_scan_shows_each_site_on_its_row():
    scan = cases.scan()
    _, counts, bars, *_ = scan.plot().axes
    rows = [row for row in scan.of("first") if row.sites]
    expected = [
        (s.query[0] - 0.5, s.query[1] + 0.5, k) for k, r in enumerate(rows) for s in r.sites
    ]
    boxes = [path.get_extents() for path in bars.collections[-1].get_paths()]
    np.testing.assert_allclose(
        [(b.x0, b.x1, (b.y0 + b.y1) / 2) for b in boxes], expected, atol=1e-9
    )
    covering = [
        sum(r.sites[0].query[0] <= at <= r.sites[0].query[1] for r in rows) for at in range(1, 21)
    ]
    assert counts.patches[0].get_data().values.tolist() == covering


def test_an_approximation_says_so():
    for kind in kinds_of(cases.prediction()):
        text = words(cases.in_long_target(0, 0).plot(kind))
        assert "(approximate)" in text and "1.3%" in text and "200 nt" in text
    rough = replace(cases.in_long_target(0, 0), approximation=Approximation(0.02, 0.9))
    assert "Caution: pruning" in words(rough.plot()) and "Caution" not in text
    assert "approxima" not in words(cases.prediction().plot())
    assert "approximation" in words(cases.scan().plot())
    assert "approximation" in words(replace(cases.melting(), method="pruned").plot())
    assert "over 99%" in words(replace(rough, approximation=Approximation(0.02, 0.999)).plot())


@pytest.mark.parametrize("result", [cases.prediction, cases.fold, cases.melting, cases.scan])
def test_ids_stay_text(result, tmp_path):
    name = "$\\a$<b>-1"
    with matplotlib.rc_context({"text.usetex": True}):
        for kind in kinds_of(result()):
            save_figure(cases.named(result(), name), tmp_path / "a.svg", kind)
            texts = fromstring((tmp_path / "a.svg").read_bytes()).findall(".//{*}text")
            assert any(name in each.text for each in texts)


def test_ids_that_cannot_be_drawn_are_spelled_out_or_shortened():
    assert fitted("a\x1b\u202eβ基", 5) == "a\\x1b\\u202eβ\\u57fa"
    short = fitted("transcript_" * 20 + "17", 1.0)
    assert short.startswith("trans") and short.endswith("_17") and text_width(short) <= 1.0


def test_files_are_what_their_names_say_and_the_same_each_time(tmp_path):
    for name, start in (("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")):
        save_figure(cases.prediction(), tmp_path / name)
        first = (tmp_path / name).read_bytes()
        save_figure(cases.prediction(), tmp_path / name)
        assert first.startswith(start) and (tmp_path / name).read_bytes() == first
    assert b"/Type3" not in first
    # A browser draws nothing within a clipping box of negative size.
    boxes = fromstring((tmp_path / "a.svg").read_bytes()).findall(".//{*}rect")
    assert min(float(box.get(side)) for box in boxes for side in ("width", "height")) > 0
    assert imread(io.BytesIO(cases.prediction().plot()._repr_png_())).shape[1] == 1050


def test_matplotlibs_settings_neither_count_nor_change():
    def svg(_):
        return encoded(cases.fold().plot(), "svg")

    plain = svg(0)
    with matplotlib.rc_context({"font.size": 30, "figure.facecolor": "black"}):
        before = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(3) as pool:
            assert set(pool.map(svg, range(3))) == {plain}
        assert dict(dict.items(matplotlib.rcParams)) == dict(dict.items(before))


def test_a_saved_result_is_drawn_without_pyplot_or_the_engine(tmp_path):
    cases.prediction().save(tmp_path / "r.json")
    code = (
        "import sys; from ripfold._cli import main; "
        "assert main(['plot', 'r.json', '--plot', 'r.pdf', '--html', 'r.html']) == 0; "
        "assert not {'matplotlib.pyplot', 'numba', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert (tmp_path / "r.pdf").stat().st_size > 1000


def test_what_cannot_be_drawn_is_refused_and_leaves_the_file(refused, tmp_path):
    old = tmp_path / "old.svg"
    old.write_text("kept")
    cases.prediction(energy_only=True).save(tmp_path / "energy.json")
    for kind in kinds_of(cases.prediction()):
        message = refused("plot", tmp_path / "energy.json", "-o", old, "--kind", kind)
        assert "without --energy-only" in message
    cases.optimum().save(tmp_path / "mfe.json")
    message = refused("plot", tmp_path / "mfe.json", "-o", old, "--kind", "melting")
    assert "structure, dotplot" in message
    assert ".svg, .png or .pdf" in refused("plot", tmp_path / "mfe.json", "-o", tmp_path / "a.jpg")
    assert old.read_text() == "kept"
