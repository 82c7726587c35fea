"""What the report's charts and first screen say of a few made-up figures."""

import html
from collections import defaultdict
from xml.etree import ElementTree

import pytest
from browsing import figure, opened, overflow_of_first_screen, saved, unexplained
from summarized import denial, index, loaded, reading, stressed

from mortgage_risk.report.market_page import render
from mortgage_risk.report.sections.access import access
from mortgage_risk.report.sections.applications import applications
from mortgage_risk.report.sections.hcai import availability
from mortgage_risk.report.sections.local_risk import places
from mortgage_risk.report.sections.outstanding import outstanding
from mortgage_risk.report.sections.risk_factors import missing_values
from mortgage_risk.report.sections.stressed_default import stressed as stressed_section
from mortgage_risk.report.slices import Slices


def chart(section, title):
    return next(one for one in section.charts if title in one.title)


def changed(**settings):
    rows = [{"name": name.replace("__", "."), "value": value} for name, value in settings.items()]
    return [{"name": "quarters", "value": "1990Q1-2026Q4"}, *rows]


@pytest.mark.parametrize(("year", "is_said"), [(2007, False), (2019, True)])
def test_the_defaults_of_the_pandemic_are_explained(year, is_said):
    read = reading(vintage_defaults=[{"year": year, "defaulted_180": 0.03, "lifetime": False}])
    assert ("forbearance" in chart(stressed_section(read), "Actual defaults").note) == is_said


@pytest.mark.parametrize(
    ("inflation", "words"), [("0.0", "inflation-adjusted"), ("0.02", "less 2% yearly inflation")]
)
def test_each_chart_of_the_shock_cltv_says_what_it_is(inflation, words):
    section = places(reading(about=changed(shock__expected_inflation=inflation)), Slices())
    ratios = [one for one in section.charts if "loan-to-value" in one.title.lower()]
    assert len(ratios) == 3
    assert all(words in one.note and "Original balance" in one.unit.words for one in ratios)


@pytest.mark.parametrize("only_first", ["False", "True"])
def test_each_chart_of_the_denial_rate_says_what_it_counts(only_first):
    section = applications(reading(about=changed(access__first_liens_only=only_first)))
    notes = [one.note for one in section.charts if one.title.startswith("Denials")]
    assert len(notes) == 5
    assert all("preapprovals" in note for note in notes)
    assert {"second mortgages" in note for note in notes} == {only_first == "False"}


def test_samples_of_several_years_are_drawn_but_not_joined():
    rows = [denial(year, 100, 1000, scope=f"A sample of {year}") for year in range(2018, 2022)]
    drawn = chart(applications(reading(denials=rows)), "Denials over time")
    assert drawn.shown_rows()["stretch"].n_unique() == 4


def test_many_changes_of_scope_are_said_and_not_ruled(tmp_path, page):
    rows = [denial(year, 100, 1000, scope=f"A sample of {year}") for year in range(2015, 2022)]
    (path := tmp_path / "report.html").write_text(render(reading(denials=rows), Slices), "utf-8")
    assert opened(page, path) == []
    assert not figure(page, "Denials over time").locator(".shapelayer path").count()
    assert "covered change several times" in slide_of(page, "Denials over time")[14]


def slide_of(page, title):
    """The words of a chart's saved picture, by the size of their letters."""
    texts = ElementTree.fromstring(saved(page, figure(page, title), "SVG")[1]).iterfind(
        ".//{*}text"
    )
    by_size = defaultdict(str)
    for text in texts:
        by_size[int(text.get("font-size", 0))] += f"{text.text} "
    return by_size


@pytest.mark.parametrize(
    ("last_scope", "rules", "period"),
    [("A", [], "2017 to 2022"), ("B", [2020], "2017 to 2018; 2022")],
)
def test_a_change_of_scope_is_ruled_off_and_said_above_the_plot(
    tmp_path, page, last_scope, rules, period
):
    rows = [denial(2017, 100, 1000), denial(2018, 100, 1000)]
    rows += [denial(2022, 300, 1000, scope=last_scope, race=race) for race in ("all", "asian")]
    (path := tmp_path / "report.html").write_text(render(reading(denials=rows), Slices), "utf-8")
    assert opened(page, path) == []
    drawn, slide = figure(page, "Denials over time"), slide_of(page, "Denials over time")
    assert drawn.locator(".chart").evaluate("c => c.layout.shapes.map(one => one.x0)") == rules
    assert f"Period: {period}." in slide[14]
    for words in (slide[14], drawn.locator(".changes").inner_text()):
        assert ("The applications covered change" in words) == bool(rules)
    assert slide[11].startswith("2017 to 2018: A. 2022: B." if rules else "Covers: A.")


def test_our_index_is_never_offered_as_the_urban_institutes():
    read = reading(hcai_by_year=[index(2021, 0.02)])
    assert all("Do not quote" in one.note for one in availability(read).charts)
    first_screen = html.unescape(render(read, Slices)).partition("<nav")[0]
    assert "Do not quote this as the Urban Institute's" in first_screen


def test_outstanding_risk_has_a_line_for_each_channel_and_none_that_jumps_between_them():
    rows = [
        {"basis": "published", "investor": one, "quarter": quarter, "default_probability": risk}
        for investor, quarter, risk in (("gse", "2025Q4", 0.04), ("ginnie", "2026Q1", 0.06))
        for one in (investor, "all")
    ]
    drawn = chart(outstanding(reading(outstanding_risk=rows)), "Expected default").shown_rows()
    assert drawn["series"].n_unique() == drawn.height == 2


def test_the_dopr_is_named_and_keeps_a_withheld_race():
    plain = {"year": 2023, "basis": "nsmo", "purpose": "all"}
    rows = [plain | {"dopr": 0.1}, plain | {"race": "asian", "withheld": "too few"}]
    drawn = chart(access(reading(access=rows)), "DOPR").shown_rows()
    assert drawn["label", "withheld"].rows() == [("Everyone", None), ("Asian", "too few")]


def test_plain_denials_are_drawn_only_beside_a_real_denial_rate():
    withheld = {"year": 2023, "basis": "nsmo", "purpose": "all", "withheld": "too few"}
    read = reading(access=[withheld], denials=[denial(2023, 100, 1000)])
    assert chart(access(read), "beside the plain").shown_rows().is_empty()


def test_missing_values_mark_a_part_of_a_year_and_a_new_scope():
    read = reading(
        imputed_shares=[{"year": year, "variable": "dti", "share": 0.1} for year in (2021, 2022)],
        stressed_default=[stressed(2021, 0.1), stressed(2022, 0.1)],
        scopes=[
            *loaded("2021", overflow=False),
            *loaded("2022", "2022Q1", "2022Q2", scope="B", overflow=False),
        ],
    )
    drawn = chart(missing_values(read), "Loans that lack").shown_rows()
    assert drawn["complete", "scope", "stretch"].rows() == [(True, "A", 1), (False, "B", 2)]


@pytest.mark.parametrize("sources", [1, 3, 8])
def test_the_first_screen_is_one_screen_however_long_the_scopes(tmp_path, page, sources):
    scope = "; ".join(["FHA loans (going by the tape of a servicer) outside AK and HI"] * sources)
    years = {2002: 0.03, 2006: 0.06, 2010: 0.02, 2021: 0.04, 2022: 0.08}
    warning = {"path": "book.csv", "severity": "warning", "code": "a", "figures": ["hcai"]}
    read = reading(
        hcai_by_year=[index(year, rate, scope=scope) for year, rate in years.items()],
        stressed_default=[stressed(year, rate, scope=scope) for year, rate in years.items()],
        local_risk=[{"year": y, "shock_cltv": 2000 * x, "scope": scope} for y, x in years.items()],
        denials=[denial(year, 1000 * rate, 1000, scope=scope) for year, rate in years.items()],
        notices=[warning | {"text": "A long warning. " * 80}],
        sources=[{"path": "book.csv", "layout": "tape", "rows": 1, "simulated": True}],
    )
    (path := tmp_path / "report.html").write_text(render(read, Slices), "utf-8")
    assert opened(page, path) == []
    assert overflow_of_first_screen(page) == [0, 0]
    assert page.locator(".findings li").count() == page.locator(".latest tbody").count() == 4
    assert "book.csv" in page.locator("#first-screen .warning").inner_text()
    assert unexplained(page) == []


@pytest.mark.parametrize(
    ("quarters", "label"),
    [("12", "2022 (January to June)"), ("134", "2022 (Q1, Q3 and Q4)"), ("3", "2022 Q3")],
)
def test_a_point_for_part_of_a_year_names_the_part_in_words(quarters, label):
    scopes = loaded(*(f"2022Q{one}" for one in quarters))
    read = reading(stressed_default=[stressed(2021, 0.1), stressed(2022, 0.1)], scopes=scopes)
    drawn = chart(stressed_section(read), "rate over time").shown_rows()
    assert drawn["label"].to_list() == ["2021", label]


def test_the_map_of_denials_has_its_years_scope_and_no_one_states():
    rates = [
        denial(2023, 10, 100, factor="state", band=state, scope=f"The records of {state}")
        for state in ("DC", "OH")
    ]
    read = reading(denials=[denial(2023, 20, 200, scope="Two states")], denials_by_factor=rates)
    drawn = chart(applications(read), "by state").shown_rows()
    assert drawn["scope"].to_list() == ["Two states"] * 2
