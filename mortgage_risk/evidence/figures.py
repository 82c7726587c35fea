"""Rules 3, 6 and 8: a row of figures gets its scope, and keeps its figures or says why not."""

from collections.abc import Sequence

import polars as pl

from mortgage_risk.evidence.scope import Subset, scope_columns
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATING_FIELDS, SCOPE_FIELDS
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.codes import GROUPS, MARKET, NSMO

# Reasons that `with_scope` makes available.
UNSUPPORTED = pl.col("unsupported")
NO_SCORE_DONORS, NO_DTI_DONORS = pl.col("no_score_donors"), pl.col("no_dti_donors")
NO_DONORS = pl.coalesce(NO_SCORE_DONORS, NO_DTI_DONORS)
UNOBSERVED = "most of its loans were not followed from their start: add their outcomes"
UNRATED = (
    "most of its loans cannot be rated: add such loans of 2006-07 with their lifetime outcomes"
)
_EFFECTIVE = pl.col("effective_loans")
# For `rescoped`, after `table_fits.with_rate_scopes`: what the default tables add to a scope.
RATING = {name: pl.col(name) for name in RATING_FIELDS}

IS_SURVEYED = pl.col("weights").eq_missing(NSMO)


def in_groups(rows: pl.DataFrame, groups: Sequence[str], name: str = "segment") -> pl.DataFrame:
    """Repeat each row for each of `groups` that its `segment` is in, named in column `name`."""
    return pl.concat(
        rows.filter(
            pl.col("in_market")
            if group == MARKET
            else pl.col("segment").is_in(GROUPS.get(group, [group]))
        ).with_columns(pl.lit(group).alias(name))
        for group in groups
    )


def with_scope(
    figures: pl.DataFrame, scopes: pl.DataFrame, period: str, segments: str | pl.Expr
) -> pl.DataFrame:
    """Add each row's scope. A `market` row is dropped where there is no such market."""
    keys = {"_period": pl.col(period).cast(pl.String), "_segments": segments}
    return (
        figures.with_columns(**keys)
        .join(
            scopes.rename({"period": "_period", "segments": "_segments"}),
            on=[*keys, "purpose"],
            maintain_order="left",
        )
        .drop(keys)
    )


def effective_loans(weights: pl.Expr, squares: pl.Expr) -> pl.Expr:
    """Kish's effective sample size, from the sum of the weights and the sum of their squares."""
    return pl.when(squares > 0).then((weights**2 / squares).round(6)).otherwise(0.0)


def too_few(least: int | pl.Expr, effective: pl.Expr = _EFFECTIVE) -> pl.Expr:
    """The reason to withhold a figure with fewer than `least` effective loans, or null."""
    needed = pl.lit(least) if isinstance(least, int) else least
    return pl.when(effective < needed).then(
        pl.format(
            "it rests on fewer than {} loans, allowing for their weights: add more loans", needed
        )
    )


def too_few_records(least: int | pl.Expr) -> pl.Expr:
    """`too_few` for a figure from HMDA's records, which have no weights."""
    needed = pl.lit(least) if isinstance(least, int) else least
    return pl.when(needed > _EFFECTIVE).then(
        pl.format("it rests on fewer than {} applications: add more records", needed)
    )


def least_for_area(settings: EvidenceSettings, kind: str = "area_type") -> pl.Expr:
    """A part needs fewer loans than the whole. The column `kind` says which a row is."""
    is_nation = pl.col(kind).is_in(["nation", "all"])
    return pl.when(is_nation).then(settings.min_effective_loans).otherwise(settings.min_area_loans)


def too_little_scored(share: pl.Expr, reason: str, settings: EvidenceSettings) -> pl.Expr:
    """The `reason`, where only a small `share` of the loans' weight has the figure."""
    return pl.when(share.fill_null(0) < settings.min_scored_share).then(pl.lit(reason))


def rescoped(**fields: pl.Expr) -> pl.Expr:
    """The scope's columns after `with_scope`, with some more of the `Scope`'s fields set."""
    return scope_columns(**{name: pl.col(name) for name in SCOPE_FIELDS} | fields)


def narrowed(share: pl.Expr, subset: Subset, settings: EvidenceSettings) -> pl.Expr:
    """A scope's field `only`: the `subset`, where only a `share` of the loans has the figure."""
    return pl.when(share > 0, share < settings.min_covered_share).then(pl.lit(subset.value))


def short_of_market(share: pl.Expr, segments: str, settings: EvidenceSettings) -> pl.Expr:
    """The reason to withhold a partial `market` figure, which has no narrower scope to take."""
    is_short = (pl.col(segments) == MARKET) & (share < settings.min_covered_share)
    return pl.when(is_short).then(
        pl.lit(
            "it would cover only part of the market's loans: "
            "the figure for all loaded loans gives that part"
        )
    )


def rate_reasons(share: pl.Expr, settings: EvidenceSettings) -> pl.Expr:
    """Why a mean stressed default rate is withheld, size aside. A `share` of loans are rated."""
    return pl.coalesce(
        UNSUPPORTED, NO_DONORS, too_little_scored(share, UNRATED, settings), "tables_unsupported"
    )


def withholding(
    figures: pl.DataFrame, values: Sequence[str], *reasons: pl.Expr, name: str = "withheld"
) -> pl.DataFrame:
    """Null the `values` of each row that has one of the `reasons`, and give the first of them."""
    return figures.with_columns(pl.coalesce(reasons).cast(pl.String).alias(name)).with_columns(
        pl.when(pl.col(name).is_null()).then(pl.col(values))
    )


def one_scope() -> dict[str, pl.Expr]:
    """In an aggregation over periods: their scope's columns. Scopes that differ are all named."""
    return {
        "scope": pl.col("scope").unique().sort().str.join(" | "),
        "national": pl.col("national").all(),
        "overflow": pl.col("overflow").any(),
    }


def scopes_differ() -> pl.Expr:
    """In an aggregation over periods: why they cannot make one figure, or one comparison."""
    return pl.when(pl.col("scope").n_unique() > 1).then(
        pl.lit("its periods describe different loans: load the same sources for all of them")
    )


def broken_claims(figures: pl.DataFrame, value: str, settings: EvidenceSettings) -> list[str]:
    """Check a published table. Each finding is a fault in the code, not in the data."""
    is_given, has_reason = pl.col(value).is_not_null(), pl.col("withheld").is_not_null()
    kind = next((name for name in ("area_type", "grouping") if name in figures), None)
    least = least_for_area(settings, kind) if kind else settings.min_effective_loans
    faults = {
        "have no scope": pl.col("scope").is_null(),
        "are null with no reason": ~is_given & ~has_reason,
        "are given although they are withheld": is_given & has_reason,
        "are given on too few loans": is_given & too_few(least).is_not_null(),
    }
    counts = figures.select(**{text: fault.sum() for text, fault in faults.items()})
    return [
        f"{count:,} values of {value} {text}"
        for text, count in counts.row(0, named=True).items()
        if count
    ]


def with_surveyed(
    table: Table, loaded: pl.DataFrame, surveyed: pl.DataFrame, group: str
) -> pl.DataFrame:
    """The survey's rows fill the gaps of the `loaded` ones, and replace a withheld `market`."""
    key = table.key
    loaded, surveyed = table.conform(loaded), table.conform(surveyed)
    given = surveyed.filter(pl.col("withheld").is_null(), pl.col(group) == MARKET)
    replaced = loaded.drop_nulls("withheld").join(given, on=key, how="semi")
    kept = loaded.join(replaced, on=key, how="anti")
    return pl.concat([kept, surveyed.join(kept, on=key, how="anti")])
