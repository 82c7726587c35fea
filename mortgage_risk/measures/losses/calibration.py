"""Calibrates the shipped severity model to Fannie Mae's published tables.

Those give totals for each vintage, and no loans. So Freddie Mac's defaulted loans of the same
vintages stand in for Fannie Mae's, and the life model says when each is likely to have defaulted.
"""

from dataclasses import asdict, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import least_squares

from mortgage_risk.arrays.groups import Floats, floats
from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.paths import Paths, month_of
from mortgage_risk.measures.life.projection import prepared, walk
from mortgage_risk.measures.life.terms import completed
from mortgage_risk.measures.losses.cover import Cover, with_cover
from mortgage_risk.measures.losses.severity import SERVICING_FEE, TERMS, Sales, Severity
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL
from mortgage_risk.store.printed_tables import printed_table
from mortgage_risk.vocabulary.codes import RELIEF

VINTAGES = (2000, 2002, 2004, 2006, 2010, 2012, 2014)  # the others are left to judge it
SALES_VINTAGE = 2009
BANDS = {"loan_amount": (100_000, 150_000, 200_000, 300_000), "cltv": (60, 70, 80, 90, 95)}
_LAST_DEFAULT, _LAST_SALE = month_of(date(2022, 9, 1)), month_of(date(2023, 6, 1))
_MOST_LOANS = 1500  # of a vintage
# The tables cannot tell these from the other terms. docs/models.md gives the reason for each.
_ASSUMED = {"proceeds_spread": 0.35, "cost_share": 0.04, "insurance_collected": 0.8}
# Where the search starts.
_SEARCHED = {
    **{"sale_intercept": 0, "sale_ltv": 1, "sale_equity_since_2009": 0, "fixed_cost": 5000},
    **{"proceeds_intercept": -0.6, "proceeds_size": 0, "proceeds_original_ltv": 0},
}
_YEAR = pl.col("origination_date").dt.year()


def fannie_mae_losses() -> pl.DataFrame:
    return printed_table(f"{__package__}.published", "fannie_mae_losses")


class _Defaults(NamedTuple):
    """Some defaulted loans. The arrays are loans by the quarters in which each may have been."""

    sales: Sales
    cover: Cover
    loans: pl.DataFrame
    defaulted: Floats  # dollars, with forbearance
    at_risk: Floats  # chances, without it, and only where a sale would be in Fannie Mae's tables

    @classmethod
    def of(cls, loans: pl.DataFrame, paths: Paths, severity: Severity) -> "_Defaults":
        model = shipped_model()
        loans = with_cover(completed(loans.sort("loan_id"), paths))
        loans = loans.gather_every(-(-loans.height // _MOST_LOANS))
        starts, late = prepared(loans, model, paths)
        quarters = (_LAST_DEFAULT - int(starts.made.min())) // 3
        counted, life = (
            walk(starts, late, model.matrix(one), paths, quarters) for one in (True, False)
        )
        sales = severity.sales(starts, life, paths, 0 * starts.age)
        ever = counted.default.sum(axis=1, keepdims=True)
        valued = loans.with_columns(original_value=100 * pl.col("loan_amount") / pl.col("ltv"))
        return cls(
            sales,
            Cover.of(valued, severity),
            loans,
            counted.default / ever * life.balance,
            life.default / ever * (sales.month <= _LAST_SALE),
        )

    def parts(self, severity: Severity) -> tuple[Floats, dict[str, Floats]]:
        """The chance of each sale, and its parts in dollars."""
        sales = self.sales
        claim, log_proceeds = severity.claim(sales), severity.log_proceeds(sales)
        loss = severity.shortfall(claim, log_proceeds)
        insurance = self.cover.paid(severity, sales, claim, log_proceeds, loss)
        shares = {
            "balance": np.ones(1),
            "costs": severity.costs(sales),
            "proceeds": claim - loss,
            "insurance": insurance,
            "net_loss": (loss - insurance) * (1 - severity.recourse),
        }
        sold = self.at_risk * severity.sale_chance(sales)
        return sold, {name: sold * sales.balance * share for name, share in shares.items()}

    def misses(self, severity: Severity, published: dict[str, float]) -> list[float]:
        """In shares of the balance. Before 2006 a vintage's own parts are not published."""
        sums = {name: part.sum() for name, part in self.parts(severity)[1].items()}
        sold = sums["balance"] / self.defaulted.sum()
        misses = [sold - published["default_upb_m"] / published["d180_upb_m"]]
        if published["severity_pct"] is None:
            rate, orig = published["loss_rate_pct"], published["original_upb_m"]
            # A rate that is printed to a tenth of a point says little if it is small.
            miss = (
                sums["net_loss"] / sums["balance"] - rate / 100 * orig / published["default_upb_m"]
            )
            return [*misses, min(rate, 1) * miss]
        percents = {
            "costs": published["expenses_pct"] - published["other_proceeds_pct"],
            "proceeds": published["net_sales_pct"],
            "insurance": published["credit_enhancement_pct"],
            "net_loss": published["severity_pct"],
        }
        return misses + [sums[name] / sums["balance"] - one / 100 for name, one in percents.items()]

    def by_band(self, severity: Severity) -> Floats:
        sold, parts = self.parts(severity)
        return _by_band(self.loans, sold.sum(axis=1), parts["net_loss"].sum(axis=1))


def _by_band(loans: pl.DataFrame, sales: Floats, loss: Floats) -> Floats:
    """Each band's loss over the original amount of its sold loans, less that of all the loans."""
    amount = sales * floats(loans["loan_amount"])
    bands = (np.searchsorted(ends, floats(loans[name])) for name, ends in BANDS.items())
    rates = np.concatenate([np.bincount(band, loss) / np.bincount(band, amount) for band in bands])
    return np.asarray(rates - loss.sum() / amount.sum())


def calibrate(loans: pl.DataFrame, series: pl.DataFrame, sales: pl.DataFrame) -> pl.DataFrame:
    """The rows of `severity_model`, by least squares.

    `loans` are Freddie Mac's samples. `sales` are its sold loans of SALES_VINTAGE, each with its
    `net_loss`. They give the differences between BANDS, and not the level.
    """
    defaulted = loans.filter("defaulted_180").drop_nulls("ltv")
    paths = Paths.of(defaulted, series)
    like_fannie_maes = defaulted.filter(pl.col("purpose") != RELIEF)
    tables = fannie_mae_losses().filter(pl.col("year").is_in(VINTAGES))
    rates = like_fannie_maes.group_by(year=_YEAR.cast(pl.Int64)).agg(pl.mean("interest_rate"))
    monthly, dollars = (pl.col("interest_rate") - SERVICING_FEE) / 12, pl.col("default_upb_m")
    before_recourse = pl.col("severity_pct") + pl.col("make_whole_pct")
    direct = (
        tables.drop_nulls()
        .join(rates, on="year")
        .select(
            unpaid_months=(pl.col("interest_pct").dot(dollars) / monthly.dot(dollars)).round(),
            recourse=pl.col("make_whole_pct").dot(dollars) / before_recourse.dot(dollars),
        )
    )
    first = Severity(**_ASSUMED, **_SEARCHED, **direct.row(0, named=True))
    vintages = [
        (_Defaults.of(like_fannie_maes.filter(_YEAR.eq(row["year"])), paths, first), row)
        for row in tables.iter_rows(named=True)
    ]
    like_sales = _Defaults.of(defaulted.filter(_YEAR.eq(SALES_VINTAGE)), paths, first)
    by_band = _by_band(sales, np.ones(sales.height), floats(sales["net_loss"]))

    def model(values: Floats) -> Severity:
        return replace(first, **dict(zip(_SEARCHED, values.tolist(), strict=True)))

    def misses(values: Floats) -> Floats:
        severity = model(values)
        of_vintages = (defaults.misses(severity, row) for defaults, row in vintages)
        return np.concatenate([*of_vintages, like_sales.by_band(severity) - by_band])

    found = least_squares(misses, list(_SEARCHED.values()), x_scale="jac", ftol=1e-6)
    values = asdict(model(found.x))
    rows = [
        (t, round(values[t], 3), "assumed" if t in _ASSUMED else "calibrated", None) for t in TERMS
    ]
    return pl.DataFrame(rows, SEVERITY_MODEL.schema, orient="row")
