"""What a simulated loan's home would cost to take, and what its sale would bring in."""

import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.economy import BOOMS, log_prices
from mortgage_risk.measures.economy import scheduled_share

_SALE_SHARE, _SALE_SPREAD = 0.6, 0.25  # of the home's indexed value, and the spread of its log
_COVERAGE = 0.25  # of the claim, on a loan with an LTV above 80


def with_losses(loans: pl.DataFrame) -> pl.DataFrame:
    """The loans with the costs and proceeds of a sale at the end of their `life`."""
    made = pl.col("origination_date").dt
    years = loans.select(made.year() + (made.month() - 6.5) / 12).to_series().to_numpy()
    boom = loans["state"].replace_strict(BOOMS, default=0.0).to_numpy()
    growth = log_prices(years + loans["life"].to_numpy() / 12, boom) - log_prices(years, boom)
    luck = generator("demo", "sales", loans.height).normal(0, _SALE_SPREAD, loans.height)
    amount = pl.col("loan_amount")
    value = 100 * amount / pl.col("ltv") * pl.lit(pl.Series(growth + luck)).exp()
    claim = 1.15 * amount * scheduled_share(pl.col("life"))
    proceeds = pl.min_horizontal(_SALE_SHARE * value, claim)
    insurance = pl.min_horizontal(_COVERAGE * claim, claim - proceeds) * (pl.col("ltv") > 80)
    amounts = {
        "legal": 3500 + 0.005 * amount,
        "upkeep": 4000 + 0.02 * amount,
        "taxes": 0.025 * amount,
        "sale_proceeds": proceeds,
        "insurance": insurance,
    }
    return loans.with_columns(dollars.round(2).alias(name) for name, dollars in amounts.items())
