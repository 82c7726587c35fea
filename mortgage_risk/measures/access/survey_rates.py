"""The rates with no match: HMDA's denials, NSMO's borrowers and the consumer survey's demand.

NSMO gives each borrower's race beside the loan's score, CLTV and DTI, which is what the paper's
match is for.
"""

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures import rubin
from mortgage_risk.measures.access import channels
from mortgage_risk.measures.access.credit_profiles import PUBLISHED, lcp_chances
from mortgage_risk.measures.access.demand import Z, demand_in
from mortgage_risk.measures.access.published import lcp_borrowers
from mortgage_risk.measures.access.rates import denial_rates, with_intervals
from mortgage_risk.measures.access.rates_by_group import with_investor_channels, with_progression
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.aggregates import with_total
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, CONVENTIONAL, MARKET, NSMO, RACES
from mortgage_risk.vocabulary.layouts import lacks

_KEY = ["race", "channel", "purpose"]
_FIRST_CASH_OUT_YEAR = 2018  # in HMDA
_BOTH_PURPOSES = {"purchase", "refinance"}
_NO_REGISTER = (
    "its borrowers are the nation's, so it needs the nation's denials: add HMDA's whole registers "
    "of every state for this year"
)
_NO_APPLICATIONS = (
    "HMDA's files lack some or all of this group's applications: add registers with every purpose "
    "and loan type, and with race and ethnicity"
)


def access_from_surveys(
    loans: pl.DataFrame,
    scopes: pl.DataFrame,
    denials: pl.DataFrame,
    lcp_demand: pl.DataFrame,
    settings: AccessSettings,
    evidence: EvidenceSettings,
) -> list[pl.DataFrame]:
    """The rows of `access` for each year in which NSMO's `loans` are of every channel."""
    markets = scopes.filter(figures.UNSUPPORTED.is_null(), segments=MARKET)
    years = []
    # Only the refinances' scope can differ from the others of its year.
    for market in (
        markets.sort("period", pl.col("purpose") == "refinance", "purpose")
        .unique("period", keep="first", maintain_order=True)
        .to_dicts()
    ):
        year = int(market["period"])
        shares = borrower_shares(loans.filter(year=year), year, settings, evidence)
        register = denials.filter("national", year=year)
        rates = with_investor_channels(_with_denials(shares, register))
        years.append(
            with_progression(rates, demand_in(year, lcp_demand, settings), is_national=True)
            .with_columns(year=year, basis=pl.lit(NSMO))
            .with_columns(
                scope=pl.lit("; ".join([market["scope"], *register["scope"].head(1)])),
                national=market["national"] and not register.is_empty(),
                part_year=pl.lit(market["part_year"], pl.String),
            )
        )
    return years


def borrower_shares(
    loans: pl.DataFrame, year: int, settings: AccessSettings, evidence: EvidenceSettings
) -> pl.DataFrame:
    """One year's LCP share of borrowers by race, channel and purpose, each also as `all`."""
    if settings.owner_occupied_only:
        loans = loans.filter(occupancy="owner")
    table = lcp_borrowers().with_columns(definition=pl.lit(PUBLISHED))
    purpose = pl.col("purpose")
    borrowers = loans.select(
        "race",
        "weight",
        channel=pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String),
        purpose=purpose.replace("cash_out", "refinance")
        if year < _FIRST_CASH_OUT_YEAR
        else purpose,
        is_low=lcp_chances(loans.with_row_index("row"), table)[PUBLISHED],
    )
    groups = with_total(channels.with_pooled_channels(borrowers), "race")
    if set(borrowers["purpose"]) >= _BOTH_PURPOSES:  # or else it is an extract
        groups = with_total(groups, "purpose")
    if year >= _FIRST_CASH_OUT_YEAR and loans.select(lacks("cash_out").any()).item():
        groups = groups.remove(purpose="refinance")  # which in HMDA has no cash-outs
    estimate = rubin.mean_of_sums()
    shares = (
        groups.filter(pl.col("race").is_in([*RACES, "all"]))
        .group_by(_KEY)
        .agg(**rubin.sums(pl.col("is_low")))
        .filter(pl.col("w") > 0)
        .select(
            *_KEY,
            represented="w",
            effective_loans=figures.effective_loans(pl.col("w"), pl.col("ww")),
            lcp_borrower_share=estimate["value"].clip(0, 1),
            lcp_borrower_error=estimate["variance"].sqrt(),
            borrower_variance=estimate["variance"],
        )
    )
    estimates = ["lcp_borrower_share", "lcp_borrower_error", "borrower_variance"]
    return figures.withholding(shares, estimates, figures.too_few(evidence.min_effective_loans))


def _without_partial_totals(register: pl.DataFrame) -> pl.DataFrame:
    """A download of one purpose, loan type or race has a row for `all` that is not of all."""
    is_partial = {
        "purpose": not set(register["purpose"]) >= _BOTH_PURPOSES,
        "channel": not {"fvr", CONVENTIONAL} <= set(register["channel"]),
        "race": len(set(register["race"]) - {"all"}) == 1,
    }
    return register.filter(True, *(pl.col(name) != "all" for name in _KEY if is_partial[name]))


def _with_denials(shares: pl.DataFrame, register: pl.DataFrame) -> pl.DataFrame:
    denials = channels.with_conventional_denials(_without_partial_totals(register)).select(
        *_KEY, "applications", "observed_denial_rate", denials_withheld="withheld"
    )
    absent = pl.lit(_NO_APPLICATIONS if register.height else _NO_REGISTER)
    groups = shares.join(denials, on=_KEY, how="left").with_columns(
        withheld=pl.coalesce(
            "withheld", "denials_withheld", pl.when(pl.col("applications").is_null()).then(absent)
        )
    )
    return with_intervals(denial_rates(groups), Z)
