"""Why a matched figure is withheld, and what to add. A reason is null where it does not apply."""

import polars as pl

from mortgage_risk.evidence.figures import too_few
from mortgage_risk.measures.access.settings import AccessSettings

TOO_FEW_MATCHES = "too few loans matched: add more loans and HMDA records of this year and group"
NO_APPLICANTS = "it has no LCP applicants: add more loans and HMDA records of this year and group"
_RECORDS, _MATCHED = pl.col("originations"), pl.col("matched")


def borrower_reasons(settings: AccessSettings, least_loans: int) -> list[pl.Expr]:
    """Why a group has no LCP share of borrowers, and so no rate that needs it."""
    uncovered = (
        pl.col("lcp_borrower_share").is_null()
        | (pl.col("covered") < settings.min_represented_share * _RECORDS)
        | (settings.min_match_rate * _RECORDS > _MATCHED)
    )
    # Even a small channel matters: FHA, VA and rural loans were 25% of LCP loans in 2006.
    lacks_channel = pl.col("in_absent_channels") > settings.max_absent_channel_share * _RECORDS
    # Loans carry no race, so a vague match gives every race the same mean.
    too_coarse = (pl.col("race") != "all") & (pl.col("uniqueness") < settings.min_uniqueness)
    return [
        _reason(settings.min_matches > _MATCHED, TOO_FEW_MATCHES),
        _reason(
            uncovered | lacks_channel,
            "the loans loaded cover too little of it: add this year's loans of its other "
            "channels, purposes and states",
        ),
        too_few(least_loans),
        _reason(
            too_coarse,
            "the match is too coarse to tell races apart: add loans with ZIP codes, and both of "
            "HUD's crosswalks",
        ),
    ]


def denial_reason() -> pl.Expr:
    """Why a group that has its LCP share of borrowers may still have no real denial rate."""
    return _reason(pl.col("real_denial_rate").is_null(), NO_APPLICANTS)


def demand_reason(is_national: bool, has_wave: bool) -> pl.Expr:
    """Why a group that has its real denial rate has no deter rate, DAPR or DOPR."""
    add_wave = "add the nearest wave of the Survey of Consumer Finances"
    if not is_national:
        cause = "the survey's demand is the nation's: add HMDA's whole registers of every state"
    elif not has_wave:
        cause = f"no survey wave is near this year: {add_wave}"
    else:
        cause = f"the survey gives no demand share for this group: {add_wave}"
    return "it has no deter rate, DAPR or DOPR, as " + pl.coalesce(
        _reason(pl.col("lcp_demand_share").is_null(), cause),
        _reason(
            pl.col("dapr").is_null(),
            "they need the race's applicants in all channels and purposes: add what that row lacks",
        ),
    )


def _reason(applies: pl.Expr, text: str) -> pl.Expr:
    return pl.when(applies).then(pl.lit(text))
