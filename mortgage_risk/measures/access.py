"""Credit access, after Li, Goodman, Seidman, Parrott, Zhu and Bai (2014).

Consumers with a high credit profile are assumed never to be deterred or denied. All denials then
fall on those with a low credit profile (LCP), whose progress is what the rates measure.
"""

from collections.abc import Collection

import polars as pl

from mortgage_risk.measures.aggregates import ratio, with_total
from mortgage_risk.settings import AccessSettings
from mortgage_risk.vocabulary import GOVERNMENT

NEW_QUESTIONS = 2016  # from this wave on, the survey asks about 12 months and not five years

# Table A.6, by the upper end of each income band in 2010 dollars: a renter's least savings
# towards a home of four times income, a renter's greatest payments, and an owner's greatest debt.
_BANDS = (
    (60_000, 0.20, 0.30, 0.40),
    (90_000, 0.15, 0.40, 0.50),
    (120_000, 0.10, 0.50, 0.60),
    (float("inf"), 0.10, 0.60, 0.70),
)


def has_low_profile(settings: AccessSettings) -> pl.Expr:
    """Table A.6, for a family of the survey."""
    income, payments = pl.col("income"), pl.col("debt_payments")
    savings, renter_burden, owner_burden = (
        pl.coalesce(pl.when(income <= band[0]).then(band[place]) for band in _BANDS)
        for place in (1, 2, 3)
    )
    sound_renter = (pl.col("liquid_assets") >= savings * 4 * income) & (
        payments + pl.col("rent") <= renter_burden * income / 12
    )
    sound_owner = (pl.col("debt") <= owner_burden * pl.col("assets")) & (
        payments <= owner_burden * income / 12
    )
    well_off = (pl.col("net_worth") >= settings.high_net_worth) | (income > settings.high_income)
    sound = pl.when("owner").then(sound_owner).otherwise(sound_renter)
    return ~well_off & ((income <= settings.low_income) | ~sound)


def lcp_demand(
    families: pl.DataFrame, published: pl.DataFrame, settings: AccessSettings
) -> pl.DataFrame:
    """The LCP share of the families that applied for credit or were too discouraged to."""
    demand = families.filter(pl.col("applied") | pl.col("discouraged"))
    weight = pl.col("weight")
    surveyed = (
        with_total(demand.with_columns(low=has_low_profile(settings)), "race")
        .group_by("survey_year", "race")
        .agg(
            share=ratio(weight.filter("low").sum(), weight.sum()),
            families=(pl.col("row_id") // 10).n_unique(),
            basis=pl.lit("survey"),
        )
    )
    return pl.concat(
        [surveyed, published.with_columns(basis=pl.lit("published"))], how="diagonal_relaxed"
    ).with_columns(
        lookback_months=pl.when(pl.col("survey_year") < NEW_QUESTIONS).then(60).otherwise(12)
    )


def denials(records: pl.LazyFrame, settings: AccessSettings) -> pl.DataFrame:
    """HMDA's decided applications, and those denied (note 17)."""
    action, key = pl.col("action"), ["year", "race", "channel", "purpose"]
    channel = pl.col("loan_type").replace(dict.fromkeys(GOVERNMENT, "fvr"))
    counts = (
        records.filter(
            action.is_in([1, 2, 3, 7, 8]),
            ~(pl.col("junior_lien") & settings.first_liens_only),
            pl.col("owner_occupied") | (not settings.owner_occupied_only),
        )
        .group_by("year", "race", channel.alias("channel"), "purpose")
        .agg(applications=pl.len(), denied=action.is_in([3, 7]).sum())
        .collect()
    )
    for name in key[1:]:
        counts = with_total(counts, name).drop_nulls(name)
    return (
        counts.group_by(key)
        .sum()
        .with_columns(observed_denial_rate=ratio("denied", "applications"))
    )


def wave_for(year: int, waves: Collection[int], reach: int) -> int | None:
    """The first wave at or after the year, within `reach`, or else the latest before it."""
    ahead = [wave for wave in waves if year <= wave <= year + reach]
    return min(ahead) if ahead else max((wave for wave in waves if wave < year), default=None)


def progression_rates(inputs: pl.DataFrame) -> pl.DataFrame:
    """Equations 6 to 11, from `observed_denial_rate` and the LCP shares of borrowers and demand."""
    denied, borrowers = pl.col("observed_denial_rate"), pl.col("lcp_borrower_share")
    demand = pl.col("lcp_demand_share")
    applicants = borrowers + denied - borrowers * denied  # (6)
    real_denial = ratio(denied, applicants)  # (7)
    aopr = 1 - real_denial  # (8)
    dapr = ratio((1 - demand) * applicants, demand * (1 - applicants))  # (9)
    return inputs.with_columns(
        lcp_applicant_share=applicants,
        real_denial_rate=real_denial,
        aopr=aopr,
        dapr=dapr,
        deter_rate=1 - dapr,
        dopr=dapr * aopr,  # (11)
        assumption_broken=dapr > 1,
    )


def access_from_published(
    inputs: pl.DataFrame, demand: pl.DataFrame, settings: AccessSettings
) -> pl.DataFrame:
    """The rates from the paper's own denial rates, borrower shares and demand shares."""
    shares = demand.filter(basis="published").select(
        pl.col("survey_year").cast(pl.Int64), "race", lcp_demand_share="share"
    )
    waves = set(shares["survey_year"])
    chosen = [wave_for(year, waves, settings.wave_reach_years) for year in inputs["year"]]
    return progression_rates(
        inputs.with_columns(
            survey_year=pl.Series(chosen, dtype=pl.Int64),
            channel=pl.lit("all"),
            purpose=pl.lit("all"),
            basis=pl.lit("published_inputs"),
        ).join(shares, on=["survey_year", "race"], how="left")
    )
