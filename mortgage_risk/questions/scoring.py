"""Scores a lender's own loans, with the published tables or a built file's."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.formats import FrameGrid
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import IMPUTATIONS
from mortgage_risk.measures.access.profiles import PUBLISHED, lcp_chances
from mortgage_risk.measures.access.published import lcp_borrowers
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.questions.book import read_book
from mortgage_risk.questions.stressed_rates import (
    beyond_the_reference,
    rates_on_own_tables,
    rates_on_reference_tables,
)
from mortgage_risk.settings import Settings
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.sources.tapes import tape

if TYPE_CHECKING:
    from mortgage_risk.results import Results


def read_loans(path: Path | str) -> pl.DataFrame:
    """The loans of any file that `score` reads, in its order. `simulated` marks the demo's.

    The file's warnings are logged, and so is a proposed map, since it can assume things.
    """
    book = read_book(Path(path), with_own_columns=False)
    log = logging.getLogger(__name__)
    if book.proposal:
        log.warning("%s has no map file, so it was read with this:\n%s", path, book.proposal.toml())
    for warning in book.warnings:
        log.warning("%s: %s", path, warning)
    return book.loans


def as_loans(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame with the loan tape's columns, checked and completed as a file's would be."""
    plan = tape.identify(InputFile(FrameGrid("the frame", frame, named=True), "tape"))
    if not plan:
        raise InputError(f"The frame needs the columns {', '.join(tape.REQUIRED)}.")
    loans = plan.read().held_whole().tables[FILE_LOANS]
    return FILE_LOANS.conform(loans).with_columns(simulated=False)


class PreparedLoans(NamedTuple):
    """Each row has its `place` in the book."""

    kept: pl.DataFrame
    dropped: pl.DataFrame
    completed: pl.DataFrame  # the kept ones, with a default for each feature that is unknown


def prepared(loans: pl.DataFrame, settings: Settings) -> PreparedLoans:
    numbered = loans.rename({"set_aside": "reason"}).with_row_index("place")
    kept, dropped = clean(numbered, settings.cleaning)
    filled = completed(kept.with_columns(source=pl.lit("")), IMPUTATIONS.empty(), 1)
    return PreparedLoans(kept, dropped, filled)


def score_loans(loans: pl.DataFrame, results: "Results | None" = None) -> pl.DataFrame:
    """A row for each loan, in order. `reason` says why any of its scores is missing.

    Nothing is imputed, since one book is no pool of donors.
    """
    settings = results.settings() if results else Settings()
    kept, dropped, completed_loans = prepared(loans, settings)
    profiles = lcp_borrowers().with_columns(definition=pl.lit(PUBLISHED))
    scored = kept.select("place").with_columns(
        *loan_risks(kept, settings.hcai).drop("hcai_cell"),
        low_credit_profile=lcp_chances(completed_loans, profiles)[PUBLISHED] == 1,
    )
    incomplete = kept.select(
        pl.any_horizontal(pl.col("credit_score", "cltv", "dti").is_null())
    ).to_series()
    reasons: dict[str, pl.Expr | pl.Series] = {
        "the HCAI covers only owner-occupied purchases of one unit": pl.col("hcai").is_null(),
        "it lacks a credit score, CLTV or DTI": incomplete,
        "no default table covers it": pl.col("stressed_default_rate").is_null() & ~incomplete,
    }
    scorecard_reasons = []
    if results:
        # Their libraries take longer to import than a book takes to score without them.
        from mortgage_risk.questions.fitted_scores import scorecard_decisions

        decisions = scorecard_decisions(kept, results, settings)
        scorecard_reasons = [pl.lit(decisions["reason"])]
        scored = scored.with_columns(
            *rates_on_own_tables(completed_loans, results, settings), *decisions.drop("reason")
        )
        reasons["no house price shock covers it"] = pl.col("shock_cltv").is_null()
    else:
        scored = scored.with_columns(*rates_on_reference_tables(completed_loans))
        reasons |= beyond_the_reference(completed_loans)
    texts = (pl.when(applies).then(pl.lit(text)) for text, applies in reasons.items())
    scored = scored.with_columns(
        reason=pl.concat_str(*texts, *scorecard_reasons, separator="; ", ignore_nulls=True).replace(
            "", None
        )
    )
    excluded = dropped.select("place", reason="excluded: " + pl.col("reason"))
    return (
        loans.with_row_index("place")
        .select("place", "loan_id", pl.col("simulated") | bool(results and results.simulated))
        .join(pl.concat([scored, excluded], how="diagonal"), on="place")
        .sort("place")
        .select(pl.exclude("place", "simulated"), "simulated")
    )
