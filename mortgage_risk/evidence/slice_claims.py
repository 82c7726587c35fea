"""Rules 1, 3 and 8 for groups of loans that a user cuts, each of which may pool many periods.

A group's *parts* are its loans of one `period`, `purpose` and `segment`, with their `weight`. A
part that has a `book` is that book's survivors, which no row of `scopes` describes.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import polars as pl

from mortgage_risk.evidence.period_scopes import SURVIVORS
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATING_FIELDS, SCOPE_FIELDS
from mortgage_risk.vocabulary.codes import MARKET, MEMBERS
from mortgage_risk.vocabulary.quarters import quarters_in, shortest_spans

_ROW = ["period", "purpose", "segments"]
_IS_OF_VINTAGE = pl.col("book").is_null()


def left_out(parts: pl.DataFrame, scopes: pl.DataFrame, stopped: pl.Expr) -> pl.DataFrame:
    """The parts of those periods and purposes in which every segment is `stopped`.

    They add nothing to a pool of periods, and its scope does not name them.
    """
    judged = parts.filter(_IS_OF_VINTAGE).join(
        scopes.select("period", "purpose", segment="segments", is_stopped=stopped.is_not_null()),
        on=["period", "purpose", "segment"],
    )
    return judged.filter(pl.col("is_stopped").all().over("period", "purpose"))


def with_scopes(
    parts: pl.DataFrame, scopes: pl.DataFrame, stopped: pl.Expr, is_rated: bool
) -> pl.DataFrame:
    """The parts with the scope's fields and reason of the narrowest `segments` of their `series`.

    A series is the groups that differ only in their period, so that those can be compared.
    """
    kinds = parts.group_by("series").agg(
        pl.col("segment").unique().sort(), pl.col("in_market").all()
    )
    has_market = not scopes.filter(segments=MARKET).is_empty()
    names = [_narrowest(tuple(own), weighted and has_market) for _, own, weighted in kinds.rows()]
    named = parts.join(kinds.select("series", segments=pl.Series(names)), on="series")
    fields = [*SCOPE_FIELDS, *(RATING_FIELDS if is_rated else ())]
    described = scopes.select(*_ROW, fields=pl.struct(fields), stopped=stopped)
    is_listed = pl.struct(_ROW).is_in(scopes.select(pl.struct(_ROW)).to_series().implode())
    return (
        named.with_columns(segments=pl.when(is_listed).then("segments").otherwise(pl.lit("all")))
        .join(described, on=_ROW, how="left")
        .with_columns(pl.when(_IS_OF_VINTAGE).then("stopped"))
    )


def group_claims(parts: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """For each `group`, in order: its counted `weight`, and why it is `stopped`, if so.

    A few loans of a period that cannot have a figure of its own change nothing of a longer span.
    """
    is_stopped, weight = pl.col("stopped").is_not_null(), pl.col("weight") * ~pl.col("is_left_out")
    heaviest = (
        parts.sort("weight", "period", descending=True)
        .group_by("group")
        .agg(
            weight=weight.sum(),
            stopped_weight=(weight * is_stopped).sum(),
            reason=pl.col("stopped").drop_nulls().first(),
            counted_reason=pl.col("stopped").filter(weight > 0).drop_nulls().first(),
            when=pl.col("period").filter(is_stopped, weight > 0).first(),
            periods=pl.col("period").n_unique(),
        )
    )
    is_much = pl.col("stopped_weight") > (1 - settings.min_covered_share) * pl.col("weight")
    stopped = (
        pl.when(weight=0)
        .then(pl.col("reason").fill_null(SURVIVORS))
        .when(is_much, periods=1)
        .then("counted_reason")
        .when(is_much)
        .then(pl.format("in {}, {}, or leave that period out", "when", "counted_reason"))
    )
    return heaviest.sort("group").select("weight", stopped=stopped)


def pooled_scopes(parts: pl.DataFrame) -> tuple[tuple[Scope, str], ...]:
    """Each scope among some parts, with its periods. Overflow counts only if it is all there is."""
    counted = parts.filter(~pl.col("is_left_out"), pl.col("weight") > 0)
    rows = (counted if counted.height else parts).sort("period")
    is_overflow = _IS_OF_VINTAGE & pl.col("fields").struct["overflow"].fill_null(False)
    periods: dict[Scope, set[str]] = {}
    for period, book, fields in rows.filter(~is_overflow | is_overflow.all())[
        "period", "book", "fields"
    ].rows():
        scope = Scope(**fields or {})
        if book:
            scope = replace(
                _rating_of(scope), sources=f"the loans still owed in the book named {book}"
            )
        periods.setdefault(scope, set()).update(quarters_in(period))
    return tuple((scope, shortest_spans(own)) for scope, own in periods.items())


def pooled_scope(scopes: Sequence[tuple[Scope, str]], **fields: object) -> str:
    """One scope in its own words, or else each with its periods, and then the `fields`."""
    *first, (last, _) = scopes
    if not first:
        return str(replace(last, **fields))  # type: ignore[arg-type]
    listed = " | ".join(f"{scope} ({periods})" for scope, periods in scopes)
    return str(Scope(listed, **fields))  # type: ignore[arg-type]


def _rating_of(scope: Scope) -> Scope:
    return Scope(**{name: getattr(scope, name) for name in RATING_FIELDS})


@cache
def _narrowest(segments: tuple[str, ...], in_market: bool) -> str:
    holding = (name for name, members in MEMBERS.items() if set(segments) <= set(members))
    name = min(holding, key=lambda name: len(MEMBERS[name]))
    return MARKET if name == "all" and in_market else name
