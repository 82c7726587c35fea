"""Loans as they stand on some day, whether a book's or the market's, and their losses."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.losses.expected_losses import HAS_ENDED, Losses, Models, expected_losses
from mortgage_risk.measures.losses.expected_losses import UNRATED as WHY_UNRATED
from mortgage_risk.measures.losses.scenarios import Scenario
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS
from mortgage_risk.vocabulary.notices import Notice

# A loan's `status`. A repeated row is no loan, and counts in no sum.
RATED, ENDED, UNRATED, REPEATED = "rated", "ended", "unrated", "repeated"
STATUS = pl.Enum([RATED, ENDED, UNRATED, REPEATED])
IS_RATED, IS_UNRATED = pl.col("status") == RATED, pl.col("status") == UNRATED
IS_OWED = IS_RATED | IS_UNRATED


@dataclass(frozen=True)
class Portfolio:
    """Its `loans` have what `expected_losses` reads, and a `loan_id`, `weight` and `status`.

    One that is unrated or repeated has a `reason`.
    """

    name: str  # as a sentence would call it
    loans: pl.DataFrame
    start: date | None  # None walks each loan from its origination
    own_columns: pl.DataFrame  # a user's, with a row for each loan
    notices: Sequence[Notice]
    simulated: bool

    @property
    def is_mostly_unrated(self) -> bool:
        """The rest is then no fair part of it: only the late loans may have had a known status."""
        dollars = pl.col("weight") * pl.coalesce("current_balance", "loan_amount")
        unrated, rated = (dollars.filter(which).sum() for which in (IS_UNRATED, IS_RATED))
        return bool(self.loans.select(unrated > rated).item())


def with_status(loans: pl.DataFrame, start: date | None, *reasons: pl.Expr) -> pl.DataFrame:
    """Add each loan's `status` and `reason`. Further `reasons` come after the model's own."""
    own = (pl.when(is_so).then(pl.lit(why)) for why, is_so in WHY_UNRATED.items())
    reason = (
        loans.with_columns(
            pl.col("term_months").fill_null(LOAN_DEFAULTS["term_months"]),
            as_of=pl.lit(start, pl.Date),
        )
        .select(reason=pl.when(~HAS_ENDED).then(pl.coalesce(*own, *reasons)))
        .to_series()
    )
    status = pl.coalesce(
        pl.when(HAS_ENDED).then(pl.lit(ENDED)),
        pl.when(reason.is_null()).then(pl.lit(RATED)),
        pl.lit(UNRATED),
    )
    return loans.with_columns(reason, status=status.cast(STATUS))


class LossModel(NamedTuple):
    models: Models
    evidence: EvidenceSettings

    def losses(
        self, loans: pl.DataFrame, scenarios: Sequence[Scenario], start: date | None
    ) -> Losses:
        """A loan with a `reason` loses its date, so that it gets no figures and keeps its row."""
        deciding = pl.col("origination_date", "current_balance", "ending")
        walked = loans.with_columns(pl.when(pl.col("reason").is_null()).then(deciding))
        return expected_losses(walked, self.models, scenarios, start, self.evidence)


def by_scenario(loans: pl.DataFrame, losses: Losses) -> dict[str, pl.DataFrame]:
    """Each scenario's figures, with a row for every one of the loans.

    An unrated loan has only a `balance`, which is its original one if it has no other.
    """
    stated = loans.select(pl.when(IS_UNRATED).then(pl.coalesce("current_balance", "loan_amount")))
    added = (pl.col("balance").fill_null(stated.to_series()), *loans["status", "weight"])
    return {
        rows["scenario"][0]: rows.drop("scenario", "reason").with_columns(added)
        for rows in losses.loans.iter_slices(loans.height)
    }
