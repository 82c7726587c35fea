"""The charts' menus, lists of rows and downloads."""

import pytest
from browsing import MARKS, downloaded, figure, opened
from made_up import FEW_TREES, build, random_tape

# Sets each menu to each of its options, and gives the charts that were then empty.
EVERY_OPTION = """marks => {
    const empty = [];
    for (const menu of document.querySelectorAll('#applications-and-denials select')) {
        for (const option of [...menu.options].map(one => one.value)) {
            menu.value = option;
            menu.dispatchEvent(new Event('change'));
            const chart = menu.closest('figure');
            if (menu.value !== option || !chart.querySelector(marks)) empty.push(option);
        }
    }
    return empty;
}"""


def choose(chart, **options):
    for name, option in options.items():
        chart.locator(f"select[name={name.title()}]").select_option(option)


def drawn(chart, series):
    """The points of a line."""
    points = chart.locator(".chart").evaluate(
        "(chart, name) => chart.data.filter(t => t.name === name).map(t => [t.x, t.y])[0]", series
    )
    return {x: y for x, y in zip(*points, strict=True) if x is not None}


def test_a_channel_and_purpose_change_the_line_its_rows_and_its_download(demo, report):
    chart = figure(report, "The stressed default rate over time")
    choose(chart, channel="Fannie Mae and Freddie Mac", purpose="Cash-out refinance")
    rates = demo.rows(
        "SELECT year, 100 * rate, 100 * rate_low, withheld IS NOT NULL FROM stressed_default "
        "WHERE segment = 'enterprise' AND purpose = 'cash_out' AND weights <> 'nsmo' ORDER BY year"
    )
    given = {year: rate for year, rate, _, is_withheld in rates if not is_withheld}
    assert drawn(chart, "Loan files") == pytest.approx(given, abs=1e-4)

    chart.get_by_role("button", name="Show the rows").click()
    assert f"{given[2006]:.2f}%" in chart.locator("tr", has_text="2006").inner_text()

    name, rows = downloaded(report, chart)
    assert name.startswith("simulated-the-stressed-default-rate")
    assert name.endswith("cash-out-refinance.csv")
    ours = [row for row in rows if row["Series"] == "Loan files"]
    assert [(int(row["Period"]), bool(row["Withheld"])) for row in ours] == [
        (year, is_withheld) for year, _, _, is_withheld in rates
    ]
    lows = [low for _, _, low, is_withheld in rates if not is_withheld]
    assert [float(row["Low"]) for row in ours if row["Low"]] == pytest.approx(lows, abs=1e-4)
    assert {(row["Channel"], row["Simulated"]) for row in rows} == {
        ("Fannie Mae and Freddie Mac", "true")
    }

    vintages = figure(report, "Actual defaults beside stressed ones")
    assert vintages.locator("select[name=Purpose]").input_value() == "Cash-out refinance"
    assert drawn(vintages, "In a repeat of 2007") == pytest.approx(given, abs=1e-4)
    actual = demo.one(
        "SELECT 100 * defaulted_180 FROM vintage_defaults "
        "WHERE segment = 'enterprise' AND purpose = 'cash_out' AND year = 2006"
    )
    assert drawn(vintages, "Actual")[2006] == pytest.approx(actual, abs=1e-4)


def test_the_published_series_is_the_channels_and_is_not_called_simulated(demo, report):
    chart = figure(report, "Credit availability over time")
    choose(chart, channel="Government (FHA, VA and rural)")
    theirs = [row for row in downloaded(report, chart)[1] if "Urban" in row["Series"]]
    expected = demo.rows(
        "SELECT 100 * total_risk FROM urban_hcai WHERE channel = 'fvr' ORDER BY quarter"
    )
    assert [float(row["Value"]) for row in theirs] == pytest.approx(
        [v for (v,) in expected], abs=1e-4
    )
    assert {(row["Simulated"], row["Source"]) for row in theirs} == {
        ("false", "Urban Institute, published")
    }


def test_the_map_opens_on_the_latest_year_and_follows_the_year_and_state(demo, report):
    states = figure(report, "Loan-to-value after a price shock, by state")
    assert states.locator("select[name=Year]").input_value() == "2025"
    choose(states, year="2006")
    shocked = dict(
        demo.rows(
            "SELECT year, shock_cltv FROM local_risk "
            "WHERE area = 'CA' AND purpose = 'purchase' AND withheld IS NULL"
        )
    )
    assert f"CA{shocked[2006]:.0f}%" in states.locator(".chart").text_content()
    history = figure(report, "Loan-to-value before and after a shock")
    choose(history, state="California")
    assert drawn(history, "After the shock") == pytest.approx(shocked, abs=0.01)


def test_no_option_gives_an_empty_chart(report):
    assert report.evaluate(EVERY_OPTION, MARKS) == []


def test_the_keyboard_alone_chooses_lists_and_downloads(report):
    chart = figure(report, "Credit availability over time")
    choose(chart, channel="The whole market")
    report.locator("nav a").first.press("Enter")
    keys = report.keyboard
    keys.press("Tab")
    keys.press("ArrowDown")
    assert report.evaluate("document.activeElement.value") != "The whole market"
    channel = chart.locator("select").input_value()
    keys.press("Tab")
    keys.press("Enter")
    assert chart.locator(".rows tr").count() > 10
    keys.press("Tab")
    with report.expect_download() as download:
        keys.press("Space")
    assert channel.split()[0].lower() in download.value.suggested_filename
    for _ in ("PNG", "SVG", "Copy link", "rows"):
        keys.press("Tab")
    assert report.evaluate("document.activeElement.className") == "rows"


def test_a_users_name_stays_text_in_a_download(tmp_path, page):
    name = '=HYPERLINK("x"),é\n@1'
    files = {"a.csv": random_tape(900), "a.map.toml": f"source = '''{name}'''"}
    opened(page, build(tmp_path, files, FEW_TREES, report=True).root / "report.html")
    _, rows = downloaded(page, figure(page, "The stressed default rate over time"))
    assert all(row["Scope"].startswith(f"The book named {name}") for row in rows)
    assert page.evaluate("['=1+1', '-x', -1.5, null].map(csvCell)") == [
        '"\'=1+1"',
        '"\'-x"',
        "-1.5",
        "",
    ]
