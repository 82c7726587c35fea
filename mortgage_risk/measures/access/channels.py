"""The real denial rates of the GSE and private channels (Table 3 and note 22).

An application has no investor. So both channels have the applicants of conventional lending: its
denial rate D and its LCP share Q. A channel's AOPR is then its own LCP share of borrowers, B, as
B (1 - D) / Q. The paper prints no such equation, but its Table 3 follows from it for each race.
"""

from collections.abc import Sequence

import polars as pl

from mortgage_risk.measures.aggregates import ratio, with_total
from mortgage_risk.vocabulary.codes import CONVENTIONAL

INVESTOR_CHANNELS = ("gse", "pp")
HAS_INVESTOR = pl.col("channel").is_in(INVESTOR_CHANNELS)
_BORROWERS, _DENIED = pl.col("lcp_borrower_share"), pl.col("observed_denial_rate")
_NO_APPLICANTS = (
    "its applicants are all the conventional ones, whose figure is withheld: add both Enterprise "
    "loans and portfolio or PLS loans"
)
_BELOW_ZERO = (
    "its borrowers have low credit profiles more often than the conventional applicants allow, so "
    "its real denial rate would be below zero: use the conventional row"
)


def with_pooled_channels(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of the three channels, and the same again under `all` and any under `conventional`."""
    conventional = rows.filter(HAS_INVESTOR).with_columns(channel=pl.lit(CONVENTIONAL))
    return pl.concat([with_total(rows, "channel"), conventional])


def with_conventional_denials(denials: pl.DataFrame) -> pl.DataFrame:
    """The conventional rows, repeated for each of the two channels."""
    conventional = denials.filter(channel=CONVENTIONAL)
    copies = (conventional.with_columns(channel=pl.lit(name)) for name in INVESTOR_CHANNELS)
    return pl.concat([denials, *copies])


def investor_rates(rates: pl.DataFrame, within: Sequence[str]) -> pl.DataFrame:
    """Replace equations 6 to 8 in the two channels. `within` names the rest of a row's key."""
    applicants = _conventional("lcp_applicant_share", within)
    aopr = ratio(_BORROWERS * (1 - _DENIED), applicants)
    possible = pl.when(aopr <= 1).then(aopr)
    return _for_investors(
        rates,
        lcp_applicant_share=applicants,
        aopr=possible,
        real_denial_rate=1 - possible,
        withheld=pl.coalesce(
            "withheld",
            pl.when(applicants.is_null()).then(pl.lit(_NO_APPLICANTS)),
            pl.when(aopr > 1).then(pl.lit(_BELOW_ZERO)),
        ),
    )


def investor_intervals(rates: pl.DataFrame, within: Sequence[str], z: float) -> pl.DataFrame:
    """Add their intervals, by the delta method on AOPR = B / (conventional B + odds of denial)."""
    share_variance, odds = pl.col("borrower_variance"), ratio(_DENIED, 1 - _DENIED)
    odds_variance = ratio(odds, pl.col("applications") * (1 - _DENIED) ** 2)
    denominator = _conventional("lcp_borrower_share", within) + odds
    # The channel's borrowers are among the conventional ones, so the two errors partly cancel.
    covariance = share_variance * ratio("represented", _conventional("represented", within))
    variance = (
        ratio(share_variance, _BORROWERS**2)
        - 2 * ratio(covariance, _BORROWERS * denominator)
        + ratio(_conventional("borrower_variance", within) + odds_variance, denominator**2)
    ).clip(0)
    aopr, error_factor = pl.col("aopr"), (z * variance.sqrt()).exp()
    return _for_investors(
        rates,
        real_denial_rate_low=(1 - aopr * error_factor).clip(0),
        real_denial_rate_high=1 - aopr / error_factor,
        log_aopr_variance=variance,
    )


def _conventional(name: str, within: Sequence[str]) -> pl.Expr:
    return pl.col(name).filter(channel=CONVENTIONAL).first().over(within)


def _for_investors(rates: pl.DataFrame, **columns: pl.Expr) -> pl.DataFrame:
    return rates.with_columns(
        pl.when(HAS_INVESTOR).then(value).otherwise(name).alias(name)
        for name, value in columns.items()
    )
