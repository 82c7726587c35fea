"""The records to remove, in the paper's order, and the merged records that replace others."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import connected
from mortgage_risk.loans.conforming_limits import is_jumbo
from mortgage_risk.loans.duplicates.matched_pairs import (
    COMPARED,
    matchable,
    one_to_one,
    scored_pairs,
)
from mortgage_risk.loans.duplicates.merging import merged, without_defaults
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.sources.tables import DETAILS
from mortgage_risk.vocabulary.codes import CONVENTIONAL, LOAN_DEFAULTS

_PUBLISHER = ""  # all publishers are one side: their ids are unique, and their loans distinct
# Extracts of one book are matched with each other too, since a new servicer changes a loan's id.
SIDE = pl.coalesce("extract", "source").alias("side")
PRIVATE_OR_SOLD = ("portfolio", "pls", "enterprise")  # the segments matched with one another
_READ = (*COMPARED, "segment", "private_share", "units", "msa")
_KIND, _PRIVATE_SHARE = pl.col("kind"), pl.col("private_share")
_IS_CANDIDATE = (pl.col("segment") == CONVENTIONAL) & (_KIND == "portfolio")


class Removals(NamedTuple):
    removed: pl.DataFrame  # each record with its reason, and the one that it matched
    replacements: pl.DataFrame  # the merged records, which take the place of those kept


def find_removals(
    loans: pl.DataFrame,
    tapes: Collection[str],
    servicers: Collection[str],
    limits: pl.DataFrame,
    settings: DuplicateSettings,
) -> Removals:
    """Find the records that repeat a loan, or are not the portfolio loans that they seem.

    Loans are matched across `tapes`, and within those that are `servicers`.
    """
    # Loans are never matched across purposes, so a purpose keeps its default.
    loans = without_defaults(loans.drop_nulls("segment"), LOAN_DEFAULTS.keys() - {"purpose"})
    loans = loans.rechunk()
    records = _ranked(loans, tapes, limits)
    place_of_row = np.empty(records.height, np.uint32)
    place_of_row[records["row"].to_numpy()] = np.arange(records.height)

    def of_rows(rows: pl.Series, among: pl.DataFrame) -> pl.DataFrame:
        return among.select(pl.all().gather(pl.Series(place_of_row).gather(rows)))

    has_no_segment = _KIND.is_in(["sold_to_enterprise", "investor_unknown"])
    removed = [records.filter(has_no_segment).select("row", reason=_KIND)]

    copies = _copies(records.filter(~has_no_segment), servicers, settings)
    removed.append(copies.with_columns(reason=pl.lit("matched_duplicate")))
    members = (
        pl.concat(
            [copies.select("row", kept="matched"), copies.select(row="matched", kept="matched")]
        )
        .unique("row")
        .sort("row")
    )
    replacements = merged(of_rows(members["row"], loans).with_columns(kept_row=members["kept"]))
    if (records["kind"] == "portfolio").any():
        removed += _not_portfolio(_distinct(records, copies, replacements), limits, settings)

    reasons = pl.concat(removed, how="diagonal_relaxed").unique(
        "row", keep="first", maintain_order=True
    )
    names = loans.select("source", "loan_id", "origination_quarter")
    partners = names.select(matched_source="source", matched_loan_id="loan_id")
    named = reasons.with_columns(
        *of_rows(reasons["row"], names), *of_rows(reasons["matched"], partners)
    )
    return Removals(named, replacements)


def _ranked(loans: pl.DataFrame, tapes: Collection[str], limits: pl.DataFrame) -> pl.DataFrame:
    """Give each record a `row`, in order of preference: a publisher's, then the most complete.

    They keep their places, and only the columns that the match reads.
    """
    is_tape = pl.col("source").is_in(list(tapes))
    gaps = (
        pl.col(column.name).is_null()
        for column in loans.drop(*DETAILS, "extract")
        if column.has_nulls()
    )
    records = loans.select(
        "source",
        "loan_id",
        *_READ,
        side=pl.when(is_tape).then(SIDE).otherwise(pl.lit(_PUBLISHER)),
        # A conventional loan may be in a portfolio if it was ever private, or is a jumbo.
        kind=pl.when(pl.col("segment") != CONVENTIONAL)
        .then("segment")
        .when("ever_enterprise")
        .then(pl.lit("sold_to_enterprise"))
        .when((_PRIVATE_SHARE > 0) | is_jumbo(loans, limits))
        .then(pl.lit("portfolio"))
        .otherwise(pl.lit("investor_unknown")),
        preference=is_tape.cast(pl.UInt32) * (loans.width + 1) + pl.sum_horizontal(0, *gaps),
    )
    order = records.select(pl.arg_sort_by("preference", "loan_id", "source")).to_series()
    rows = np.empty(records.height, np.uint32)
    rows[order.to_numpy()] = np.arange(records.height)
    return records.with_columns(row=rows)


def _distinct(
    records: pl.DataFrame, copies: pl.DataFrame, replacements: pl.DataFrame
) -> pl.DataFrame:
    """The private and the sold loans, once each, with all that their records say together."""
    row = pl.col("row")
    is_compared = _KIND.is_in([*PRIVATE_OR_SOLD, "sold_to_enterprise"])
    is_merged = row.is_in(replacements["kept_row"].implode())
    together = replacements.select(
        *(name for name in _READ if name not in LOAN_DEFAULTS), "kept_row"
    )
    updated = records.filter(is_compared, is_merged).update(
        together, left_on="row", right_on="kept_row"
    )
    alone = records.filter(is_compared, ~is_merged, ~row.is_in(copies["row"].implode()))
    return pl.concat([alone, updated])


def _copies(
    records: pl.DataFrame, servicers: Collection[str], settings: DuplicateSettings
) -> pl.DataFrame:
    """Each `row` that repeats a loan, with the row that is kept as `matched`."""
    loans = matchable(records)
    sides = loans.select(
        "row",
        "side",
        repeats=pl.col("source").is_in(list(servicers)) | (pl.col("segment") == CONVENTIONAL),
    )
    pairs = (
        scored_pairs(loans, loans.filter(pl.col("side") != _PUBLISHER), ["kind"], settings)
        .filter("matches")
        .join(sides, on="row")
        .join(sides.drop("repeats"), left_on="row_right", right_on="row")
    )
    within = pairs.filter(pl.col("side") == pl.col("side_right"), "repeats")
    across = one_to_one(pairs.filter(pl.col("side") < pl.col("side_right")), ("side", "side_right"))
    links = pl.concat([within, across])
    scores = pl.concat([links.select("row", "score"), links.select(row="row_right", score="score")])
    return (
        _linked_loans(links)
        .with_columns(matched=pl.col("row").min().over("loan"))
        .join(sides.filter(pl.col("side") != _PUBLISHER), on="row", how="semi")
        .filter(pl.col("row") != pl.col("matched"))
        .join(scores.group_by("row").max(), on="row")
        .drop("loan")
    )


def _linked_loans(links: pl.DataFrame) -> pl.DataFrame:
    """Give the same `loan` number to every `row` that a chain of links connects."""
    rows, nodes = np.unique(links.select("row", "row_right").to_numpy(), return_inverse=True)
    one, other = nodes.reshape(-1, 2).T
    loans = connected(len(rows), one, other)
    return pl.DataFrame({"row": pl.Series(rows, dtype=pl.UInt32), "loan": loans})


def _not_portfolio(
    records: pl.DataFrame, limits: pl.DataFrame, settings: DuplicateSettings
) -> list[pl.DataFrame]:
    """Portfolio loans that are PLS or Enterprise loans, or too likely to be."""
    loans = matchable(records)
    portfolio = loans.filter(_KIND == "portfolio")
    sold = loans.filter(_KIND.is_in(["enterprise", "sold_to_enterprise"]))
    pls = scored_pairs(portfolio, loans.filter(_KIND == "pls"), on=[], settings=settings)
    enterprise = scored_pairs(portfolio, sold, on=[], settings=settings)
    in_pls = one_to_one(pls.filter("matches"))
    # A PLS loan with no sure match takes its few likeliest: the paper would rather lose true
    # portfolio loans than keep PLS ones. A tape that says "portfolio" itself is spared this.
    near_pls = (
        pls.join(in_pls, on="row", how="anti")
        .join(in_pls, on="row_right", how="anti")
        .join(portfolio.filter(_IS_CANDIDATE), on="row", how="semi")
        .sort("score", "row", "row_right", descending=[True, False, False])
        .filter(pl.int_range(pl.len()).over("row_right") < settings.max_one_to_many)
    )
    in_enterprise = one_to_one(enterprise.filter("matches"))
    matches = {"matched_pls": in_pls, "matched_enterprise": in_enterprise, "near_pls": near_pls}

    candidates = records.filter(_IS_CANDIDATE)
    jumbo = is_jumbo(candidates, limits)
    jumbo_next_year = is_jumbo(candidates, limits, years_later=1)
    doubtful: dict[str, pl.Expr | pl.Series] = {
        "seldom_private": (settings.min_private_share > _PRIVATE_SHARE) & ~jumbo.fill_null(False),
        "became_conforming": jumbo & ~jumbo_next_year,
    }
    return [
        *(
            pairs.select("row", "score", matched="row_right", reason=pl.lit(reason))
            for reason, pairs in matches.items()
        ),
        *(
            candidates.filter(applies).select("row", reason=pl.lit(reason))
            for reason, applies in doubtful.items()
        ),
    ]
