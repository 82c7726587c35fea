"""Gives each loan its smooth stressed rate, and says where that is approximate."""

from collections import Counter
from collections.abc import Iterator
from enum import Enum

import polars as pl

from mortgage_risk.measures.smooth_rate.reference import reference_coefficients
from mortgage_risk.measures.smooth_rate.tables import FITTED
from mortgage_risk.measures.smooth_rate.terms import (
    FACTORS,
    HAS_UNKNOWN_PERIOD,
    INPUTS,
    INTERCEPT,
    TERMS,
)
from mortgage_risk.measures.stressed_default.rate_lookup import FALLBACK_SEGMENT
from mortgage_risk.vocabulary.codes import REFERENCE, RELIEF
from mortgage_risk.vocabulary.geography import TERRITORIES

SMOOTH_RATE = "smooth_stressed_rate"
RATED_ON = (*INPUTS, "segment", "state", "units")


class Caveat(Enum):
    """Why a rate is approximate. A loan has the names, and the values are only shown."""

    no_credit_score = "it has no credit score, and takes the average effect"
    no_cltv = "it has no CLTV, and takes the average effect"
    no_dti = "it has no DTI, and takes the average effect"
    no_term_months = "it has no term, and takes the average effect"
    no_purpose = "it has no purpose, and takes the average effect"
    no_occupancy = "it has no occupancy, and takes the average effect"
    no_rate_type = "it has no rate type, and takes the average effect"
    no_fixed_period = "its fixed period is unknown, and is taken to be under five years"
    adjustable = "its adjustable rate takes an effect that was measured on other loans"
    risky_product = "its risky product takes an effect that was measured on other loans"
    low_documentation = "its low documentation takes an effect that was measured on other loans"
    rare_feature = "the model was fitted on few loans of its purpose, occupancy or penalty"
    relief_refinance = "it is a relief refinance, and is rated as an ordinary one"
    other_segment = "it is a government or private-label loan, and is rated as a conventional one"
    extreme_value = "its credit score, CLTV, DTI or term is beyond nearly all loans of 2006-07"
    uncovered_property = "the model has seen no home in a territory, or of over four units"


# The caveat of a loan that has one of these terms, where its coefficient was not fitted.
_UNFITTED = {
    Caveat.adjustable: ["adjustable"],
    Caveat.risky_product: ["risky_product"],
    Caveat.low_documentation: ["low_documentation", "low_documentation_if_risky_product"],
    Caveat.rare_feature: ["refinance", "cash_out", "investor", "second_home", "prepayment_penalty"],
}
_IS_EXTREME = pl.any_horizontal(
    pl.col("credit_score") < 550,
    pl.col("cltv") > 105,
    pl.col("dti") > 65,
    pl.col("term_months") > 492,
)


class SmoothModel:
    """The logits of some `smooth_coefficients`, or else the package's, as expressions on loans.

    A loan takes its own segment's logit, else the Enterprise one, else the package's.
    """

    def __init__(self, coefficients: pl.DataFrame | None = None) -> None:
        rows = reference_coefficients() if coefficients is None else coefficients
        if not {FALLBACK_SEGMENT, REFERENCE} & set(rows["segment"]):
            rows = pl.concat([rows, reference_coefficients()])
        self._rows = {(row["segment"], row["term"]): row for row in rows.iter_rows(named=True)}
        segments = set(rows["segment"])
        self._fallback = FALLBACK_SEGMENT if FALLBACK_SEGMENT in segments else REFERENCE
        self._others = sorted(segments - {self._fallback})

    def rate(self, loans: pl.DataFrame) -> pl.DataFrame:
        """For each cleaned loan, in order, its rate and the columns that qualify it."""
        caveats = (pl.when(has).then(pl.lit(caveat.name)) for caveat, has in self._caveats())
        codes = pl.concat_str(caveats, separator=" ", ignore_nulls=True)
        rated = loans.lazy().select(
            self.chance().alias(SMOOTH_RATE),
            smooth_segment=self._segment(),
            smooth_rate_caveats=codes.replace("", None),
        )
        is_approximate = pl.col("smooth_rate_caveats").is_not_null()
        return rated.select(
            SMOOTH_RATE,
            is_approximate.alias("smooth_rate_approximate"),
            "smooth_rate_caveats",
            "smooth_segment",
        ).collect()

    def chance(self) -> pl.Expr:
        """The rate. Every term is bounded, so it reaches neither 0 nor 1."""
        log_odds = sum(self.effects().values(), self.coefficient(INTERCEPT))
        return 1 / (1 + (-log_odds).exp())

    def effects(self) -> dict[str, pl.Expr]:
        """What each factor adds to a loan's log odds."""
        return {
            factor.name: sum(
                (TERMS[name] * self.coefficient(name) for name in factor.terms), pl.lit(0.0)
            ).fill_null(self.coefficient(factor.average))
            for factor in FACTORS
        }

    def coefficient(self, term: str) -> pl.Expr:
        return self._of_logit(term, "coefficient")

    def _segment(self) -> pl.Expr:
        segment = pl.col("segment")
        return pl.when(segment.is_in(self._others)).then(segment).otherwise(pl.lit(self._fallback))

    def _of_logit(self, term: str, column: str) -> pl.Expr:
        own = (
            pl.when(pl.col("segment") == segment).then(pl.lit(self._rows[segment, term][column]))
            for segment in self._others
        )
        return pl.coalesce(*own, pl.lit(self._rows[self._fallback, term][column]))

    def _caveats(self) -> Iterator[tuple[Caveat, pl.Expr]]:
        # Most files lack the number of borrowers, and a mark on every loan would say nothing.
        for factor in FACTORS:
            if caveat := Caveat.__members__.get(f"no_{factor.name}"):
                yield caveat, factor.is_unknown
        yield Caveat.no_fixed_period, HAS_UNKNOWN_PERIOD
        for caveat, terms in _UNFITTED.items():
            unfitted = (
                (TERMS[one] > 0) & (self._of_logit(one, "basis") != FITTED) for one in terms
            )
            yield caveat, pl.any_horizontal(unfitted)
        yield Caveat.relief_refinance, pl.col("purpose") == RELIEF
        is_conventional = pl.col("segment").is_in([FALLBACK_SEGMENT, "portfolio"])
        yield Caveat.other_segment, ~is_conventional & (pl.col("segment") != self._segment())
        yield Caveat.extreme_value, _IS_EXTREME
        is_uncovered = pl.col("state").is_in(list(TERRITORIES)) | (pl.col("units") > 4)
        yield Caveat.uncovered_property, is_uncovered


def caveats_of(codes: str | None) -> list[Caveat]:
    """Those in one loan's `smooth_rate_caveats`."""
    return [Caveat[name] for name in (codes or "").split()]


def count_caveats(rated: pl.DataFrame) -> list[tuple[Caveat, int]]:
    """How many of the loans have each caveat, from the commonest."""
    counts: Counter[Caveat] = Counter()
    for codes, loans in rated["smooth_rate_caveats"].value_counts().sort(pl.first()).rows():
        counts.update(dict.fromkeys(caveats_of(codes), loans))
    return counts.most_common()
