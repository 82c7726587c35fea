"""The progression rates: equations 6 to 11, their intervals, and the ratios of note 31."""

from collections.abc import Collection

import polars as pl

from mortgage_risk.measures.aggregates import ratio


def wave_for(year: int, waves: Collection[int], reach: int) -> int | None:
    """The first wave at or after the year, within `reach`, or else the latest before it."""
    ahead = [wave for wave in waves if year <= wave <= year + reach]
    return min(ahead) if ahead else max((wave for wave in waves if wave < year), default=None)


def denial_rates(inputs: pl.DataFrame) -> pl.DataFrame:
    """Equations 6 to 8, from `observed_denial_rate` and `lcp_borrower_share`."""
    denied, borrowers = pl.col("observed_denial_rate"), pl.col("lcp_borrower_share")
    applicants = borrowers + denied - borrowers * denied  # (6)
    real_denial = ratio(denied, applicants)  # (7)
    return inputs.with_columns(
        lcp_applicant_share=applicants,
        real_denial_rate=real_denial,
        aopr=1 - real_denial,  # (8)
    )


def progression_rates(inputs: pl.DataFrame) -> pl.DataFrame:
    """Equations 6 to 11, with `lcp_demand_share` as well."""
    demand, applicants = pl.col("lcp_demand_share"), pl.col("lcp_applicant_share")
    dapr = ratio((1 - demand) * applicants, demand * (1 - applicants))  # (9)
    return denial_rates(inputs).with_columns(
        dapr=dapr,
        deter_rate=1 - dapr,
        dopr=dapr * pl.col("aopr"),  # (11)
        assumption_broken=dapr > 1,
    )


def with_intervals(rates: pl.DataFrame, z: float) -> pl.DataFrame:
    """Intervals for the LCP share of borrowers and the real denial rate, by the delta method.

    `rates` has `borrower_variance` and `applications`. The paper takes the denial rate as exact,
    which it nearly is for the nation. Its sampling error matters for a small group.
    """
    b = pl.col("lcp_borrower_share")
    d = pl.col("observed_denial_rate")
    q = pl.col("lcp_applicant_share")
    # The variances of the log odds of B and D, which are independent.
    variance_b = ratio("borrower_variance", (b * (1 - b)) ** 2)
    variance_d = ratio(pl.lit(1), pl.col("applications") * d * (1 - d))
    # The odds of real denial are D / (B (1 - D)), and those of Q are 1 / ((1 - B)(1 - D)) - 1.
    denial_variance = (1 - b) ** 2 * variance_b + variance_d
    return rates.with_columns(
        **_odds_interval("lcp_borrower_share", variance_b, z),
        **_odds_interval("real_denial_rate", denial_variance, z),
        borrower_odds_variance=variance_b,
        applicant_odds_variance=ratio(b**2 * variance_b + d**2 * variance_d, q**2),
        log_aopr_variance=pl.col("real_denial_rate") ** 2 * denial_variance,
    )


def with_demand(rates: pl.DataFrame, demand: pl.DataFrame, z: float) -> pl.DataFrame:
    """Add DAPR and DOPR. The survey knows no channel or purpose: a race has one DAPR (note 26)."""
    share = pl.col("lcp_demand_share")
    is_overall = (pl.col("channel") == "all") & (pl.col("purpose") == "all")
    demand_variance = ratio(pl.col("demand_error") ** 2, (share * (1 - share)) ** 2)
    by_race = progression_rates(rates.filter(is_overall).join(demand, on="race")).select(
        "race",
        "survey_year",
        share,
        *("dapr", "deter_rate", "assumption_broken", "interval_basis"),
        of_dapr=pl.col("applicant_odds_variance") + demand_variance,
        # D cancels out of DAPR times AOPR.
        of_dopr=pl.col("borrower_odds_variance") + demand_variance,
    )
    dapr, dopr = pl.col("dapr"), pl.col("dapr") * pl.col("aopr")
    dopr_variance = (
        pl.when(is_overall)
        .then("of_dopr")
        .otherwise(pl.col("of_dapr") + pl.col("log_aopr_variance"))
    )
    dapr_error_factor = (z * pl.col("of_dapr").sqrt()).exp()
    dopr_error_factor = (z * dopr_variance.sqrt()).exp()
    return rates.join(by_race, on="race", how="left").with_columns(
        dopr=dopr,
        dapr_low=dapr / dapr_error_factor,
        dapr_high=dapr * dapr_error_factor,
        deter_rate_low=1 - dapr * dapr_error_factor,
        deter_rate_high=1 - dapr / dapr_error_factor,
        dopr_low=dopr / dopr_error_factor,
        dopr_high=dopr * dopr_error_factor,
    )


def ratios(access: pl.DataFrame) -> pl.DataFrame:
    """Note 31: each year's DAPR and DOPR over an earlier year's, if LCP demand has not changed.

    Only years of the same scope are compared.
    """
    applicants, group = pl.col("lcp_applicant_share"), ["race", "channel", "basis", "scope"]
    odds = (
        ratio(applicants, 1 - applicants)
        .filter(channel="all")
        .first()
        .over("year", "race", "basis")
    )
    years = access.filter(purpose="all").select(
        *group, "year", dapr=odds, dopr=odds * pl.col("aopr")
    )
    return (
        years.drop_nulls()
        .join(years.drop_nulls(), on=group, suffix="_then")
        .filter(pl.col("year_then") < pl.col("year"))
        .with_columns(
            base_year="year_then",
            dapr_ratio=ratio("dapr", "dapr_then"),
            dopr_ratio=ratio("dopr", "dopr_then"),
        )
    )


def _odds_interval(name: str, log_odds_variance: pl.Expr, z: float) -> dict[str, pl.Expr]:
    odds_against = ratio(1 - pl.col(name), name)
    error_factor = (z * log_odds_variance.sqrt()).exp()
    return {
        f"{name}_low": 1 / (1 + odds_against * error_factor),
        f"{name}_high": 1 / (1 + odds_against / error_factor),
    }
