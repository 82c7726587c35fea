"""One year's rates by race, channel, purpose, place and definition of a low credit profile."""

from collections.abc import Mapping, Sequence

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.access import channels, withholding
from mortgage_risk.measures.access.borrower_shares import borrower_shares, records_per_loan
from mortgage_risk.measures.access.credit_profiles import PUBLISHED
from mortgage_risk.measures.access.demand import Z
from mortgage_risk.measures.access.rates import denial_rates, with_demand, with_intervals
from mortgage_risk.measures.access.scope import Register, matched_channels, matched_scope
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.vocabulary.codes import PURPOSES, RACES
from mortgage_risk.vocabulary.geography import STATES


class Year:
    """One year's rates, from the reweighted match (`sums`), its match `rates` and `denials`."""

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
        self._register, self._channels = register, matched_channels(sums)
        self._scope = matched_scope(register, self._channels, evidence)
        self._records_per_loan = records_per_loan(rates)
        self._denials = channels.with_conventional_denials(denials).filter(
            pl.col("purpose").is_in([*PURPOSES, "all"])
        )

    def access(self, demand: pl.DataFrame) -> pl.DataFrame:
        """The rates, given the year's `demand` share by race, which has no rows without a wave."""
        is_national = self._register.is_national(self._evidence)
        rates = self._by_channel(self._denials, PUBLISHED)
        return with_progression(rates, demand, is_national).with_columns(
            basis=pl.lit("matched"), part_year=None
        )

    def by_definition(self, definitions: Sequence[str]) -> pl.DataFrame:
        denials = self._denials.filter(purpose="all")
        return pl.concat(
            self._by_channel(denials, name).with_columns(definition=pl.lit(name))
            for name in definitions
        )

    def by_area(self, denials: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
        """The rates of each state and metro area, from `denials` by `state` and by `cbsa`."""
        min_loans = self._evidence.min_area_loans
        areas = pl.concat(
            self._rates(counts.filter(pl.col(kind) != "all"), [kind], PUBLISHED, min_loans)
            .with_columns(scope=self._area_scope(kind), area_type=pl.lit(kind))
            .rename({kind: "area"})
            for kind, counts in denials.items()
        )
        return _with_denial_reason(areas)

    def _area_scope(self, kind: str) -> pl.Expr:
        """Only its own states' records bear on an area, and a metro area may lack some of them."""
        if kind == "state":
            areas = [(state, [state]) for state in STATES]
        else:
            areas = self._sums.drop_nulls(kind).group_by(kind).agg(pl.col("state").unique()).rows()
        scopes = {
            area: str(matched_scope(self._register.within(states), self._channels, self._evidence))
            for area, states in areas
        }
        return pl.col(kind).replace_strict(
            scopes, default=pl.lit(str(self._scope)), return_dtype=pl.String
        )

    def _by_channel(self, denials: pl.DataFrame, definition: str) -> pl.DataFrame:
        min_loans = self._evidence.min_effective_loans
        rates = self._rates(denials, ["channel", "purpose"], definition, min_loans)
        return with_investor_channels(rates).with_columns(**self._scope.columns())

    def _rates(
        self, denials: pl.DataFrame, by: list[str], definition: str, least_loans: int
    ) -> pl.DataFrame:
        key = ["race", *by]
        shares = borrower_shares(
            self._sums,
            by=key,
            value=definition,
            sharing=self._records_per_loan,
            settings=self._settings,
            least_loans=least_loans,
        )
        # A group with applications and no loans has no shares, and keeps its row.
        groups = (
            denials.filter(pl.col("race").is_in([*RACES, "all"]))
            .join(shares, on=key, how="left")
            .with_columns(
                pl.col("matched", "effective_loans").fill_null(0),
                withheld=pl.when(pl.col("matched").is_null())
                .then(pl.lit(withholding.TOO_FEW_MATCHES))
                .otherwise("withheld"),
            )
        )
        return with_intervals(denial_rates(groups), Z)


def with_investor_channels(rates: pl.DataFrame) -> pl.DataFrame:
    """One year's real denial rates, with those of `gse` and `pp` by their own equation."""
    within = ["race", "purpose"]
    corrected = channels.investor_intervals(channels.investor_rates(rates, within), within, Z)
    return _with_denial_reason(corrected)


def with_progression(rates: pl.DataFrame, demand: pl.DataFrame, is_national: bool) -> pl.DataFrame:
    """Add DAPR, DOPR and each channel's shares to one year's real denial rates.

    The survey cannot be cut to a place or a lender, so only the nation has a deter rate.
    """
    applicants = pl.col("lcp_applicant_share") * pl.col("applications")
    return with_demand(rates, demand if is_national else demand.clear(), Z).with_columns(
        lcp_lending_share=_channel_share(pl.col("lcp_borrower_share") * pl.col("represented")),
        lcp_application_share=pl.when(~channels.HAS_INVESTOR).then(_channel_share(applicants)),
        withheld=pl.coalesce(
            "withheld", withholding.demand_reason(is_national, has_wave=not demand.is_empty())
        ),
    )


def _channel_share(count: pl.Expr) -> pl.Expr:
    """Table 4: a channel's part of its race and purpose's `count`."""
    return ratio(count, count.filter(channel="all").first().over("race", "purpose")).clip(0, 1)


def _with_denial_reason(rates: pl.DataFrame) -> pl.DataFrame:
    return rates.with_columns(withheld=pl.coalesce("withheld", withholding.denial_reason()))
