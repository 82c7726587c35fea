"""The shipped models, on their own state series, beside published and real losses."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from loss_vintages import by_band, by_vintage, walked

from mortgage_risk import api
from mortgage_risk.measures.losses.calibration import BANDS
from mortgage_risk.questions.stress.scenario_files import chosen_scenarios
from mortgage_risk.vocabulary.codes import RELIEF


@cache
def vintage(real, year):
    loans = api.read_loans(real / f"history/sample_{year}.parquet").gather_every(5)
    purpose = pl.when("relief_refinance").then(pl.lit(RELIEF)).otherwise("purpose")
    return walked(loans.with_columns(purpose=purpose))


@pytest.mark.parametrize(
    ("year", "published"),
    [
        (2001, pytest.approx(0.2, abs=0.2)),
        (2005, pytest.approx(2.4, rel=1 / 3)),
        (2007, pytest.approx(3.7, rel=1 / 3)),
        (2009, pytest.approx(0.2, abs=0.2)),
        (2012, pytest.approx(0.0, abs=0.2)),
    ],
)
def test_a_vintage_loses_about_what_fannie_mae_published(real, year, published):
    assert by_vintage(vintage(real, year)).filter(year=year)["model"].item() == published


@pytest.mark.parametrize("column", BANDS)
def test_losses_rise_and_fall_between_bands_as_those_of_2009_do(real, column):
    sales = real / "losses/freddie_2009_losses.csv"
    bands = by_band(vintage(real, 2009), sales, column, BANDS[column])
    assert np.sign(np.diff(bands["model"])).tolist() == np.sign(np.diff(bands["actual"])).tolist()


def test_the_severely_adverse_scenario_of_2024_falls_as_the_federal_reserve_said(real):
    (path,) = real.glob("market/economy/*Severely_Adverse*")
    (scenario,) = chosen_scenarios([path], [], None)
    assert "fall by 36% at most" in scenario.description
    assert "rises by 6.3 points" in scenario.description
