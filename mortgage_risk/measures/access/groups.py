"""One year's rates by race, channel, purpose, place and definition of a low credit profile."""

from collections.abc import Mapping, Sequence

import polars as pl

from mortgage_risk.measures.access import channels, withholding
from mortgage_risk.measures.access.demand import Z
from mortgage_risk.measures.access.estimates import borrower_shares
from mortgage_risk.measures.access.profiles import PUBLISHED
from mortgage_risk.measures.access.rates import denial_rates, with_demand, with_intervals
from mortgage_risk.measures.access.scope import Register, matched_scope, with_survey
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.settings import AccessSettings, EvidenceSettings
from mortgage_risk.vocabulary import PURPOSES, RACES


class Year:
    """`sums` are the reweighted match, and `denials` the counts by channel and purpose."""

    def __init__(
        self,
        sums: pl.DataFrame,
        rates: pl.DataFrame,
        denials: pl.DataFrame,
        register: Register,
        settings: AccessSettings,
        evidence: EvidenceSettings,
    ) -> None:
        self._sums, self._settings, self._evidence = sums, settings, evidence
        self._register, self._scope = register, matched_scope(register, sums, settings)
        overall = rates.filter(channel="all").select(
            ratio(
                pl.col("originations") * pl.col("hmda_match_rate"),
                pl.col("loans") * pl.col("loan_match_rate"),
            )
        )
        self._records_per_loan = (overall.item() if overall.height else None) or 1.0
        self._denials = channels.with_conventional_denials(denials).filter(
            pl.col("purpose").is_in([*PURPOSES, "all"])
        )

    def access(self, demand: pl.DataFrame) -> pl.DataFrame:
        """`demand` has the year's share for each race, and no rows if no wave is near."""
        borrowers = pl.col("lcp_borrower_share") * pl.col("represented")
        in_all = borrowers.filter(channel="all").first().over("race", "purpose")
        return with_demand(self._by_channel(self._denials, PUBLISHED), demand, Z).with_columns(
            lcp_lending_share=ratio(borrowers, in_all).clip(0, 1),
            basis=pl.lit("matched"),
            scope=pl.lit(with_survey(self._scope, self._register)),
            withheld=pl.coalesce("withheld", withholding.demand_reason(not demand.is_empty())),
        )

    def by_definition(self, definitions: Sequence[str]) -> pl.DataFrame:
        denials = self._denials.filter(purpose="all")
        return pl.concat(
            self._by_channel(denials, name).with_columns(definition=pl.lit(name))
            for name in definitions
        )

    def by_area(self, denials: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        """`denials` has the counts by `state` and by `cbsa`."""
        least = self._evidence.min_area_loans
        areas = pl.concat(
            self._rates(counts.filter(pl.col(kind) != "all"), [kind], PUBLISHED, least)
            .rename({kind: "area"})
            .with_columns(area_type=pl.lit(kind))
            for kind, counts in denials.items()
        )
        return _explained(areas)

    def _by_channel(self, denials: pl.DataFrame, definition: str) -> pl.DataFrame:
        least, within = self._evidence.min_effective_loans, ["race", "purpose"]
        rates = self._rates(denials, ["channel", "purpose"], definition, least)
        rates = channels.investor_rates(rates, within)
        return _explained(channels.investor_intervals(rates, within, Z))

    def _rates(
        self, denials: pl.DataFrame, by: list[str], definition: str, least_loans: int
    ) -> pl.DataFrame:
        key = ["race", *by]
        shares = borrower_shares(
            self._sums, key, definition, self._records_per_loan, self._settings, least_loans
        )
        # A group with applications and no loans has no shares, and keeps its row.
        groups = (
            denials.filter(pl.col("race").is_in([*RACES, "all"]))
            .join(shares, on=key, how="left")
            .with_columns(
                pl.col("matched", "effective_loans").fill_null(0),
                scope=pl.lit(self._scope),
                withheld=pl.when(pl.col("matched").is_null())
                .then(pl.lit(withholding.TOO_FEW))
                .otherwise("withheld"),
            )
        )
        return with_intervals(denial_rates(groups), Z)


def _explained(rates: pl.DataFrame) -> pl.DataFrame:
    return rates.with_columns(withheld=pl.coalesce("withheld", withholding.denial_reason()))
