"""The LCP share of demand, from the Survey of Consumer Finances (Table A.6, equations A.15-17)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.arrays.seeding import generator
from mortgage_risk.errors import InputError
from mortgage_risk.measures.access.published import lcp_demand_shares
from mortgage_risk.measures.access.rates import wave_for
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import LCP_DEMAND
from mortgage_risk.sources.tables import FILE_REPLICATES, FILE_SURVEY
from mortgage_risk.store.rows import ByFile, Rows

Z = 1.959964  # intervals are at 95%, as the paper's are
_REPLICATES = 999
NEW_QUESTIONS = 2016  # from this wave on, the survey asks about 12 months and not five years

# Table A.6, by the upper end of each income band in 2010 dollars: a renter's least savings
# towards a home of four times income, a renter's greatest payments, and an owner's greatest debt.
_BANDS = (
    (60_000, 0.20, 0.30, 0.40),
    (90_000, 0.15, 0.40, 0.50),
    (120_000, 0.10, 0.50, 0.60),
    (float("inf"), 0.10, 0.60, 0.70),
)


def demand_from_surveys(
    surveys: ByFile, replicates: ByFile, settings: AccessSettings
) -> Iterator[Rows]:
    """The `lcp_demand` table, from each wave once."""
    path_of_wave: dict[int, str] = {}
    for path, families in surveys.items():
        year = families["survey_year"][0]
        # Two copies of a wave differ only in their dollars, which the reader has undone.
        first = path_of_wave.setdefault(year, path)
        if not surveys[first]["row_id"].equals(families["row_id"]):
            raise InputError(
                f"{path} and {first} are both taken for the survey's {year} wave, but "
                "hold different families. Keep one, or give each its year in a map file."
            )
    surveyed = pl.concat([FILE_SURVEY.empty(), *(surveys[path] for path in path_of_wave.values())])
    weights = pl.concat([FILE_REPLICATES.empty(), *replicates.values()])
    yield Rows(LCP_DEMAND, lcp_demand(surveyed, weights, lcp_demand_shares(), settings))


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
    families: pl.DataFrame,
    replicates: pl.DataFrame,
    published: pl.DataFrame,
    settings: AccessSettings,
) -> pl.DataFrame:
    """The LCP share of the families that applied for credit or were too discouraged to."""
    waves = families.partition_by("survey_year")
    rows = [row for wave in waves for row in _shares_of_wave(wave, replicates, settings)]
    share, half_width = pl.col("share"), Z * pl.col("standard_error")
    surveyed = pl.DataFrame(rows, LCP_DEMAND.schema).with_columns(
        share_low=(share - half_width).clip(0), share_high=(share + half_width).clip(0, 1)
    )
    printed = published.with_columns(
        basis=pl.lit("published"),
        interval_basis=pl.lit("published"),
        standard_error=(pl.col("share_high") - pl.col("share_low")) / (2 * Z),
    )
    return pl.concat([surveyed, printed], how="diagonal_relaxed").with_columns(
        lookback_months=pl.when(pl.col("survey_year") < NEW_QUESTIONS).then(60).otherwise(12)
    )


def _shares_of_wave(
    wave: pl.DataFrame, replicates: pl.DataFrame, settings: AccessSettings
) -> list[dict[str, object]]:
    year = wave["survey_year"][0]
    wave = wave.with_columns(family=pl.col("row_id") // 10, low=has_low_profile(settings))
    wave, weights, interval_basis = _with_replicates(wave, replicates.filter(survey_year=year))
    demand = wave.filter(pl.col("applied") | pl.col("discouraged"))
    by_race = {("all",): demand, **demand.partition_by("race", as_dict=True)}
    return [
        {
            "survey_year": year,
            "race": race,
            "basis": "survey",
            "share": np.average(group["low"].to_numpy(), weights=group["weight"].to_numpy()),
            "standard_error": standard_error(group, weights),
            "families": group["family"].n_unique(),
            "interval_basis": interval_basis,
        }
        for (race,), group in by_race.items()
        if group["weight"].sum()
    ]


def standard_error(rows: pl.DataFrame, weights: Floats) -> float | None:
    """Equations A.15 to A.17.

    A row's weight in each replicate is its `scale` times the row of `weights` at its `place`.
    """
    implicates, implicate_of_row = np.unique(rows["row_id"].to_numpy() % 10, return_inverse=True)
    cells = implicate_of_row * len(weights) + rows["place"].to_numpy()
    scales = rows["scale"].to_numpy()
    totals, lcp_totals = (
        np.bincount(cells, of_rows, len(implicates) * len(weights)).reshape(len(implicates), -1)
        @ weights
        for of_rows in (scales, scales * rows["low"].to_numpy())
    )
    usable_replicates = (totals > 0).all(axis=0)
    if usable_replicates.sum() < 2:
        return None
    shares = lcp_totals[:, usable_replicates] / totals[:, usable_replicates]
    sampling = shares.var(axis=1, ddof=1).mean()  # (A.17)
    imputation = shares.mean(axis=1).var(ddof=1) if len(implicates) > 1 else 0.0  # (A.16)
    return float(np.sqrt((1 + 1 / len(implicates)) * imputation + sampling))  # (A.15)


def demand_in(year: int, demand: pl.DataFrame, settings: AccessSettings) -> pl.DataFrame:
    """A year's share for each race: from the user's survey file for its wave, or the paper's.

    There are no rows if no wave is near.
    """
    waves = {wave for wave in demand["survey_year"] if year - wave <= settings.max_wave_age_years}
    wave = wave_for(year, waves, settings.wave_reach_years)
    shares = demand.filter(pl.col("survey_year") == (wave or 0))
    return shares.filter(pl.col("basis") == pl.col("basis").max()).select(
        "race",
        "survey_year",
        "interval_basis",
        lcp_demand_share="share",
        demand_error="standard_error",
    )


def _with_replicates(
    wave: pl.DataFrame, replicates: pl.DataFrame
) -> tuple[pl.DataFrame, Floats, str]:
    """The rows and weights for `standard_error`, and if they are the survey's or a bootstrap's."""
    families, family_of_row = np.unique(wave["family"].to_numpy(), return_inverse=True)
    placed = wave.with_columns(place=family_of_row)
    if replicates.is_empty():
        # Drawing families at random ignores the survey's design, so the result is approximate.
        random = generator("survey", wave["survey_year"][0])
        draws = random.integers(len(families), size=(_REPLICATES, len(families)))
        times_drawn = np.array([np.bincount(one, minlength=len(one)) for one in draws], np.float64)
        return placed.with_columns(scale="weight"), times_drawn.T, "bootstrap"
    with_weights = pl.DataFrame({"family": families}).join(
        replicates.unique("family", keep="first"), on="family", how="left", maintain_order="left"
    )
    if with_weights["weights"].has_nulls():
        family = with_weights.filter(pl.col("weights").is_null())["family"][0]
        raise InputError(
            f"The replicate weights of the survey's {wave['survey_year'][0]} wave lack family "
            f"{family}. Are they another wave's?"
        )
    weights = with_weights["weights"].explode().to_numpy().reshape(len(families), -1)
    return placed.with_columns(scale=1.0), weights, "replicates"
