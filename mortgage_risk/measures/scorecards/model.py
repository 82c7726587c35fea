"""The logit of being 90 days late within three years of origination."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from mortgage_risk.measures.economy import Economy, month_number, scheduled_share
from mortgage_risk.measures.logit import expit
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.unpenalized_logit import LogitFit, estimable, fit_terms, has_events
from mortgage_risk.vocabulary.codes import GOVERNMENT
from mortgage_risk.vocabulary.loan_terms import NOMINAL_TERM

OUTCOME = "defaulted_90_in_36"
YEARS = (1, 2, 3)
MACRO = [f"{name}_{n}" for name in ("house_prices", "unemployment", "rate_change") for n in YEARS]
MARKET = (
    pl.when(pl.col("segment").is_in(GOVERNMENT))
    .then(pl.lit("government"))
    .when("subprime")
    .then(pl.lit("subprime"))
    .otherwise(pl.lit("prime"))
    .alias("market")
)

# The paper's classes, as steps: a class with too few defaults then joins its neighbor.
_STEPS = {
    "ltv": (40, 60, 75, 80, 85, 90, 95, 105, 115),
    "dti": (20, 30, 40, 45, 50),
    "loan_amount": (50_000, 150_000, 250_000, 350_000, 450_000),
}
_SCORE = (pl.col("credit_score").fill_null(700) - 700) / 100  # footnote 18
_ADJUSTABLE, _BALLOON = pl.col("rate_type") == "adjustable", pl.col("balloon").fill_null(False)
_HYBRID = (pl.col("fixed_period_months") > 12).fill_null(False)
_FIXED = ~_ADJUSTABLE & ~_BALLOON


def _step(name: str, edge: int) -> pl.Expr:
    return (pl.col(name) > edge).fill_null(False)


def _updated_ltv(year: int) -> pl.Expr:
    # Footnote 17 prints the growth in prices on the wrong side of the fraction.
    price_growth = pl.col(f"house_prices_{year}")
    return pl.col("ltv") / 100 * scheduled_share(pl.lit(12 * year)) / (1 + price_growth)


TERMS = {
    "intercept": pl.lit(1.0),
    "credit_score": _SCORE,
    **{
        f"{name}_missing": pl.col(name).is_null()
        for name in ("credit_score", "dti", "documentation")
    },
    **{f"{name}>{edge}": _step(name, edge) for name, edges in _STEPS.items() for edge in edges},
    "low_documentation": pl.col("documentation").eq_missing("low"),
    **{name: pl.col("origination_channel").eq_missing(name) for name in ("retail", "wholesale")},
    "not_owner_occupied": pl.col("occupancy").fill_null("owner") != "owner",
    "condo": pl.col("property_type").eq_missing("condo"),
    "arm": _ADJUSTABLE & ~_HYBRID & ~_BALLOON,
    "hybrid": _ADJUSTABLE & _HYBRID & ~_BALLOON,
    "balloon": _BALLOON,
    "fixed_15": _FIXED & (NOMINAL_TERM == 180),
    "fixed_other": _FIXED & ~NOMINAL_TERM.is_in([180, 360]),
    **{f"updated_ltv_{year}": _updated_ltv(year) for year in YEARS},
    **{name: pl.col(name) for name in MACRO if not name.startswith("house_prices")},
    **{
        f"credit_score:{name}>{edge}": _SCORE * _step(name, edge)
        for name in ("loan_amount", "ltv")
        for edge in _STEPS[name]
    },
    "log_loan_amount:ltv": (pl.col("loan_amount") / 200_000).log() * (pl.col("ltv") - 80) / 10,
}


def with_economy(loans: pl.DataFrame, economy: Economy) -> pl.DataFrame:
    """Add what prices, unemployment and rates did in each loan's first three years."""
    dated = loans.select("cbsa", "state", originated=month_number("origination_date"))
    starts = dated.unique(maintain_order=True)
    # A look-up costs much the same for few rows as for many, so the three years share theirs.
    spans = pl.concat(starts.with_columns(years=pl.lit(year, pl.Int32)) for year in YEARS)
    originated = pl.col("originated")
    anniversary = originated + 12 * pl.col("years")
    first_rate = economy.mortgage_rate_at(spans, originated)
    paths = {
        "house_prices": economy.price_growth(spans, originated, anniversary) - 1,
        "unemployment": economy.unemployment_at(spans, anniversary),
        "rate_change": economy.mortgage_rate_at(spans, anniversary) - first_rate,
    }
    by_start = starts.with_columns(
        path.slice(place * starts.height, starts.height).alias(f"{name}_{year}")
        for place, year in enumerate(YEARS)
        for name, path in paths.items()
    )
    by_loan = dated.join(by_start, dated.columns, "left", nulls_equal=True, maintain_order="left")
    return loans.with_columns(by_loan.drop(dated.columns))


def design(loans: pl.DataFrame, terms: Sequence[str]) -> pl.DataFrame:
    """Lazily, so that what several terms share is computed once."""
    values = loans.lazy().with_columns(TERMS[term].cast(pl.Float64).alias(term) for term in terms)
    return values.select(terms).collect()


def fit_market(loans: pl.DataFrame, settings: ScorecardSettings) -> LogitFit:
    """Fit on the loans that have an outcome and three years of the economy."""
    known = loans.drop_nulls([OUTCOME, *MACRO])
    outcomes = known[OUTCOME]
    thin = {step for name in _STEPS for step in _thin_steps(known, name)}
    terms = [term for term in TERMS if term.removeprefix("credit_score:") not in thin]
    fit = fit_terms(estimable(design(known, terms), outcomes), outcomes, settings.min_defaults)
    vintages = known["origination_date"].dt.year().n_unique()
    if fit.coefficients.height and vintages < settings.min_vintages:
        note = f"It needs {settings.min_vintages} vintage years, to tell what the economy does."
        return LogitFit(fit.report | {"status": "skipped", "note": note}, pl.DataFrame())
    return fit


def predict(loans: pl.DataFrame, coefficients: pl.DataFrame) -> pl.Series:
    """Each loan's chance of default, which is null if it lacks one of the economy's columns."""
    terms = design(loans, coefficients["term"].to_list()).to_numpy()
    return pl.Series(expit(terms @ coefficients["coefficient"].to_numpy()), nan_to_null=True)


def _thin_steps(loans: pl.DataFrame, name: str) -> list[str]:
    """The edges to leave out so that every class has enough defaults."""
    values, low, thin = loans[name], -np.inf, []
    for edge in _STEPS[name]:
        sides = ((values > low) & (values <= edge), values > edge)
        if all(has_events(loans[OUTCOME].filter(side)) for side in sides):
            low = edge
        else:
            thin.append(f"{name}>{edge}")
    return thin
