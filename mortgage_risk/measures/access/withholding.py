"""Why a matched figure is withheld, and what to add for it."""

import polars as pl

from mortgage_risk.settings import AccessSettings

_RECORDS, _MATCHED = pl.col("originations"), pl.col("matched")
_ADD_LOANS = "add more loans and HMDA records of this year and group"
TOO_FEW = f"too few loans matched: {_ADD_LOANS}"


def borrower_reason(settings: AccessSettings, least_loans: int) -> pl.Expr:
    """Why a group has no LCP share of borrowers, and so no rate that needs it."""
    uncovered = (
        pl.col("lcp_borrower_share").is_null()
        | (pl.col("represented") < settings.min_represented_share * _RECORDS)
        | (settings.min_match_rate * _RECORDS > _MATCHED)
    )
    # Loans carry no race, so a vague match gives every race the same mean.
    coarse = (pl.col("race") != "all") & (pl.col("uniqueness") < settings.min_uniqueness)
    return _first(
        (settings.min_matches > _MATCHED, TOO_FEW),
        (
            uncovered,
            "the loans loaded cover too little of it: add this year's loans of its other "
            "channels, purposes and states",
        ),
        (
            pl.col("effective_loans") < least_loans,
            f"it has fewer than {least_loans} effective loans: {_ADD_LOANS}",
        ),
        (
            coarse,
            "the match is too coarse to tell races apart: add loans with ZIP codes, and both of "
            "HUD's crosswalks",
        ),
    )


def denial_reason() -> pl.Expr:
    """Why a group that has its LCP share of borrowers may still have no real denial rate."""
    return _first((pl.col("real_denial_rate").is_null(), f"it has no LCP applicants: {_ADD_LOANS}"))


def demand_reason(has_wave: bool) -> pl.Expr:
    """Why a group that has its real denial rate has no deter rate, DAPR or DOPR."""
    gap = (
        "the survey gives no demand share for this group"
        if has_wave
        else "no survey wave is near this year"
    )
    reason = _first(
        (
            pl.col("lcp_demand_share").is_null(),
            f"{gap}: add the nearest wave of the Survey of Consumer Finances",
        ),
        (
            pl.col("dapr").is_null(),
            "they need the race's applicants in all channels and purposes: add what that row lacks",
        ),
    )
    return "it has no deter rate, DAPR or DOPR, as " + reason


def _first(*reasons: tuple[pl.Expr, str]) -> pl.Expr:
    return pl.coalesce(pl.when(applies).then(pl.lit(text)) for applies, text in reasons)
