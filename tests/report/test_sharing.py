"""What travels with a chart: its images, its rows, its link and its captions."""

import hashlib
import struct
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import polars as pl
import pytest
from browsing import MARKUP, downloaded, figure, flaws, opened, saved
from conftest import new_page

from mortgage_risk import __version__
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.report import charts
from mortgage_risk.report.charts import CHANNEL, PURPOSE, STATE, YEAR, Chart, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs, code_hash
from mortgage_risk.report.rendering import render_page
from mortgage_risk.store.provenance import SIMULATED_LABEL

BOTH = "Fannie Mae and Freddie Mac"
A, B, BOOK = (hashlib.sha256(content).hexdigest() for content in (b"a", b"b", b"book"))
INPUTS = Inputs({"book.csv": BOOK}, {"a.csv": A, f"é{MARKUP}\x01.csv": B}, "Freddie Mac")
FOLDER = hashlib.sha256("".join(f"{one}\n" for one in sorted([A, B])).encode()).hexdigest()
UNIT = Unit("Percent of loans", decimals=0)


def frame(columns, *rows):
    return pl.DataFrame(rows, schema=columns.split(), orient="row")


def sections():
    rates = frame(
        "channel purpose period series value scope",
        *(
            (channel, purpose, str(year), series, value + (year - 2019) / 100, f"{channel} loans")
            for channel, purpose, years in (
                ("fannie_freddie", "purchase", (2019, 2020, 2021)),
                ("fannie_freddie", "refinance", (2019, 2020)),
                ("va", "refinance", (2018, 2019)),
            )
            for year in years
            for series, value in (("Banks", 0.05), (MARKUP, 0.08))
        ),
    )
    menus = [CHANNEL, PURPOSE]
    lines = Chart("Risk over time", "lines", charts.over_time(rates, menus), UNIT, "files", menus)
    races = frame(
        "purpose period label value low high withheld",
        ("purchase", "2021", "Asian", 0.89498, 0.8, 0.99, None),
        ("purchase", "2021", "Black", None, None, None, "it has few loans"),
        ("purchase", "2021", "White", 0.125, 0.1, 0.3, None),
    )
    cells = frame(
        "label series value complete", ("620", "80", 0.1, True), ("620", "90", 0.2, False)
    )
    places = frame(
        "place period value",
        *(("NV", "2012", 0.026), ("OH", "2012", 0.01), ("NV", "2006", 0.278), ("OH", "2006", 0.07)),
    )
    history = charts.over_time(places.with_columns(series=pl.lit("Rate")), [STATE])
    named = charts.named(places, "place", charts.STATE_NAMES, "label")
    return [
        PageSection(
            "Risk",
            "This is no test of discrimination.",
            [
                lines,
                Chart("Denials", "bars", races, UNIT, "files", [PURPOSE, YEAR]),
                Chart("Table", "grid", cells, UNIT, "files", complete_name="Observed"),
            ],
        ),
        PageSection(
            "Places",
            "",
            [
                Chart("By state", "states", named, UNIT, "files", [YEAR]),
                Chart("One state", "lines", history, UNIT, "files", [STATE]),
                replace(lines, title="Twice"),
                replace(lines, title="Twice"),
            ],
        ),
    ]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    settings = Settings().overridden({"shock": {"horizon_years": 5}}, "a test")
    text = render_page(
        "measure.html",
        sections(),
        True,
        Method(settings),
        on_every_download=["Every loan was taken as a purchase."],
        inputs=INPUTS,
        **{"title": "Risks", "answers": [], "stated": [], "names_lenders": False, "notice": ""},
    )
    path = tmp_path_factory.mktemp("sharing") / "risks.html"
    path.write_text(text, "utf-8")
    return path


@pytest.fixture(scope="module")
def unchanged(browser, path):
    """The page, for the tests that choose nothing."""
    with new_page(browser) as shared:
        faults = opened(shared, path)
        yield shared
        assert faults == []


def assert_cites(text):
    for fact in (__version__, code_hash(), BOOK[:12], FOLDER[:12], "shock.horizon_years = 5"):
        assert fact in text
    assert SIMULATED_LABEL in text


def test_the_page_has_its_citation_and_hashes_and_is_accessible(unchanged):
    assert_cites(unchanged.locator(".citation").inner_text())
    assert unchanged.locator(".hashes code").all_text_contents() == [BOOK, A, B]
    anchors = [one.get_attribute("id") for one in unchanged.locator("figure").all()]
    assert len(set(anchors)) == 7
    assert flaws(unchanged) == []


def test_an_svg_has_its_title_key_scope_source_and_citation_inside(unchanged):
    name, content = saved(unchanged, figure(unchanged, "Risk over time"), "SVG")
    assert name == "simulated-risk-over-time-freddie-mac-home-purchase.svg"
    svg = ElementTree.fromstring(content)
    assert (svg.get("width"), svg.get("height")) == ("960", "540")
    texts = ["".join(one.itertext()) for one in svg.findall(".//{*}text")]
    assert {SIMULATED_LABEL, "Risk over time", "Percent of loans", "Banks", MARKUP, "2020"} <= set(
        texts
    )
    words = " ".join(texts)
    assert_cites(words)
    for fact in (
        "Channel: Freddie Mac. Purpose: Home purchase. Period: 2019 to 2021.",
        "Covers: fannie_freddie loans. Source: computed by mortgage-risk from files.",
        "no test of discrimination",
        "Every loan was taken as a purchase.",
    ):
        assert fact in words
    assert all(one in svg.find("{*}metadata").text for one in (A, B, BOOK))
    assert not svg.findall(".//{*}img")


def test_a_png_is_the_svgs_picture_and_holds_the_hashes(unchanged):
    chart = figure(unchanged, "By state")
    content, chunks = saved(unchanged, chart, "PNG")[1], {}
    place = 8
    while place < len(content):
        (length,) = struct.unpack_from(">I", content, place)
        body = content[place + 4 : place + 8 + length]
        assert struct.unpack_from(">I", content, place + 8 + length) == (zlib.crc32(body),)
        chunks[body[:4]] = body[4:]
        place += 12 + length
    assert struct.unpack_from(">II", chunks[b"IHDR"]) == (1920, 1080)
    assert_cites(chunks[b"iTXt"].decode())
    assert f"{B}  raw/é" in chunks[b"iTXt"].decode()
    # The yellow of the simulated mark, and the lightest shade of the scale, which is Ohio's.
    colors = unchanged.evaluate(
        """async bytes => {
            const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
            const canvas = new OffscreenCanvas(image.width, image.height).getContext('2d');
            canvas.drawImage(image, 0, 0);
            const pixels = new Uint32Array(canvas.getImageData(0, 0, 1920, 1080).data.buffer);
            return [0xFF8AE6FD, 0xFFE4FCFB].map(one => pixels.filter(p => p === one).length);
        }""",
        list(content),
    )
    assert min(colors) > 5000


def test_a_csv_is_one_table_that_cites_itself(unchanged):
    _, rows = downloaded(unchanged, figure(unchanged, "Risk over time"))
    assert len(rows) == 6
    for row in rows:
        assert None not in {*row, *row.values()}
        assert_cites(row["Citation"])
        assert code_hash() in row["Build"]
        assert row["Changed settings"] == "shock.horizon_years = 5"
        assert row["Link"].startswith("risks.html#risk/risk-over-time?Channel=Freddie+Mac")
    assert all(one in rows[0]["Input hashes"] for one in (A, B, BOOK))


def test_bars_are_rounded_once_and_a_withheld_one_keeps_its_place(unchanged):
    chart = figure(unchanged, "Denials")
    assert sorted(chart.locator(".ytick").all_text_contents()) == ["Asian", "Black", "White"]
    assert chart.locator(".bartext").all_text_contents() == ["Withheld"]
    assert (
        "1 figure is withheld, because it has few loans."
        in chart.locator("figcaption").inner_text()
    )
    values = chart.locator(".annotation-text")
    assert values.all_text_contents() == [f"{0.89498:.0%}", f"{0.125:.0%}"] == ["89%", "12%"]
    assert len({round(one.bounding_box()["x"]) for one in values.all()}) == 1


@pytest.mark.parametrize("decimals", [0, 1, 2, 3])
def test_a_chart_shows_the_digits_that_python_would(unchanged, decimals):
    gaps = (-2e-3, -4e-5, -1e-9, 0, 1e-9, 4e-5, 2e-3)
    values = [(n + 0.5 + gap) / 10**decimals for n in range(-40, 1100, 7) for gap in gaps]
    rows = pl.DataFrame({"label": "", "value": values})
    sent = Chart("", "bars", rows, Unit("", decimals, scale=1), "").shown_rows()["value"].to_list()
    shown = unchanged.evaluate(
        "([all, decimals]) => all.map(one => shown(one, { decimals, suffix: '' }))",
        [sent, decimals],
    )
    assert shown == [f"{value:z,.{decimals}f}" for value in values]


def test_the_rows_keep_the_mark_of_a_models_estimate(unchanged):
    chart = figure(unchanged, "Table")
    chart.get_by_role("button", name="Show the rows").click()
    assert [row.split() for row in chart.locator("tr").all_inner_texts()] == [
        ["Period", "Series", "Value", "Observed"],
        ["620", "80", "10%", "Yes"],
        ["620", "90", "20%*", "No"],
    ]


def test_a_choice_says_what_it_displaces_and_its_link_reopens_it(page, path):
    faults = opened(page, path)
    chart, neighbor = figure(page, "Risk over time"), figure(page, "Denials")
    assert not page.locator(".instead:visible").count()
    chart.locator("select[name=Channel]").select_option("VA")
    assert chart.locator(".instead").inner_text() == (
        "This chart has no figure for “Home purchase” with these choices, so it shows “Refinance”."
    )
    caption = "Channel: VA. Purpose: Refinance. Period: 2018 to 2019."
    assert chart.locator(".drawn").inner_text() == caption
    link = page.url
    assert link.endswith("#risk/risk-over-time?Channel=VA&Purpose=Refinance")

    chart.locator("select[name=Channel]").select_option("Freddie Mac")
    assert "Home purchase" in chart.locator(".drawn").inner_text()
    assert not page.locator(".instead:visible").count()
    page.goto(link)  # in the page that is open
    page.wait_for_function("document.querySelector('.drawn').textContent.includes('VA')")
    assert "“Refinance”, so it shows “Home purchase”" in neighbor.locator(".instead").inner_text()

    last = page.locator("figure").last
    last.locator("select[name=Purpose]").select_option("Refinance")
    last.get_by_role("button", name="Copy link").click()
    link = page.url
    page.goto("about:blank")
    page.goto(link)
    assert "Purpose: Refinance. Period: 2019 to 2020." in last.locator(".drawn").inner_text()
    assert 0 <= last.bounding_box()["y"] < 900
    assert "Home purchase" in chart.locator(".drawn").inner_text()

    page.goto(f"{path.as_uri()}#risk/denials?Year={MARKUP}&__proto__=1&%")
    assert f"no figure for “{MARKUP}”" in neighbor.locator(".instead:visible").inner_text()
    assert faults == []


def test_a_map_has_one_scale_and_a_legend_and_a_state_can_be_clicked(page, path):
    faults = opened(page, path)
    chart, history = figure(page, "By state"), figure(page, "One state")
    scale = "chart => [chart._fullData[0].zmin, chart._fullData[0].zmax]"
    assert chart.locator(".chart").evaluate(scale) == [1, 27.8]
    chart.locator("select").select_option("2006")
    assert chart.locator(".chart").evaluate(scale) == [1, 27.8]
    assert "20%" in chart.locator(".colorbar text").all_text_contents()

    chart.locator(".heatmaplayer text", has_text="OH").click(force=True)
    assert chart.locator(".picked", has_text="Ohio").inner_text() == "Ohio: 7%."
    assert history.locator("select").input_value() == "Ohio"
    page.reload()
    assert chart.locator(".picked").inner_text() == "Ohio: 7%."
    assert history.locator("select").input_value() == "Ohio"
    assert faults == []


def test_a_channel_is_named_for_the_one_enterprise_that_is_loaded(unchanged):
    assert BOTH not in unchanged.locator("body").text_content().partition("Terms")[0]
    rows = frame(
        "basis channel label value",
        *((basis, "fannie_freddie", "2020", 0.1) for basis in ("loan_files", "survey")),
    )

    def names(*choices, of=rows):
        chart = Chart("", "bars", of, UNIT, "", choices)
        return chart.shown_rows("Freddie Mac")["Channel"].to_list()

    assert names(charts.BASIS, CHANNEL) == ["Freddie Mac", BOTH]
    assert names(CHANNEL) == [BOTH, BOTH]  # the survey's loans are drawn too
    assert names(charts.APPLICATION_CHANNEL, of=rows.drop("basis")) == [BOTH, BOTH]


def test_a_books_inputs_are_its_file_and_its_map(tmp_path):
    (tmp_path / "last").mkdir()
    book, last = tmp_path / "book.csv", tmp_path / "last" / "book.csv"
    for file, content in ((book, "book"), (tmp_path / "book.map.toml", "a"), (last, "b")):
        file.write_text(content)
    assert Inputs.of(None, book).with_files(last).listed == [
        ("book.csv", BOOK),
        ("book.map.toml", A),
        ("book.csv (3)", B),
    ]


@pytest.mark.parametrize(
    ("sources", "name"),
    [(["freddie_mac"], "Freddie Mac"), (["freddie_mac", "fannie_mae"], BOTH), (["a tape"], BOTH)],
)
def test_a_folders_inputs_count_an_archive_once_and_name_its_enterprises(sources, name):
    cohorts = [("ginnie_mae", "fha"), *((source, "enterprise") for source in sources)]
    tables = {
        "sources": frame("file content_hash", ("b.zip", B), ("b.zip", B), ("a.csv", A)),
        "cohorts": frame("source segment", *cohorts),
    }
    inputs = Inputs.of_folder(lambda table: tables[table.name])
    assert inputs.listed == [("raw/a.csv", A), ("raw/b.zip", B)]
    assert (inputs.folder_hash, inputs.enterprises) == (FOLDER, name)
