"""Scores a lender's own loans, with the published tables or a built file's."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import AssumptionWarning, InputError
from mortgage_risk.files.formats import FrameGrid
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.lenders.firms import Firms, with_firms
from mortgage_risk.loans.tables import IMPUTATIONS
from mortgage_risk.measures.access.credit_profiles import PUBLISHED, lcp_chances
from mortgage_risk.measures.access.published import lcp_borrowers
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.smooth_rate.rating import SmoothModel
from mortgage_risk.questions.reasons import Reason, reason_rows, worded
from mortgage_risk.questions.smooth_rates import UNFIT, smooth_model, smooth_scores, with_ranks
from mortgage_risk.questions.stressed_rates import (
    beyond_the_reference,
    rates_on_own_tables,
    rates_on_reference_tables,
)
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.sources.tapes import loan_tape
from mortgage_risk.sources.tapes.servicing_fields import UNREADABLE
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS
from mortgage_risk.vocabulary.notices import Notice

if TYPE_CHECKING:
    from mortgage_risk.questions.book_reading import Book
    from mortgage_risk.results.reading import Results

_BATCH_LOANS = 100_000  # scored at once, at up to several kilobytes each
# What places a loan in a default table. A large book's other fields are not held twice.
_KEPT = (
    *("origination_date", "credit_score", "cltv", "dti", "occupancy", "documentation"),
    *("interest_only", "negative_amortization", "balloon"),
)
_HCAI = ("hcai", "hcai_borrower_risk")
_RATES = ("stressed_default_rate", "table_segment", "shock_default_rate")
_DECISIONS = (
    *("through_the_cycle_risk", "through_the_cycle_decision", "stress_risk", "stress_decision"),
)
# The scores that a blank cell takes away. Each measure has its own rule for a score, CLTV or DTI.
_NEEDED_BY = {
    "purpose": (*_HCAI, *_RATES, "cutpoint", *_DECISIONS),
    "rate_type": ("hcai", *_RATES, *_DECISIONS),
    "term_months": (*_RATES, *_DECISIONS),
    "segment": (*_RATES, "cutpoint", *_DECISIONS),
}


def as_loans(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame with the loan tape's columns, checked and completed as a file's would be.

    A balance or a status that cannot be read gives an `ending` of `unknown`, and a warning.
    """
    loans, unreadable = read_frame(frame)
    for notice in unreadable:
        warnings.warn(f"The frame: {notice.text}", AssumptionWarning, stacklevel=2)
    return loans


def read_frame(frame: pl.DataFrame) -> tuple[pl.DataFrame, list[Notice]]:
    """Its loans, and the notices of the balances and statuses that cannot be read."""
    plan = loan_tape.identify(InputTable(FrameGrid("the frame", frame, named=True), "tape"))
    if not plan:
        raise InputError(f"The frame needs the columns {', '.join(loan_tape.REQUIRED)}.")
    reading = plan.read().held_whole()
    named = with_firms(FILE_LOANS.conform(reading.tables[FILE_LOANS]), Firms())
    unreadable = [one for one in reading.servicing.notices if one.kind == UNREADABLE]
    return without_empty_kept(named.with_columns(simulated=False)), unreadable


def without_empty_kept(loans: pl.DataFrame) -> pl.DataFrame:
    """A frame with a map among its columns cannot be saved as CSV, so only `keep` adds one."""
    return loans if loans["kept"].count() else loans.drop("kept")


@dataclass(frozen=True)
class ScoredLoans:
    """A book's scores. Each row of each frame has its loan's `place` in the book."""

    scores: pl.DataFrame  # a row for each loan, in order
    reasons: pl.DataFrame  # why any of those scores is missing, as a list of reasons
    kept: pl.DataFrame  # the loans that are not excluded, with their risk factors and scores

    def only(self, is_wanted: pl.Series) -> "ScoredLoans":
        """The same for some of a whole book's loans."""
        scores, reasons, kept = (
            rows.filter(is_wanted.gather(rows["place"]))
            for rows in (self.scores, self.reasons, self.kept)
        )
        return ScoredLoans(scores, reasons, kept)

    def table(self) -> pl.DataFrame:
        """The scores as a user gets them, with each loan's reasons in words as `reason`."""
        reasons = worded(self.reasons).group_by("place").agg(pl.col("reason").str.join("; "))
        rows = self.scores.join(reasons, on="place", how="left", maintain_order="left")
        rows = with_ranks(rows).with_columns(caution=pl.lit(UNFIT))
        return rows.select(pl.exclude("place", "simulated"), "simulated")


def score_loans(loans: pl.DataFrame, results: "Results | None" = None) -> pl.DataFrame:
    """A row for each loan, in order. `reason` says why any of its scores is missing.

    Each score is as of the loan's origination, whatever has become of the loan since. Nothing is
    imputed, since one book is no pool of donors.
    """
    return score(loans, results).table()


def score(loans: pl.DataFrame, results: "Results | None" = None) -> ScoredLoans:
    """The scores of the loans that the measures cover, and the reason for each missing one."""
    settings = results.settings() if results else Settings()
    numbered = loans.rename({"set_aside": "reason"}).with_row_index("place")
    smooth = smooth_model(results)
    batches = [
        _score_batch(numbered.slice(start, _BATCH_LOANS), results, settings, smooth)
        for start in range(0, loans.height or 1, _BATCH_LOANS)
    ]
    return ScoredLoans(
        pl.concat(batch.scores for batch in batches),
        pl.concat(batch.reasons for batch in batches),
        pl.concat(batch.kept for batch in batches),
    )


def _score_batch(
    numbered: pl.DataFrame, results: "Results | None", settings: Settings, smooth: SmoothModel
) -> ScoredLoans:
    as_stated, dropped = filtered = clean(numbered, settings.cleaning, is_sample=False)
    # A stand-in lets the other scores be computed. Those that rest on it are removed below.
    stand_ins = LOAN_DEFAULTS | {"segment": "portfolio"}
    cleaned = as_stated.with_columns(pl.col(name).fill_null(stand_ins[name]) for name in _NEEDED_BY)
    # This only gives a default to each feature that is unknown.
    kept = completed(cleaned.with_columns(source=pl.lit("")), IMPUTATIONS.empty(), 1)

    profiles = lcp_borrowers().with_columns(definition=pl.lit(PUBLISHED))
    scores = loan_risks(cleaned, settings.hcai).with_columns(
        kept["place"], low_credit_profile=lcp_chances(kept, profiles)[PUBLISHED] == 1
    )
    is_incomplete = kept.select(
        pl.any_horizontal(pl.col("credit_score", "cltv", "dti").is_null())
    ).to_series()
    applies: dict[Reason, pl.Expr | pl.Series] = {
        Reason.OUTSIDE_HCAI: pl.col("hcai").is_null(),
        Reason.MISSING_RISK_FACTOR: is_incomplete,
        Reason.NO_DEFAULT_TABLE: pl.col("stressed_default_rate").is_null() & ~is_incomplete,
    }
    other_reasons = [reason_rows(dropped, Reason.EXCLUDED, detail=pl.col("reason"))]
    if results:
        # Its libraries take longer to import than a book takes to score without them.
        from mortgage_risk.questions.scorecard_decisions import scorecard_decisions

        decisions, without_decision = scorecard_decisions(cleaned, results, settings)
        scores = scores.with_columns(*rates_on_own_tables(kept, results, settings), *decisions)
        applies[Reason.NO_PRICE_SHOCK] = pl.col("shock_cltv").is_null()
        other_reasons.append(without_decision)
    else:
        scores = scores.with_columns(*rates_on_reference_tables(kept))
        beyond = beyond_the_reference(kept)
        applies[Reason.NO_DEFAULT_TABLE] &= ~pl.any_horizontal(beyond.values())
        applies |= beyond
    reasons = [reason_rows(scores.filter(has_it), reason) for reason, has_it in applies.items()]
    for field, needing in _NEEDED_BY.items():
        if field == "segment" and not results:
            continue  # the reference tables rate every segment alike
        lost, is_blank = (
            pl.col(name for name in needing if name in scores),
            as_stated[field].is_null(),
        )
        loses_one = pl.any_horizontal(lost.is_not_null()) & is_blank
        reasons.append(reason_rows(scores.filter(loses_one), Reason.MISSING_FIELD, pl.lit(field)))
        scores = scores.with_columns(pl.when(~is_blank).then(lost))
    kept = kept.select(_KEPT).with_columns(*as_stated.select(*_NEEDED_BY), *scores)
    if not settings.hcai.is_as_published:
        kept = kept.with_columns(hcai_by_default=loan_risks(cleaned, Settings().hcai)["hcai"])

    is_simulated = pl.col("simulated") | bool(results and results.simulated)
    every_loan = numbered.select("place", "loan_id", is_simulated).join(
        scores.drop("hcai_cell"), on="place", how="left", maintain_order="left"
    )
    every_loan = every_loan.join(
        smooth_scores(filtered, smooth), on="place", how="left", maintain_order="left"
    )
    months = numbered["origination_date"].dt.strftime("%Y-%m")
    return ScoredLoans(
        every_loan.with_columns(as_of_origination=months),
        pl.concat([*reasons, *other_reasons]),
        kept,
    )


def with_repeats_marked(book: "Book", scored: ScoredLoans) -> ScoredLoans:
    """The book's scores, with a reason for each row that only repeats a loan.

    Such a row is left unscored, so that a column's mean counts each loan once.
    """
    rest = scored.only(book.counted)
    blanked = pl.when(pl.lit(book.counted)).then(pl.exclude("place", "loan_id", "simulated"))
    repeats = reason_rows(scored.scores.filter(~book.counted), Reason.REPEATED_ID)
    return ScoredLoans(
        scored.scores.with_columns(blanked), pl.concat([rest.reasons, repeats]), rest.kept
    )
