"""The report in headless Chromium, which opens only the files that these tests write."""

import os
import shutil
from dataclasses import replace
from xml.etree.ElementTree import fromstring

import picture_cases as cases
import pytest

from ripfold._scan.rows import Skipped

webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need selenium")
BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(
    not (BROWSER and DRIVER), reason="no browser: install chromium and chromium-driver"
)

SWITCHES = [
    *("--headless=new", "--window-size=1600,1400", "--disable-gpu", "--disable-dev-shm-usage"),
    # Nothing is fetched, updated or reported.
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-default-apps", "--disable-extensions", "--disable-domain-reliability"),
    *("--disable-breakpad", "--no-first-run", "--no-pings", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
VIEWS = ("joint", "profile", "dotplot", "structure")


class Page:
    def __init__(self, driver, folder):
        self.driver, self.folder = driver, folder

    def open(self, result):
        path = self.folder / "report.html"
        path.write_text(result.to_html(), encoding="utf-8")
        self.driver.get(path.as_uri())

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def each(self, selector, expression="each.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map(each => {expression})"
        return self.driver.execute_script(script, selector)

    def point(self, selector, right=0):
        element = self.one(selector)
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        box = self.driver.execute_script("return arguments[0].getBoundingClientRect()", element)
        x, y = box["x"] + box["width"] * (0.5 + right), box["y"] + box["height"] / 2
        actions = webdriver.ActionChains(self.driver, duration=0)
        actions.w3c_actions.pointer_action.move_to_location(round(x), round(y))
        actions.perform()

    def lit(self):
        return {view: len(self.each(f"#{view} .light > *")) for view in VIEWS}

    def slide(self, hundredths):
        self.one("#threshold").send_keys(webdriver.Keys.HOME + webdriver.Keys.RIGHT * hundredths)

    def download(self, view):
        from selenium.webdriver.support.wait import WebDriverWait

        self.one(f"#{view} button").click()
        path = self.folder / f"ripfold-{view}.svg"
        WebDriverWait(self.driver, 60, 0.05).until(lambda _: path.exists() and path.stat().st_size)
        content = path.read_bytes()
        path.unlink()
        return fromstring(content)

    def column(self, name):
        return self.each(f"tr[data-hit] td:nth-child({self.each('th').index(name) + 1})")

    def sort(self, name):
        self.one(f"th:nth-child({self.each('th').index(name) + 1}) button").click()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    # Chromium's sandbox does not start as root.
    for switch in SWITCHES + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(switch)
    options.add_experimental_option("prefs", {"download.default_directory": str(folder)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
            yield Page(driver, folder)


@pytest.fixture
def page(browser):
    yield browser
    # A script's error, or an attempt to load anything, would be logged.
    assert browser.driver.get_log("browser") == []


def test_a_pair_lights_up_in_every_view(page):
    result = cases.prediction()
    page.open(result)
    probability = result.pairs.inter.matrix()[6, 9]
    for view in ("joint", "dotplot"):
        page.point(f'#{view} [data-pair="inter 7 10"]')
        assert page.one("#tip").text == f"query U7 with target A10, probability {probability:.3f}"
        assert page.lit() == {"joint": 1, "profile": 4, "dotplot": 1, "structure": 1}
        assert page.each("section.lit h2") == ["Site 1"]
    outline = "each.getAttribute('d')"
    assert page.each("#joint .light > *", outline) == page.each(
        '#joint [data-pair="inter 7 10"]', outline
    )
    page.point("h1")
    assert not any(page.lit().values()) and not page.one("#tip").is_displayed()


def test_a_site_lights_up_in_every_view(page):
    page.open(cases.prediction())
    # Six bonds, with a box in the dot plot; in the profile, two bars and four bands.
    expected = {"joint": 6, "profile": 6, "dotplot": 7, "structure": 6}
    for selector in ("section", "#profile [data-badge]"):
        page.point("h1")
        page.point(selector)
        assert page.lit() == expected and page.each("section.lit h2") == ["Site 1"]
    page.point("h1")
    page.one("#threshold").send_keys(webdriver.Keys.TAB)
    assert page.lit() == expected


def test_a_base_shows_its_numbers_and_its_pairs(page):
    result = cases.prediction()
    page.open(result)
    page.point('[data-ruler="target 1 16"]', right=-5.5 / 16)
    bound, free = result.target_bases.bound[2], result.target_bases.unpaired_free[2]
    assert page.one("#tip").text == f"target U3: bound {bound:.3f}, unpaired alone {free:.3f}"
    assert page.lit()["structure"] == 1


def test_the_threshold_hides_pairs_on_the_page_and_in_the_download(page):
    result = cases.fold()
    page.open(result)
    shown = "getComputedStyle(each).display != 'none'"
    counts = []
    for hundredths, least in ((0, 0.01), (49, 0.5)):
        page.slide(hundredths)
        counts.append((result.pairs.probability >= least).sum())
        assert page.one("#threshold-value").text == f"{least:.2f}"
        for view in ("arcs", "dotplot"):
            assert sum(page.each(f"#{view} [data-p]", shown)) == counts[-1]
        svg = page.download("arcs")
        assert svg.tag == "{http://www.w3.org/2000/svg}svg"
        assert len(svg.findall(".//*[@data-p]")) == counts[-1]
        assert ("0.50 or more" in "".join(svg.itertext())) == (least == 0.5)
    assert counts[0] > counts[1] > 0


@pytest.mark.parametrize("result", [cases.prediction, cases.optimum, cases.melting])
def test_markup_in_an_id_stays_text(page, result):
    page.open(cases.named(result(), cases.MARKUP))
    assert page.one("h1").text == page.driver.title == f"{cases.MARKUP} with {cases.MARKUP}"
    assert page.driver.execute_script("return window.hit") is None and not page.each("img")
    assert "</script>" in "".join(page.download(page.each("figure", "each.id")[0]).itertext())


def test_markup_in_a_scan_stays_text(page):
    scan = cases.named(cases.scan(), cases.MARKUP)
    page.open(replace(scan, skipped=(Skipped("target", cases.MARKUP, 9, cases.MARKUP),)))
    page.one("tr[data-hit]").click()
    page.point("svg [data-hit]")
    assert {*page.column("Query"), *page.column("Target")} == {cases.MARKUP}
    for selector in (".details", "#tip", "#query option:last-child", "li"):
        assert cases.MARKUP in page.each(selector)[0]
    assert page.driver.execute_script("return window.hit") is None and not page.each("img")


def test_a_scan_is_filtered_and_shows_a_row_in_its_figure(page):
    scan = cases.genome_scan()
    page.open(scan)
    assert page.column("Target") == [f"galK ({row.target})" for row in scan.rows]
    best = scan.rows[0]
    assert (best.target, best.sites[0].target) == ("planted", (9, 21))
    assert page.column("From start codon")[0] == "−4 to +9"
    page.one("tr[data-hit]").click()
    assert "target 21 3' AGUGGAGGAAUGU 5' 9" in page.one(".details").text
    assert len(page.each("#sites-1 .light path")) == len(best.sites)
    page.point("#sites-1 [data-hit]")
    assert page.each("tr.lit td:nth-child(3)") == ["galK (planted)"]

    page.point("h1")
    page.one("#query option[value='2']").click()
    assert page.each("figure:not([hidden])", "each.id") == ["sites-2"]
    page.one("#stage option:last-child").click()
    rows = [row for row in scan.of("second") if row.stage == "screen"]
    assert page.column("Rank") == [str(row.rank) for row in rows]
    page.one("#most-binding").send_keys(f"{rows[1].binding + 1e-4:.6f}")
    assert page.column("Rank") == [str(row.rank) for row in rows[:2]]
    page.one("#search").send_keys("nothing")
    assert page.one("#count").text == "No row matches"


def test_sorting_keeps_the_stages_apart_and_missing_values_last(page):
    rows = cases.scan().rows
    page.open(cases.scan())
    for sign in (1, -1):
        page.sort("Binding")
        bound = [row for row in rows if row.binding is not None]
        bound.sort(key=lambda row: (row.stage == "screen", sign * row.binding))
        expected = [f"{row.binding:.2f}".replace("-", "−") for row in bound]
        assert page.column("Binding") == [*expected, "", ""]
    page.slide(60)
    probable = [row for row in rows if row.sites and row.sites[0].probability >= 0.6]
    assert 0 < len(page.column("Rank")) == len(probable) < len(bound)


def test_a_table_of_70_000_rows(page):
    scan = cases.scan()
    row = scan.rows[0]
    rows = (
        replace(row, target=f"gene{k}", rank=k, target_record=k, fdr=k / 100_000)
        for k in range(1, 70_001)
    )
    page.open(replace(scan, queries=scan.queries[:1], targets=70_000, rows=tuple(rows)))
    assert page.one("#count").text == "1–100 of 70,000"
    page.sort("Target")
    page.sort("Target")
    page.one("#next").click()
    assert page.column("Target") == [f"gene{k}" for k in range(69_900, 69_800, -1)]
    page.one("#search").send_keys("GENE6999")
    assert page.one("#count").text == "1–11 of 11"
    page.one("#most-fdr").send_keys("0.5")
    assert page.column("Target") == ["gene6999"]
