from datetime import date

import polars as pl
import pytest

from mortgage_risk.measures.scorecards.scenarios import scenarios, under
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.sources.tables import FILE_SCENARIOS


def file(*rows):
    return pl.DataFrame(rows, FILE_SCENARIOS.schema, orient="row")


def history(year, prices=200):
    return ("Actual", date(year, 10, 1), 4, 7, prices), ("Actual", date(year, 7, 1), 1, 1, 1)


def future(name, year, jobless=5, quarters=13):
    """Each quarter, unemployment rises by one, rates fall by a quarter and prices by ten."""
    return [
        (name, date(year + n // 4, 1 + 3 * (n % 4), 1), jobless + n, 6.75 - n / 4, 190 - 10 * n)
        for n in range(quarters)
    ]


def paths(*files):
    found = scenarios(files, ScorecardSettings())
    return {
        name: rows.select("house_prices", "unemployment", "rate_change").to_numpy().T.ravel()
        for (name,), rows in found.partition_by("scorecard", as_dict=True).items()
    }


def test_the_papers_two_scenarios():
    found = paths()
    assert found["through_the_cycle"] == pytest.approx([0.02, 0.0404, 0.061208, 6, 6, 6, 0, 0, 0])
    assert found["stress"] == pytest.approx([-0.124, -0.242, -0.247, 9, 10, 8, 0, 0, 0])


def test_a_supervisory_scenario_is_read_at_the_end_of_each_year():
    found = paths(file(*future("Baseline", 2025), *history(2024)))
    assert list(found) == ["through_the_cycle", "stress", "baseline_2025"]
    assert found["baseline_2025"] == pytest.approx([-0.2, -0.4, -0.6, 8, 12, 16, -1, -2, -3])
    assert found["stress"][3:6] == pytest.approx([9, 10, 8])


def test_another_years_scenario_leaves_the_stress_as_it_is():
    found = paths(file(*future("Supervisory Severely Adverse", 2024), *history(2023)))
    assert found["stress"] == pytest.approx(paths()["stress"])
    assert found["supervisory_severely_adverse_2024"][-3:] == pytest.approx([-1, -2, -3])


@pytest.mark.parametrize(("year", "rest"), [(2014, [9, 13, 17]), (2015, [9, 10, 8])])
def test_only_the_scenario_of_2014_completes_the_stress(year, rest):
    """Those of 2014 and 2015 begin in the last quarter of the year before."""
    rows = future("Severely Adverse", year - 1, jobless=3, quarters=16)[3:]
    found = paths(file(*rows, ("Actual", date(year - 1, 7, 1), 4, 7, 200)))
    assert found["stress"][:6] == pytest.approx([-0.124, -0.242, -0.247, *rest])
    assert f"severely_adverse_{year}" in found


@pytest.mark.parametrize(
    "rows",
    [
        [*future("Baseline", 2025), *history(2023)],
        [*future("Baseline", 2025), *history(2024, prices=None)],
        [*future("Baseline", 2025, quarters=11), *history(2024)],
        [
            *future("Baseline", 2025, quarters=11),
            ("Baseline", date(2027, 10, 1), 5, None, 100),
            *history(2024),
        ],
    ],
    ids=["an old history", "a blank in the history", "too short", "a blank in the scenario"],
)
def test_an_incomplete_scenario_is_left_out(rows):
    assert list(paths(file(*rows))) == ["through_the_cycle", "stress"]


def test_a_scenario_replaces_what_really_happened():
    stress = scenarios([], ScorecardSettings()).filter(scorecard="stress")
    loan = under(pl.DataFrame({"house_prices_2": 0.3}), stress)
    assert loan.select("house_prices_2", "unemployment_3").row(0) == (-0.242, 8)
