"""One year's rates by race, channel, purpose, place and definition of a low credit profile."""

from collections.abc import Mapping, Sequence

import polars as pl

from mortgage_risk.measures.access.demand import Z
from mortgage_risk.measures.access.estimates import borrower_shares
from mortgage_risk.measures.access.profiles import PUBLISHED
from mortgage_risk.measures.access.rates import denial_rates, with_demand, with_intervals
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.settings import AccessSettings
from mortgage_risk.vocabulary import CONVENTIONAL, PURPOSES, RACES


class Year:
    """`sums` are the reweighted match, and `denials` the counts by channel and purpose."""

    def __init__(
        self,
        sums: pl.DataFrame,
        rates: pl.DataFrame,
        denials: pl.DataFrame,
        settings: AccessSettings,
    ) -> None:
        self._sums, self._settings = sums, settings
        overall = rates.filter(channel="all").select(
            ratio(
                pl.col("originations") * pl.col("hmda_match_rate"),
                pl.col("loans") * pl.col("loan_match_rate"),
            )
        )
        self._records_per_loan = (overall.item() if overall.height else None) or 1.0
        # An application has no investor, so both conventional channels have one denial rate.
        conventional = denials.filter(channel=CONVENTIONAL)
        self._denials = pl.concat(
            [denials, *(conventional.with_columns(channel=pl.lit(name)) for name in ("gse", "pp"))]
        ).filter(pl.col("purpose").is_in([*PURPOSES, "all"]))

    def access(self, demand: pl.DataFrame) -> pl.DataFrame:
        rates = self._rates(self._denials, ["channel", "purpose"], PUBLISHED)
        borrowers = pl.col("lcp_borrower_share") * pl.col("represented")
        in_all = borrowers.filter(channel="all").first().over("race", "purpose")
        return with_demand(rates, demand, Z).with_columns(
            lcp_lending_share=ratio(borrowers, in_all).clip(0, 1), basis=pl.lit("matched")
        )

    def by_definition(self, definitions: Sequence[str]) -> pl.DataFrame:
        denials = self._denials.filter(purpose="all")
        return pl.concat(
            self._rates(denials, ["channel"], name).with_columns(definition=pl.lit(name))
            for name in definitions
        )

    def by_area(self, denials: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        """`denials` has the counts by `state` and by `cbsa`."""
        return pl.concat(
            self._rates(counts.filter(pl.col(kind) != "all"), [kind], PUBLISHED)
            .rename({kind: "area"})
            .with_columns(area_type=pl.lit(kind))
            for kind, counts in denials.items()
        )

    def _rates(self, denials: pl.DataFrame, by: list[str], definition: str) -> pl.DataFrame:
        key = ["race", *by]
        shares = borrower_shares(
            self._sums, key, definition, self._records_per_loan, self._settings
        )
        groups = denials.filter(pl.col("race").is_in([*RACES, "all"])).join(shares, on=key)
        return with_intervals(denial_rates(groups), Z)
