"""The report, as a reader sees it."""

import re
from datetime import date

import polars as pl
import pytest
from browsing import MARKUP, flaws, opened, overflow_of_first_screen, unexplained
from made_up import FEW_TREES, TAPE, build, random_tape
from patchy import register

from mortgage_risk.store.provenance import SIMULATED_LABEL


def report_of(published):
    return published.root / "report.html"


@pytest.mark.parametrize("width", [1280, 360])
def test_the_demos_report_is_whole_offline_and_accessible(demo, page, width):
    faults = opened(page, report_of(demo), width)
    for button in page.locator("#credit-availability .show").all():
        button.click()
    page.locator("#files summary").click()
    assert (flaws(page), faults) == ([], [])
    assert page.locator("section.with-charts").count() == 13
    for one in page.locator("figure").all():
        assert one.locator(".unit").inner_text()
        assert one.locator(".source").inner_text().startswith("Source: ")
        assert one.locator(".tag").inner_text() == "SIMULATED"
    assert SIMULATED_LABEL in page.locator(".banner").inner_text()
    assert unexplained(page) == []


def test_the_first_screen_answers_the_question(demo, report):
    made = date.fromtimestamp(report_of(demo).stat().st_mtime)
    loans = demo.one("SELECT count(*) FROM loans")
    dateline = report.locator(".dateline").inner_text()
    assert str(made.year) in dateline.partition(".")[0]
    assert f"{loans:,} loans made between January 1998 and December 2025" in dateline
    assert report.locator("#findings li").count() >= 2
    assert overflow_of_first_screen(report) == [0, 0]

    index = "channel = 'market' AND lookup = 'published' AND scenario = 'weighted'"
    years = dict(demo.rows(f"SELECT year, total_risk FROM hcai_by_year WHERE {index}"))
    risk, low, high = demo.one(
        "SELECT total_risk, total_risk_low, total_risk_high FROM hcai "
        f"WHERE {index} AND quarter = '2025Q4'"
    )
    row = report.locator(".latest tbody").first
    assert row.bounding_box()["y"] < 600
    for text in (
        f"{risk:.2%}",
        f"{low:.2%} to {high:.2%}",
        *(f"{sum(years[first + n] for n in range(3)) / 3:.2%}" for first in (2001, 2005)),
        "Covers: The nation",
    ):
        assert text in row.inner_text()
    rates = "SELECT rate FROM stressed_default WHERE segment = 'market' AND purpose = 'purchase'"
    now, before = (demo.one(f"{rates} AND year = {year}") for year in (2025, 2024))
    row = report.locator(".latest tbody", has_text="Stressed default rate")
    assert f"{100 * (now - before):+z.2f} points" in row.inner_text()


def test_on_paper_every_chart_fits_the_page_and_keeps_its_choices(report):
    widths = (
        "[...document.querySelectorAll('.chart > div svg')].map(svg => svg.getAttribute('width'))"
    )
    on_screen = report.evaluate(widths)
    report.evaluate(f"addEventListener('beforeprint', () => {{ window.printed = {widths} }})")
    assert report.pdf(format="A4").startswith(b"%PDF")
    a4_less_margins = (210 - 2 * 14) / 25.4 * 96
    assert (
        600
        < max(float(width or 0) for width in report.evaluate("window.printed"))
        <= a4_less_margins
    )
    assert report.evaluate(widths) == on_screen
    report.emulate_media(media="print")
    controls = report.locator("button:visible, nav:visible").count()
    has_choices = report.locator("select").first.is_visible()
    report.emulate_media(media="null")
    assert (controls, has_choices) == (0, True)


def test_no_two_series_differ_by_color_alone(report):
    looks = report.evaluate(
        """[...document.querySelectorAll('.chart')].map(chart => chart.data
            .filter(trace => trace.name).map(t => t.line?.dash ?? t.marker.pattern.shape))"""
    )
    assert max(map(len, looks)) >= 4
    keys = [one.locator(".key span").count() for one in report.locator("figure").all()]
    assert keys == [len(chart) if len(chart) > 1 else 0 for chart in looks]
    assert [chart for chart in looks if len(set(chart)) < len(chart)] == []


def test_the_real_report_says_what_it_rests_on_and_what_to_add(real_market, page):
    faults = opened(page, report_of(real_market), width=360)
    assert (flaws(page), faults) == ([], [])
    assert overflow_of_first_screen(page) == [0, 0]
    assert "SIMULATED" not in page.locator("body").inner_text()
    assert page.locator("main").inner_text().count("omit 45% of 2000-07 purchase loans") == 1
    assert "National Survey of Mortgage" in page.locator("#more li").first.inner_text()
    assert not page.locator("#underwriting-scorecards, #access-to-credit").count()
    assert re.search(r"The HCAI, by quarter", page.locator("#published").inner_text())
    assert unexplained(page) == []


def test_applications_alone_give_only_their_section(tmp_path, page):
    is_denied = pl.col("sequence_number") < 60
    records = register(2017, 39, conventional=300).with_columns(action_taken=1 + 2 * is_denied)
    faults = opened(page, report_of(build(tmp_path, {"lar.csv": records}, report=True)))
    assert (flaws(page), faults) == ([], [])
    assert page.locator(".with-charts h2").all_inner_texts() == ["Applications and denials"]
    assert page.locator(".latest tbody th").all_inner_texts() == ["Denial rate, not national"]
    assert "The denial rate is 20.0%" in page.locator("#findings").inner_text()
    assert "300 applications decided in 2017" in page.locator(".dateline").inner_text()
    assert unexplained(page) == []


def test_three_loans_give_no_figure_no_finding_and_no_chart(tmp_path, page):
    faults = opened(page, report_of(build(tmp_path, {"book.csv": TAPE}, report=True)), width=360)
    assert (flaws(page), faults) == ([], [])
    assert not page.locator("figure, .figure, .findings").count()
    assert "fewer than 200 loans" in page.locator("#latest").inner_text()
    assert "score FILE --report" in page.locator("#findings").inner_text()
    assert unexplained(page) == []


def test_no_files_give_a_list_of_what_to_get(tmp_path):
    text = report_of(build(tmp_path, {}, report=True)).read_text("utf-8")
    assert "no loans or applications" in text
    assert "https://www.fhfa.gov/data/nsmo/puf" in text


def test_markup_in_a_name_or_a_cell_shows_as_text(tmp_path, page):
    book = random_tape(900).with_columns(**{f"</script>{MARKUP}": 1})
    files = {f"{MARKUP}.csv": book, "<b>notes.txt": "<script>window.ran=1</script>\n"}
    files[f"{MARKUP}.map.toml"] = f'source = "</script><!--{MARKUP}"'
    faults = opened(page, report_of(build(tmp_path, files, FEW_TREES, report=True)))
    page.locator(".show").first.click()
    assert (flaws(page), faults) == ([], [])
    for place in ("#latest", "#basis", "figure .scopes"):
        assert f"</script><!--{MARKUP}" in page.locator(place).first.inner_text()
    assert "<b>notes.txt" in page.locator("#files").inner_text()
    assert page.evaluate("window.ran") is None
    assert not page.locator("main img").count()
