"""A book's smooth stressed rates, with each loan's rank, main reasons and best step."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from mortgage_risk.evidence.scope import REFERENCE_LOANS
from mortgage_risk.loans.cleaning import FilteredLoans
from mortgage_risk.measures.smooth_rate.explanations import best_steps, main_reasons
from mortgage_risk.measures.smooth_rate.rating import (
    RATED_ON,
    SMOOTH_RATE,
    SmoothModel,
    count_caveats,
)
from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.vocabulary.codes import REFERENCE

if TYPE_CHECKING:
    from mortgage_risk.results.reading import Results

UNFIT = "A research model's figures, not fit for deciding on an applicant."
# These filters keep first liens out of the papers' measures.
_STILL_RATED = ("over_four_units", "high_cltv", "outside_states")


def smooth_model(results: "Results | None") -> SmoothModel:
    """A built file's logits. One of an earlier release has none, and gives the package's."""
    return SmoothModel(results.read(SMOOTH_COEFFICIENTS) if results else None)


def smooth_scores(cleaned: FilteredLoans, model: SmoothModel) -> pl.DataFrame:
    """The rate of each first lien, by its `place`, and what explains it."""
    uncovered = cleaned.dropped.filter(
        pl.col("reason").is_in(_STILL_RATED), pl.col("lien").ne_missing("junior")
    )
    loans = pl.concat(one.select("place", *RATED_ON) for one in (cleaned.kept, uncovered)).rechunk()
    return model.rate(loans).with_columns(
        main_reasons(loans, model), *best_steps(loans, model), loans["place"]
    )


def with_ranks(scores: pl.DataFrame) -> pl.DataFrame:
    """Beside the rate, its `risk_rank`: 1 for the riskiest loan, and the same for equal rates."""
    rank = scores[SMOOTH_RATE].rank("min", descending=True).cast(pl.Int64).alias("risk_rank")
    return scores.clone().insert_column(scores.get_column_index(SMOOTH_RATE) + 1, rank)


def smooth_rate_notes(loans: pl.DataFrame, scores: pl.DataFrame) -> Iterator[str]:
    """Lines on what the book's rates rest on, and on how many are approximate and why."""
    rates = scores[SMOOTH_RATE]
    if not rates.count():
        return
    approximate = scores["smooth_rate_approximate"].sum()
    yield (
        f"The smooth stressed rate ranks {rates.count():,} of {rates.len():,} loans, with a mean "
        f"of {rates.to_frame().mean().item():.2%}. It is approximate for {approximate:,}."
    )
    yield from (f"  {count:,}: {caveat.value}" for caveat, count in count_caveats(scores))
    if unknown := (loans["borrowers"].is_null() & rates.is_not_null()).sum():
        yield f"  {unknown:,} lack the number of borrowers, and take its average effect."
    if REFERENCE in scores["smooth_segment"]:
        yield f"  It comes from the package's model, fitted on {REFERENCE_LOANS}."
    if (scores["smooth_segment"] != REFERENCE).any():
        yield "  It comes from the data folder's model, fitted on the loans of its default tables."
