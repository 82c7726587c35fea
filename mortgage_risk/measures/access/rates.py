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
    b, d, q = (
        pl.col(n) for n in ("lcp_borrower_share", "observed_denial_rate", "lcp_applicant_share")
    )
    # The variances of the log odds of B and D, which are independent.
    of_b = ratio("borrower_variance", (b * (1 - b)) ** 2)
    of_d = ratio(pl.lit(1), pl.col("applications") * d * (1 - d))
    # The odds of real denial are D / (B (1 - D)), and those of Q are 1 / ((1 - B)(1 - D)) - 1.
    of_denial = (1 - b) ** 2 * of_b + of_d
    return rates.with_columns(
        **_odds_interval("lcp_borrower_share", of_b, z),
        **_odds_interval("real_denial_rate", of_denial, z),
        borrower_odds_variance=of_b,
        applicant_odds_variance=ratio(b**2 * of_b + d**2 * of_d, q**2),
        log_aopr_variance=pl.col("real_denial_rate") ** 2 * of_denial,
    )


def with_demand(rates: pl.DataFrame, demand: pl.DataFrame, z: float) -> pl.DataFrame:
    """DAPR and DOPR. The survey knows no channel or purpose, so a race has one DAPR (note 26)."""
    share, overall = (
        pl.col("lcp_demand_share"),
        (pl.col("channel") == "all") & (pl.col("purpose") == "all"),
    )
    of_demand = ratio(pl.col("demand_error") ** 2, (share * (1 - share)) ** 2)
    by_race = progression_rates(rates.filter(overall).join(demand, on="race")).select(
        "race",
        "survey_year",
        share,
        *("dapr", "deter_rate", "assumption_broken", "interval_basis"),
        of_dapr=pl.col("applicant_odds_variance") + of_demand,
        of_dopr=pl.col("borrower_odds_variance") + of_demand,  # D cancels out of DAPR times AOPR
    )
    dapr, dopr = pl.col("dapr"), pl.col("dapr") * pl.col("aopr")
    of_dopr = (
        pl.when(overall).then("of_dopr").otherwise(pl.col("of_dapr") + pl.col("log_aopr_variance"))
    )
    wide_dapr, wide_dopr = (
        (z * variance.sqrt()).exp() for variance in (pl.col("of_dapr"), of_dopr)
    )
    return rates.join(by_race, on="race", how="left").with_columns(
        dopr=dopr,
        dapr_low=dapr / wide_dapr,
        dapr_high=dapr * wide_dapr,
        deter_rate_low=1 - dapr * wide_dapr,
        deter_rate_high=1 - dapr / wide_dapr,
        dopr_low=dopr / wide_dopr,
        dopr_high=dopr * wide_dopr,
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


def _odds_interval(name: str, variance: pl.Expr, z: float) -> dict[str, pl.Expr]:
    against, wide = ratio(1 - pl.col(name), name), (z * variance.sqrt()).exp()
    return {f"{name}_low": 1 / (1 + against * wide), f"{name}_high": 1 / (1 + against / wide)}
