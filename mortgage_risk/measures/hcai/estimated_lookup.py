"""A lookup like the paper's, from the user's loans of 2001-02 and 2005-06."""

from itertools import combinations

import polars as pl

from mortgage_risk.evidence.scales import across_years
from mortgage_risk.measures.hcai.lookup_cells import AVERAGE, CELL, LEVELS
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.logit import additive_rates
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

_DEFAULTED = pl.col("defaulted_90")


def estimate_lookup(counts: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Both scenarios' cells and margins, or no rows if either has too few outcomes."""
    known = counts.filter(_DEFAULTED.is_not_null(), pl.col("weighted_loans") > 0)
    cohorts = {
        "normal": known.filter(QUARTER_YEAR.is_in(settings.normal_years)),
        "stressed": known.filter(QUARTER_YEAR.is_in(settings.stressed_years)),
    }
    if not all(_has_enough(cohort, settings) for cohort in cohorts.values()):
        return pl.DataFrame()
    margins = [list(dimensions) for size in range(4) for dimensions in combinations(LEVELS, size)]
    return pl.concat(
        (
            _cell_rates(_on_one_scale(cohort), ["product", *dimensions], settings).with_columns(
                scenario=pl.lit(scenario)
            )
            for scenario, cohort in cohorts.items()
            for dimensions in margins
        ),
        how="diagonal_relaxed",
    ).with_columns(pl.col(CELL).fill_null(AVERAGE))


def _on_one_scale(cohort: pl.DataFrame) -> pl.DataFrame:
    return cohort.with_columns(across_years("weighted_loans", unweighted=pl.col("loans")))


def _has_enough(cohort: pl.DataFrame, settings: HcaiSettings) -> bool:
    loans = int(cohort["loans"].sum())
    defaults = int(cohort.filter(_DEFAULTED)["loans"].sum())
    return loans >= settings.min_loans and min(defaults, loans - defaults) >= settings.min_defaults


def _cell_rates(cohort: pl.DataFrame, by: list[str], settings: HcaiSettings) -> pl.DataFrame:
    """Weighted rates by some of the dimensions. A thin cell takes an additive logit's rate."""
    reported = cohort.filter(pl.all_horizontal(pl.col(by) != AVERAGE))
    common = reported.filter(
        pl.col("loans").sum().over(name) >= settings.min_level_loans for name in by
    )
    if common["defaulted_90"].n_unique() < 2:
        return pl.DataFrame(schema=dict.fromkeys(by, pl.String))
    weight = pl.col("weighted_loans")
    sums = common.group_by(by).agg(
        pl.col("loans").sum(), weight=weight.sum(), defaults=weight.filter(_DEFAULTED).sum()
    )
    all_cells = sums.select(by[0]).unique()
    for name in by[1:]:
        all_cells = all_cells.join(sums.select(name).unique(), how="cross")
    cells = all_cells.join(sums, on=by, how="left").fill_null(0).sort(by)

    loans, weights, defaults = cells.select("loans", "weight", "defaults").to_numpy().T
    scale = loans.sum() / weights.sum()  # so that the fit knows how many loans there really are
    modelled = additive_rates(cells.select(by), weights * scale, defaults * scale)
    is_observed = pl.col("loans") >= settings.min_cell_loans
    return cells.select(
        *by,
        "loans",
        default_rate=pl.when(is_observed)
        .then(pl.col("defaults") / pl.col("weight"))
        .otherwise(pl.Series(modelled)),
        method=pl.when(is_observed).then(pl.lit("observed")).otherwise(pl.lit("logit")),
    )
