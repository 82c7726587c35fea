"""Each model's chance of default for each tested loan, and the loans that it was fitted on."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.cohorts import HAS_LIFETIME
from mortgage_risk.evidence.scope import REFERENCE_LOANS, source_name
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.shared_notices import cohort_in_words
from mortgage_risk.measures.life.expected import expected_by
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES, LIFE_COEFFICIENTS, LIFE_COHORTS
from mortgage_risk.measures.life.terms import LOAN_COLUMNS
from mortgage_risk.measures.smooth_rate.rating import SMOOTH_RATE
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.questions.backtest.challenger import FEWEST_DEFAULTS, challenger_chances
from mortgage_risk.questions.smooth_rates import smooth_model
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.codes import REFERENCE
from mortgage_risk.vocabulary.layouts import Publisher
from mortgage_risk.vocabulary.phrases import in_words, years_in_words

TABLES, SMOOTH, LIFE, CHALLENGER = "tables", "smooth", "life", "challenger"
MODEL_NAMES = {
    TABLES: "Default tables",
    SMOOTH: "Smooth rate",
    LIFE: "Life model",
    CHALLENGER: "Challenger",
}
# These give the lifetime chance of default in a repeat of 2007, and not a loan's own.
STRESSED = (TABLES, SMOOTH)


@dataclass(frozen=True)
class Prediction:
    """Each series has a value for each tested loan."""

    model: str
    chance: pl.Series  # null where the model gives none
    in_fit: pl.Series  # whether the loan is of a source and vintage that it was fitted on
    fitted_on: str
    approximate: int = 0  # loans
    lacking: str = "the model rates too few of these loans: scoring them gives the reasons"


def predictions(
    loans: pl.DataFrame, folder: Results | None, settings: Settings
) -> Iterator[Prediction]:
    """From the `folder`'s models, or where it has none, from the package's."""
    years = settings.stressed_default.cohort_years
    cohorts = folder.read(COHORTS) if folder else COHORTS.empty()
    crisis = cohorts.filter(HAS_LIFETIME, pl.col("year").is_in(years))
    yield Prediction(
        TABLES,
        loans["stressed_default_rate"],
        *_stressed_fit(loans, loans["table_segment"], crisis),
    )
    smooth = smooth_model(folder).rate(loans)
    yield Prediction(
        SMOOTH,
        smooth[SMOOTH_RATE],
        *_stressed_fit(loans, smooth["smooth_segment"], crisis),
        approximate=int(smooth["smooth_rate_approximate"].sum()),
    )
    yield _life(loans, folder, settings)
    yield _challenger(loans)


def _stressed_fit(
    loans: pl.DataFrame, segments: pl.Series, crisis: pl.DataFrame
) -> tuple[pl.Series, str]:
    """`segments` says whose defaults rated each loan. The folder's are of the `crisis` cohorts."""
    year, rated_by = pl.col("year"), pl.lit(segments)
    in_fit = (
        pl.when(rated_by == REFERENCE)
        .then(
            (pl.col("source") == Publisher.FREDDIE_MAC.value)
            & ~pl.col("is_simulated")
            & year.is_in(StressedDefaultSettings().cohort_years)
        )
        .otherwise(
            pl.all_horizontal(
                "is_loaded",
                "is_lifetime",
                year.is_in(crisis["year"].implode()),
                rated_by == pl.col("segment"),
            )
        )
    )
    used = segments.drop_nulls().unique().sort()
    fits = [REFERENCE_LOANS] if REFERENCE in used or used.is_empty() else []
    if (own := crisis.filter(pl.col("segment").is_in(used.implode()))).height:
        names = in_words(own.select(source_name().unique().sort()).to_series())
        fits.append(f"{names} of {years_in_words(own['year'])}, as loaded")
    return loans.select(in_fit.fill_null(False)).to_series(), ", or else ".join(reversed(fits))


def _life(loans: pl.DataFrame, folder: Results | None, settings: Settings) -> Prediction:
    """Along the prices, unemployment and rates that each loan met, to the age it was seen to."""
    model, series = shipped_model(), folder.read(ECONOMIC_SERIES) if folder else None
    if folder and (coefficients := folder.read(LIFE_COEFFICIENTS)).height:
        model = LifeModel(coefficients, folder.read(LIFE_COHORTS))
    expected = expected_by(
        loans.select(*LOAN_COLUMNS, "months"),
        model,
        Paths.of(loans, series),
        pl.col("months"),
        settings.outcomes.count_forbearance,
    )
    cohorts = model.cohorts.group_by("source").agg(pl.col("year").sort()).sort("source").rows()
    fitted_on = in_words(cohort_in_words(*cohort) for cohort in cohorts)
    return Prediction(
        LIFE,
        expected["expected_default"],
        model.fitted_on(loans) & ~(loans["is_simulated"] & model.is_shipped),
        f"{'sampled fixed-rate' if model.is_shipped else 'the loaded'} loans of {fitted_on}",
        approximate=expected["approximate"].count(),
    )


def _challenger(loans: pl.DataFrame) -> Prediction:
    outside = pl.repeat(False, loans.height, eager=True)
    if not (found := challenger_chances(loans)):
        lacking = (
            f"the challenger needs {FEWEST_DEFAULTS} defaults, and as many other loans, in each "
            "half of the loans: add more loans"
        )
        blank = pl.repeat(None, loans.height, dtype=pl.Float64, eager=True)
        return Prediction(CHALLENGER, blank, outside, f"nothing, as {lacking}", lacking=lacking)
    chances, count = found
    fitted_on = "one half of these loans to rate the other half, and the reverse"
    if count < loans.height:
        fitted_on += f" (the two fits sampled {count:,} of the {loans.height:,})"
    return Prediction(CHALLENGER, pl.Series(chances), outside, fitted_on)
