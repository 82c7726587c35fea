from datetime import date

import numpy as np
import polars as pl
import pytest
from lives import random_loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.measures.life.published import shipped_series
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.losses.expected_losses import Models, expected_losses
from mortgage_risk.measures.losses.fitting import choose_severity
from mortgage_risk.measures.losses.scenarios import named_scenario
from mortgage_risk.measures.losses.severity import Severity, shipped_rows
from mortgage_risk.measures.stressed_default.tables import METRO_CODES

DEFAULTED, SOLD = date(2009, 7, 1), date(2010, 7, 1)


def defaults_and_sales(count, seed):
    """Unlike the shipped model's: nine in ten are sold within a year, for 85% of the index."""
    random = np.random.default_rng(seed)
    prices = (
        shipped_series().filter(series="house_prices").pivot("day", index="area", values="value")
    )
    growth = dict(prices.select("area", pl.col("2010-01-01") / pl.col("2007-01-01")).rows())
    loans = random_loans(count, seed).with_columns(
        origination_date=date(2007, 7, 1),
        **{"segment": pl.lit("enterprise"), "term_months": 360, "interest_rate": 6.35},
        mortgage_insurance_percent=30.0 * (pl.col("ltv") > 85),
        unforborne_default_month=DEFAULTED,
        observed_through=date(2020, 1, 1),
    )
    balance, value = pl.col("sold_balance"), 100 * pl.col("loan_amount") / pl.col("ltv")
    spread = pl.Series(random.lognormal(-(0.2**2) / 2, 0.2, count))
    claim = balance + pl.col("interest") + pl.col("costs")
    loss = claim - pl.col("sale_proceeds")
    sales = (
        loans.with_columns(sold=SOLD, sold_balance=0.976 * pl.col("loan_amount"), make_whole=0.0)
        .with_columns(interest=balance * 18 * 0.005, costs=5000 + 0.08 * balance)
        .with_columns(
            sale_proceeds=pl.min_horizontal(
                claim, 0.85 * value * pl.col("state").replace_strict(growth) * spread
            )
        )
        .with_columns(
            insurance=0.5
            * pl.min_horizontal(loss, claim * pl.col("mortgage_insurance_percent") / 100)
        )
        .with_columns(net_loss=loss - pl.col("insurance"), other_proceeds=0.0)
        .filter(random.random(count) < 0.9)
        .select(
            "source", "loan_id", pl.exclude(loans.columns), origination_quarter=pl.lit("2007Q3")
        )
    )
    return pl.concat([CLEANED_LOANS.empty(), loans], how="diagonal_relaxed"), sales


def fitted(loans, sales, **settings):
    (rows,) = choose_severity(
        *(sales.lazy(), loans.lazy(), METRO_CODES.empty(), ECONOMIC_SERIES.empty().lazy()),
        *(LifeSettings(**settings), EvidenceSettings()),
    )
    return rows.frame


def test_a_fit_on_ones_own_sales_predicts_the_losses_of_others():
    severity = Severity.of(fitted(*defaults_and_sales(3000, seed=0)))
    assert severity.unpaid_months == pytest.approx(18)
    assert (severity.cost_share, severity.fixed_cost) == pytest.approx(
        (0.08, 5000 * 1.025**2), 1e-3
    )
    assert severity.insurance_collected == pytest.approx(0.5, abs=0.05)
    assert severity.recourse < 0.03

    loans, sales = defaults_and_sales(3000, seed=1)

    def predicted(model):
        models, late = Models.shipped()._replace(severity=model), loans.with_columns(months_late=6)
        losses = expected_losses(
            late, models, [named_scenario("actual")], DEFAULTED, EvidenceSettings()
        )
        return losses.loans["expected_loss"].sum() / sales["net_loss"].sum()

    assert predicted(severity) == pytest.approx(1, abs=0.05)
    assert abs(predicted(Models.shipped().severity) - 1) > 0.1


def test_recent_defaults_do_not_show_how_many_end_in_a_sale():
    loans, sales = defaults_and_sales(700, seed=0)
    rows = fitted(loans.with_columns(observed_through=date(2012, 1, 1)), sales)
    assert rows.filter(basis="calibrated")["term"].str.starts_with("sale_").to_list() == [True] * 3


@pytest.mark.parametrize("settings", [{"min_events": 700}, {"model": "shipped"}])
def test_the_shipped_model_serves_for_too_few_sales_or_by_a_setting(settings):
    assert fitted(*defaults_and_sales(700, seed=0), **settings).equals(shipped_rows())
