"""The coefficients of the smooth stressed rate."""

from mortgage_risk.measures.smooth_rate.terms import INPUTS
from mortgage_risk.store.schema import Table, count, number, text
from mortgage_risk.vocabulary.codes import REFERENCE, TABLE_SEGMENTS

FITTED, PUBLISHED_EFFECT = "fitted", "published"
_COHORT = " ".join(f"loans.{name}" for name in ("defaulted_180", *INPUTS))

SMOOTH_COEFFICIENTS = Table(
    "smooth_coefficients",
    "The logits behind `loans.smooth_stressed_rate`, which docs/models.md describes.",
    ("segment", "term"),
    (
        text(
            "segment",
            "The segment whose loans of 2006-07 it was fitted on, or `reference` for the "
            "package's own fit on Freddie Mac's samples.",
            "loans.segment",
            TABLE_SEGMENTS,
        ),
        text(
            "term",
            "The intercept, a feature, a ramp between two values, or a factor's average effect, "
            "which a loan takes if its value is unknown.",
        ),
        number("coefficient", "Effect on the log odds. A ramp's is for its whole span.", _COHORT),
        number("standard_error", "Its standard error, if it was fitted.", _COHORT, low=0),
        count("loans", "Loans of the fit that have some of the term.", _COHORT),
        text(
            "basis",
            "Whether it was fitted on those loans or, as they are too few, taken from the "
            "package's fit or from a paper.",
            "smooth_coefficients.loans",
            (FITTED, REFERENCE, PUBLISHED_EFFECT),
        ),
    ),
)
PUBLISHED = (SMOOTH_COEFFICIENTS,)
