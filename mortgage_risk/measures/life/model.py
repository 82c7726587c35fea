"""A fitted life model, and what it can say of the loans that it is given."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.errors import InputError
from mortgage_risk.evidence.fitted_ranges import first_unseen
from mortgage_risk.measures.life.published import shipped_table
from mortgage_risk.measures.life.tables import LIFE_COEFFICIENTS, LIFE_COHORTS, OUTCOMES
from mortgage_risk.measures.life.terms import (
    AGE_BANDS,
    AGES,
    FORBEARANCE,
    TERMS,
    TERMS_OF,
    traits_of,
)
from mortgage_risk.vocabulary.geography import STATES

# A loan that lacks one of these is approximate. A relief refinance never has a DTI.
_MAIN_INPUTS = ("credit_score", "interest_rate", "loan_amount")


@dataclass(frozen=True)
class LifeModel:
    """The rows of `life_coefficients` and of `life_cohorts`."""

    coefficients: pl.DataFrame
    cohorts: pl.DataFrame

    def __post_init__(self) -> None:
        stored = set(self.coefficients["outcome", "term"].rows())
        if odd := stored ^ {(outcome, term) for outcome in OUTCOMES for term in TERMS_OF[outcome]}:
            raise InputError(
                f"The data folder's `{LIFE_COEFFICIENTS.name}` are from a life model with other "
                f"terms (`{min(odd)[1]}` differs). Run `mortgage-risk run` on the folder again."
            )

    @property
    def is_shipped(self) -> bool:
        return bool(self.cohorts["shipped"].all())

    @property
    def means(self) -> dict[str, float]:
        return dict(self.coefficients.select("term", "mean").drop_nulls().rows())

    def matrix(self, forbearance: bool = True) -> Floats:
        """The coefficients, as outcomes by TERMS."""
        matrix = np.zeros((len(OUTCOMES), len(TERMS)))
        for outcome, term, value in self.coefficients["outcome", "term", "coefficient"].rows():
            if forbearance or term not in FORBEARANCE:
                matrix[OUTCOMES.index(outcome), TERMS.index(term)] = value
        return matrix

    def fitted_on(self, loans: pl.DataFrame) -> pl.Series:
        """Whether each loan's `source` and vintage are among those that the fit sampled."""
        keys = loans.select("source", year=pl.col("origination_date").dt.year())
        seen = keys.join(self.cohorts, on=LIFE_COHORTS.key, how="left", maintain_order="left")
        return seen["loans"].is_not_null().alias("fitted_on")

    def approximations(self, loans: pl.DataFrame) -> pl.Series:
        """Why each `completed` loan is approximate, or null.

        That is the first trait in which it is unlike the fit's loans, a column that it lacks, or
        an `age` that the fit did not reach.
        """
        ranges = self.coefficients.select("term", "low", "high").drop_nulls().unique()
        lacks = {name: pl.col(name).is_null() for name in _MAIN_INPUTS}
        lacks["state"] = ~pl.col("state").is_in(list(STATES)).fill_null(False)
        continued = self.coefficients.filter(basis="continued")["term"]
        starts = (AGE_BANDS[AGES.index(term)] for term in continued)
        lacks["age"] = pl.col("age") >= min(starts, default=np.inf)
        causes = (pl.when(is_lacking).then(pl.lit(name)) for name, is_lacking in lacks.items())
        unseen = pl.lit(first_unseen(traits_of(loans), ranges))
        return loans.select(approximate=pl.coalesce(unseen, *causes)).to_series()


@cache
def shipped_model() -> LifeModel:
    """The model that was fitted on Freddie Mac's samples, by `cli/reference_life.py`."""
    return LifeModel(shipped_table(LIFE_COEFFICIENTS), shipped_table(LIFE_COHORTS))
