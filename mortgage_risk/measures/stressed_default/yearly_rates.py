"""The yearly stressed default rate, with the interval that `estimates.Means` gives it."""

from collections.abc import Iterator, Sequence

import polars as pl

from mortgage_risk.arrays.groups import Groups, summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.figures import with_surveyed
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import rate_scopes, with_rate_scopes
from mortgage_risk.evidence.tables import RATE_SCOPES
from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio
from mortgage_risk.measures.estimates import ESTIMATES, Means, TableErrors
from mortgage_risk.measures.stressed_default.rate_sums import rate_terms
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT
from mortgage_risk.store.rows import Rows, by_year
from mortgage_risk.vocabulary.codes import SEGMENT_SERIES
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

SERIES = ["year", "segment", "purpose"]
_SUMMED_BY = [*SERIES, "in_market", "table_segment"]


def stressed_default_of_years(
    rate_sums: pl.DataFrame,
    source_weights: pl.DataFrame,
    scopes: pl.DataFrame,
    rate_errors: pl.DataFrame,
    table_fits: pl.DataFrame,
    surveyed: pl.DataFrame,
    confidence: float,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Some years' rates, and what the tables behind them add to their scopes."""
    rates = yearly_rates(rate_sums, source_weights, rate_errors, confidence)
    of_rates = scopes_of_rates(rate_sums, table_fits, evidence)
    loaded = supported(rates, with_rate_scopes(scopes, of_rates), evidence)
    rows = with_surveyed(STRESSED_DEFAULT, loaded, surveyed, "segment")
    yield from by_year(STRESSED_DEFAULT, rows)
    yield from by_year(RATE_SCOPES, of_rates)


def years_without_loans(surveyed: pl.DataFrame) -> Iterator[Rows]:
    """The rates of the years that only the survey covers."""
    yield from by_year(STRESSED_DEFAULT, surveyed)


def sum_rates(loans: pl.DataFrame, imputed_rates: pl.DataFrame, *also_by: str) -> pl.DataFrame:
    """The rows of `rate_sums` for some rated loans. Those of several batches can be stacked."""
    by = [*also_by, *_SUMMED_BY]
    terms = rate_terms(loans, imputed_rates, "baseline", by)
    return summed_by(terms, [*by, "imputation", *ESTIMATES])


def scopes_of_rates(
    sums: pl.DataFrame, table_fits: pl.DataFrame, evidence: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `rate_scopes`, with each loan weighted as in its first imputation."""
    rated = sums.filter(pl.col("imputation") <= 1).rename({"w": "weight"})
    return rate_scopes(rated, table_fits, evidence)


def yearly_rates(
    sums: pl.DataFrame, weights: pl.DataFrame, rate_errors: pl.DataFrame, confidence: float
) -> pl.DataFrame:
    """The series by segment and purpose. `weights` counts all the loans, rated or not."""
    in_series = figures.in_groups(sums, SEGMENT_SERIES)
    series = Groups.by_value(in_series.select(SERIES))
    means = Means.of(in_series, series, TableErrors.of(rate_errors))
    rates = series.keys().with_columns(
        *means.interval(confidence).clipped(0, 1).columns("rate", "rate_"),
        rated_weight=means.weight,
        effective_loans=means.effective_loans,
    )
    loaded = (
        figures.in_groups(weights, SEGMENT_SERIES)
        .group_by("segment", "purpose", QUARTER_YEAR)
        .agg(
            pl.col("loans").sum(),
            weighted_loans=(pl.col("loans") * pl.col("weight")).sum(),
            quarters=pl.col("quarter").n_unique(),
            weights=KINDS_OF_WEIGHT,
        )
    )
    return loaded.join(rates, on=SERIES, how="left").with_columns(
        pl.col("effective_loans").fill_null(0),
        scored_share=ratio(pl.col("rated_weight").fill_null(0), "weighted_loans").clip(0, 1),
    )


def supported(
    rates: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `yearly_rates` with their scope, and only the rates that their data supports."""
    share = pl.col("scored_share")
    short_of_market = figures.short_of_market(share, "segment", settings)
    return with_limits(rates, scopes, settings, scope_share=share, reasons=[short_of_market])


def with_limits(
    rates: pl.DataFrame,
    scopes: pl.DataFrame,
    settings: EvidenceSettings,
    scope_share: pl.Expr,
    reasons: Sequence[pl.Expr] = (),
) -> pl.DataFrame:
    """A low `scope_share` narrows the scope, and `reasons` withhold beside the usual ones."""
    only = figures.narrowed(scope_share, Subset.RATED, settings)
    scoped = figures.with_scope(rates, scopes, "year", "segment").with_columns(
        figures.rescoped(only=only, **figures.RATING)
    )
    return figures.withholding(
        scoped,
        ("rate", "rate_low", "rate_high"),
        figures.rate_reasons(pl.col("scored_share"), settings),
        *reasons,
        figures.too_few(settings.min_effective_loans),
    )
