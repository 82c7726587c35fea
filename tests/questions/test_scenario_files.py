from datetime import date

import numpy as np
import polars as pl
import pytest

from mortgage_risk.errors import InputError
from mortgage_risk.measures.life.paths import REGIONS, Paths, month_of
from mortgage_risk.measures.losses.scenarios import named_scenario
from mortgage_risk.questions.stress.scenario_files import chosen_scenarios

START = month_of(date(2023, 12, 1))
ACTUAL = Paths.of(pl.DataFrame({"state": ["CA", "OH"], "cbsa": [None, "17460"]}))
OHIO = REGIONS.index("OH")
FED = "Scenario Name,Date,Unemployment rate,Mortgage rate,House Price Index (Level)\n"


def changes(scenario, months):
    """Each place's change in prices after some months."""
    prices = scenario.paths(ACTUAL, START)[0].log_prices
    return dict(
        zip(
            ACTUAL.places["state"],
            np.expm1(prices[:, START + months] - prices[:, START]),
            strict=True,
        )
    )


def codes(scenario):
    return [notice.code for notice in scenario.paths(ACTUAL, START)[1]]


@pytest.fixture
def read(tmp_path):
    def scenario_of(text, name="mine.csv"):
        (tmp_path / name).write_text(text)
        (scenario,) = chosen_scenarios([str(tmp_path / name)], [], None)
        return scenario

    return scenario_of


def test_with_nothing_asked_there_are_three_scenarios_and_with_a_fall_only_that():
    assert [one.name for one in chosen_scenarios([], [], None)] == [
        "baseline",
        "repeat_2007",
        "shock",
    ]
    (fall,) = chosen_scenarios([], [-20], None)
    assert changes(fall, 24) == pytest.approx({"CA": -0.2, "OH": -0.2})
    assert changes(fall, 36)["OH"] == pytest.approx(0.8 * 1.03 - 1)


def test_the_shock_is_the_metro_areas_or_else_the_states():
    own = pl.DataFrame(
        {"year": [2023, 2023, 2024], "area": ["17460", "CA", "CA"], "loss": [0.4, 0.3, 0.9]}
    )
    assert changes(named_scenario("shock", own), 36) == pytest.approx({"CA": -0.3, "OH": -0.4})


@pytest.mark.parametrize("years", [(1, 2), (2024, 2025)])
def test_a_file_of_ones_own_gives_each_states_path(read, years):
    scenario = read(
        "Year,State,Prices,Unemployment\n{0},,-10,8\n{1},,-5%,\n{0},California,-30,\n".format(
            *years
        )
    )
    assert scenario.name == "mine"
    assert changes(scenario, 24) == pytest.approx({"CA": 0.7 * 0.95 - 1, "OH": 0.9 * 0.95 - 1})
    assert scenario.paths(ACTUAL, START)[0].unemployment[OHIO, START + 12] == 8
    assert codes(scenario) == []


def test_years_far_from_the_start_of_the_stress_get_a_warning(read):
    assert codes(read("year,prices\n2025,-10\n")) == ["scenario_of_other_years"]


def test_a_path_only_for_states_with_no_loans_gets_a_warning(read):
    assert codes(read("year,state,prices\n1,NV,-10\n")) == ["scenario_states_absent"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,prices\n1,-10\n2,lots\n", "line 3.*not a number"),
        ("year,prices\n1,-10\n2,n/a\n", "line 3.*not a number"),
        ("year,prices\n1,-0.1\n", "line 2.*in percent"),
        ("year,prices\n1,90\n", "line 2.*from -80 to 50"),
        ("year,prices\n1,-10\n1,-5\n", "line 3.*an earlier row"),
        ("year,prices\n0,-10\n", "line 2.*years are 1 to 50"),
        ("year,prices\n1,-10\n2025,-10\n", "line 3.*years are 1 to 50"),
        ("year,prices\n1,-10\n,-10\n", "line 3.*every row needs one"),
        ("year,state,prices\n1,ZZ,-10\n", "line 2.*not a state"),
        ("year,prices,unemplyment\n1,-10,8\n", "line 1.*'unemplyment' is unknown"),
        ("year,state,mortgage rate\n1,CA,9\n", "line 2.*the rate is the nation's"),
        ("year,prices\n20255,-10\n", "line 2.*years are 1 to 50"),
        ("year,state\n1,CA\n", "line 1.*nothing changes"),
        ("year,prices\n", "has no rows"),
        ("a,b\n1,2\n", "holds no scenario"),
        ("Scenario Name,Date\nAdverse,2024 Q1\n", "no column named"),
        (FED + "Actual,2023 Q4,3.7,7.3,300\n", "Federal Reserve's history"),
    ],
)
def test_a_malformed_scenario_is_refused_with_its_place_and_cause(read, text, said):
    with pytest.raises(InputError, match=f"mine.csv.*{said}"):
        read(text)


@pytest.mark.parametrize(
    ("names", "prices", "said"),
    [
        (["repeat2007"], [], "Did you mean 'repeat_2007'"),
        ([], [-0.2], "in percent"),
        ([], [-100], "under 100%"),
    ],
)
def test_a_mistaken_option_is_refused(names, prices, said):
    with pytest.raises(InputError, match=said):
        chosen_scenarios(names, prices, None)


def test_a_federal_reserve_scenario_starts_from_the_history_beside_it(read, tmp_path):
    text = FED + "Severely Adverse,2022 Q1,6,3,180\nSeverely Adverse,2022 Q2,9,2.5,150\n"
    assert codes(read(text)) == ["scenario_start_estimated"]
    (tmp_path / "2022-Table_2A_Historic_Domestic.csv").write_text(
        FED + "Actual,2021 Q4,4,3.5,200\n"
    )
    scenario = read(text)
    assert (scenario.name, codes(scenario)) == ("severely_adverse_2022", [])
    assert (changes(scenario, 3)["OH"], changes(scenario, 6)["CA"]) == pytest.approx((-0.1, -0.25))
    paths = scenario.paths(ACTUAL, START)[0]
    assert np.diff(paths.unemployment[OHIO, [START, START + 6]]) == pytest.approx(5)
    assert np.diff(paths.mortgage_rates[[START, START + 6]]) == pytest.approx(-1)
