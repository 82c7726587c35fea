"""The true risk of the outstanding loans that a scope describes."""

import re
from datetime import date

import polars as pl

from mortgage_risk.demo.economy import BOOMS, log_prices
from mortgage_risk.measures.economy import scheduled_share
from mortgage_risk.measures.outstanding import published
from mortgage_risk.measures.outstanding.model import Designs
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.vocabulary.codes import INVESTOR_OF_SEGMENT
from trial.cuts import Holding
from trial.nation import age_at, nation, scale
from trial.reading import populations, states_named

MONTHS = {"2007Q1": date(2007, 1, 1), "2008Q3": date(2008, 7, 1), "2013Q1": date(2013, 1, 1)}


def true_stock(holding: Holding, scope: str, quarter: str) -> pl.DataFrame:
    """The loans with their `default_probability`, and their true balance as `weight`."""
    month, parts = MONTHS[quarter], []
    for label in scope.split("; "):
        spans = re.findall(r"(\d{4})(?:-(\d{4}))?", label)
        years = [year for a, b in spans for year in range(int(a), int(b or a) + 1)]
        for words in populations(label):
            name = words.source or f"tape_{words.segment}"
            (source,) = (one for one in holding.sources if one.name == name)
            held = source.loans.filter(_is_outstanding(month))
            whole = held if words.source else nation().filter(segment=words.segment)
            for year in years:
                loans = whole.filter(_is_outstanding(month), states_named(label), year=year)
                size = held.filter(year=year).height
                if "each loan counted once" not in scope and words.segment:
                    everywhere = nation().filter(_is_outstanding(month), segment=words.segment)
                    size = scale(year) * everywhere.filter(year=year).height
                parts.append(
                    loans.with_columns(weight=size / max(loans.height, 1), source=pl.lit(name))
                )
    return _rated(pl.concat(parts), month)


def _is_outstanding(month: date) -> pl.Expr:
    return age_at(month).is_between(0, pl.col("life"), "left")


def _rated(loans: pl.DataFrame, month: date) -> pl.DataFrame:
    # On the simulation's clock a whole year is its middle, where its price index stands.
    age, now = age_at(month), month.year + (month.month - 6.5) / 12
    booms = loans["state"].replace_strict(BOOMS, return_dtype=pl.Float64).to_numpy()
    made = loans.select(now - age / 12).to_series().to_numpy()
    growth = pl.Series(log_prices(0 * made + now, booms) - log_prices(made, booms)).exp()
    late = age - pl.col("trouble") + 1
    stock = loans.with_columns(
        age=age,
        weight=pl.col("weight") * pl.col("loan_amount") * scheduled_share(age),
        current_ltv=pl.col("ltv") * scheduled_share(age) / growth,
        months_late=pl.when(late.is_between(1, pl.col("worst"))).then(late).otherwise(0),
        investor=pl.col("segment").replace_strict(INVESTOR_OF_SEGMENT),
        product=pl.when("balloon")
        .then(pl.lit("other"))
        .when(rate_type="fixed")
        .then(pl.lit("fixed"))
        .when(pl.col("fixed_period_months") > 12)
        .then(pl.lit("hybrid"))
        .otherwise(pl.lit("arm")),
    )
    chances = Designs(stock).default_probabilities(
        published.outstanding_logits(), OutstandingSettings()
    )
    return stock.with_columns(default_probability=chances)
