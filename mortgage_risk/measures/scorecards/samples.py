"""The loans that a market's model is fitted on, and the fifth of them that is held out."""

from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.loans.places import with_metro
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.economy import Economy
from mortgage_risk.measures.scorecards import model
from mortgage_risk.seeding import fixed_hash

# A loan's place in the holdout, and in a sample, depends on its id alone.
_NUMBER = fixed_hash(pl.col("loan_id"), seed=20)
IS_HELD_OUT = _NUMBER % 5 == 0


@dataclass(frozen=True)
class Purchases:
    """The weighted purchase loans of every market, and the economy that they went through."""

    loans: pl.LazyFrame
    economy: Economy

    @classmethod
    def of(
        cls,
        cleaned_loans: pl.LazyFrame,
        cohorts: pl.DataFrame,
        source_weights: pl.DataFrame,
        metro_codes: pl.DataFrame,
        economy: Economy,
    ) -> "Purchases":
        usable = with_usable_outcomes(cleaned_loans, cohorts)
        loans = with_metro(with_weights(usable, source_weights, "scale"), metro_codes)
        return cls(loans.filter(purpose="purchase").drop_nulls(["ltv", "loan_amount"]), economy)

    def sample(self, market: str, keep: pl.Expr, most: int) -> pl.DataFrame:
        """A market's loans, or a random `most` of them that each `stands_for` several."""
        loans = self.loans.filter(keep, market == model.MARKET)
        share = min(most / max(loans.select(pl.len()).collect().item(), 1), 1)
        sample = loans.filter(share * 10**6 > _NUMBER // 5 % 10**6).collect()
        return model.with_economy(sample.sort("loan_id", "source"), self.economy).with_columns(
            stands_for=1 / share, year=pl.col("origination_date").dt.year()
        )
