"""Rules 1 and 2 for a rate that is looked up: it is only as national as the loans behind its table.

Four states' defaults of 2006-07 give any loan a rate three times too high, so the scope of such a
rate names them.
"""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, with_cohorts
from mortgage_risk.evidence.figures import in_groups
from mortgage_risk.evidence.populations import absent_states, covers_nation
from mortgage_risk.evidence.scope import Scope, Source, source_name
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATE_SCOPES, RATING_FIELDS
from mortgage_risk.vocabulary.codes import GROUPS, MARKET, REFERENCE, SEGMENTS
from mortgage_risk.vocabulary.phrases import in_words
from mortgage_risk.vocabulary.quarters import quarters_of, spans

# Portfolio loans use the Enterprise tables by the paper's method, and not for want of others.
BORROWS = (pl.col("segment") != pl.col("table_segment")) & ~pl.col("segment").is_in(
    ["enterprise", "portfolio"]
)


@dataclass(frozen=True)
class TableFit:
    """The loans whose outcomes filled a table."""

    fitted_on: str
    national: bool  # most stand for more than themselves, and are from all over the country
    whole: bool  # and they lack none of the places and quarters that the method asks for


def fit_of(
    loans: pl.LazyFrame, cohorts: pl.DataFrame, years: Collection[int], settings: EvidenceSettings
) -> TableFit:
    """Describe the `loans` with outcomes that a table was fitted on."""
    counts = (
        with_cohorts(loans, cohorts, "stands_for")
        .group_by(*COHORT, "stands_for", "state", quarter="origination_quarter")
        .len("loans")
        .collect()
    )
    return describe_fit(counts, years, settings)


def describe_fit(
    counts: pl.DataFrame, years: Collection[int], settings: EvidenceSettings
) -> TableFit:
    """Describe a fit from its counts of loans. `years` are the vintages that the method uses."""
    asked = {quarter for year in years for quarter in quarters_of(year)}
    loans, total = pl.col("loans").sum(), int(counts["loans"].sum())
    named = counts.with_columns(name=source_name())
    size = loans.over("name")
    main = named.filter((size > (1 - settings.min_covered_share) * total) | (size == size.max()))
    labels, is_whole = [], True
    for (name,), population in sorted(main.partition_by("name", as_dict=True).items()):
        in_quarter = loans.over("quarter")
        full = population.filter(in_quarter >= settings.overflow_share * in_quarter.max())
        stands_for = population["stands_for"][0]
        source = Source(
            name,
            periods="" if asked <= set(full["quarter"]) else spans(full["quarter"]),
            absent_states=() if stands_for == "book" else tuple(absent_states(population)),
        )
        labels.append(str(source))
        is_whole &= source == Source(name) and stands_for in ("publisher", "segment")
    standing = counts.filter(pl.col("stands_for") != "book")
    stands = int(standing["loans"].sum()) >= settings.min_scored_share * total
    is_national = stands and covers_nation(standing, settings)
    return TableFit(in_words(labels), national=is_national, whole=is_national and is_whole)


def rate_scopes(
    rated: pl.DataFrame, fits: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """What the default tables add to the scopes of each year, purpose and group of segments.

    `rated` has the `weight` of each segment's loans by the `table_segment` that rated them.
    """
    by_table = {
        (fit["segment"], fit["purpose"]): TableFit(fit["fitted_on"], fit["national"], fit["whole"])
        for fit in fits.iter_rows(named=True)
    }
    weighted = rated.filter(pl.col("weight") > 0).with_columns(borrows=BORROWS)
    groups = in_groups(weighted, list(dict.fromkeys((*SEGMENTS, *GROUPS, MARKET))), "segments")
    rows = []
    for (year, purpose, name), group in groups.partition_by(RATE_SCOPES.key, as_dict=True).items():
        tables = _main_values(group, "table_segment", settings)
        used = [by_table[table, purpose] for table in tables]
        partial = dict.fromkeys(fit.fitted_on for fit in used if not fit.whole)
        rating = Scope(
            borrowed=True in _main_values(group, "borrows", settings),
            on_reference=REFERENCE in tables,
            tables_from=in_words(partial) if partial else None,
        )
        unsupported = _short_of_market(used) if name == MARKET else None
        fields = (getattr(rating, field) for field in RATING_FIELDS)
        rows.append((year, purpose, name, rating.rated_on, unsupported, *fields))
    return pl.DataFrame(rows, RATE_SCOPES.schema, orient="row").sort(RATE_SCOPES.key)


def with_rate_scopes(scopes: pl.DataFrame, of_rates: pl.DataFrame) -> pl.DataFrame:
    """Add to the rows of `scopes` what `figures.RATING` and `rate_reasons` need."""
    year = pl.col("period").str.head(4).cast(pl.Int32)
    return scopes.join(
        of_rates.rename({"year": "_year"}),
        left_on=[year, "purpose", "segments"],
        right_on=["_year", "purpose", "segments"],
        how="left",
        maintain_order="left",
    ).select(*scopes.columns, "rated_on", "tables_unsupported", *RATING_FIELDS)


def _main_values(group: pl.DataFrame, column: str, settings: EvidenceSettings) -> list[object]:
    """The values of a column that more than a few of the loans have."""
    weight = pl.col("weight").sum()
    is_main = weight.over(column) > (1 - settings.min_covered_share) * weight
    return group.filter(is_main)[column].unique().sort().to_list()


def _short_of_market(used: Collection[TableFit]) -> str | None:
    local = dict.fromkeys(fit.fitted_on for fit in used if not fit.national)
    if not local:
        return None
    return (
        f"it is rated only on the defaults of {in_words(local)}: add national loans of their years"
    )
