"""Rules 1 and 3 for figures over several periods: a change between two, and a pool of many."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import WORDS, Pooling, Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.vocabulary.quarters import year_spans

# A file from before there were scopes can be judged only by building it again.
UNJUDGED = "The loans loaded; run the pipeline again to judge what they support"


@dataclass(frozen=True)
class Claim:
    """The columns in which a figure says what it describes, or why it is null."""

    scope: str
    effective_loans: float | None
    withheld: str | None
    national: bool = False
    overflow: bool = False


def scopes_of(scopes: pl.DataFrame, quarters: Collection[str]) -> pl.DataFrame:
    """The rows that describe some quarters, with their `year`: the year's own if it is whole."""
    period, year = pl.col("period"), pl.col("period").str.head(4).cast(pl.Int32)
    is_year, is_asked = period.str.len_chars() == 4, period.is_in(list(quarters))
    is_whole = (is_asked | is_year).all().over(year)
    return scopes.filter(pl.when(is_whole).then(is_year).otherwise(is_asked)).with_columns(
        year=year
    )


def span_claim(
    scopes: pl.DataFrame,
    effective_loans: float | None,
    rated_share: float,
    settings: EvidenceSettings,
) -> Claim:
    """The claim of a mean risk over the periods of `scopes`, from a `rated_share` of the loans."""
    if scopes.is_empty():
        return Claim(UNJUDGED, effective_loans, None)
    # A few loans spill into the periods around a file. They change nothing of a longer span.
    overflow = pl.col("overflow")
    full_periods = scopes.filter(~overflow | overflow.all()).sort("period")
    share = pl.lit(rated_share)
    only = figures.narrowed(share, Subset.RATED, settings)
    claim = full_periods.with_columns(figures.rescoped(only=only, **figures.RATING)).select(
        **figures.one_scope(),
        withheld=pl.coalesce(
            figures.rate_reasons(share, settings).drop_nulls().first(),
            figures.scopes_differ(),
            pl.when(pl.col("scale").n_unique() > 1).then(
                pl.lit("its years are weighted to different totals: ask for one year")
            ),
            figures.too_few(settings.min_effective_loans, pl.lit(effective_loans, pl.Float64)),
        ),
    )
    return Claim(effective_loans=effective_loans, **claim.row(0, named=True))


def change_claim(before: Claim, after: Claim) -> Claim:
    """A change rests on the smaller of its two sides, and needs them to be the same loans."""
    sizes = [side.effective_loans for side in (before, after) if side.effective_loans is not None]
    sides = {"earlier": before, "later": after}
    reasons = [f"in the {when} period, {s.withheld}" for when, s in sides.items() if s.withheld]
    if before.scope != after.scope:
        reasons.append("the two periods describe different loans: load the same sources for both")
    return Claim(
        scope=" | ".join(dict.fromkeys((before.scope, after.scope))),
        effective_loans=min(sizes, default=None),
        withheld=next(iter(reasons), None),
        national=before.national and after.national,
        overflow=before.overflow or after.overflow,
    )


def pooled_weight(weight: pl.Expr, scopes: pl.DataFrame) -> pl.Expr:
    """For a figure that pools the years of `scopes`: a loan counts once if their scales differ."""
    mixed = scopes.filter(pl.col("scale").n_unique().over("purpose") > 1)["purpose"]
    is_mixed = pl.col("purpose").is_in(sorted(set(mixed)))
    return pl.when(is_mixed).then(weight.sign()).otherwise(weight)


def scope_of_years(scopes: pl.DataFrame) -> str:
    """The loans of each scope with their years, for a figure that pools them all."""
    if scopes.is_empty():
        return UNJUDGED
    by_scope = scopes.sort("period").group_by("scope", maintain_order=True).agg("year")
    parts = [f"{scope} ({year_spans(years)})" for scope, years in by_scope.rows()]
    if scopes["scale"].n_unique() > 1:
        parts.append(WORDS[Pooling.COUNTED_ONCE])
    return " | ".join(parts)
