"""Each model's chance of default for each tested loan, and the loans that it was fitted on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.cohorts import HAS_LIFETIME
from mortgage_risk.evidence.scope import REFERENCE_LOANS, source_name
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.shared_notices import cohort_in_words
from mortgage_risk.measures.life.expected import expected_by
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.terms import LOAN_COLUMNS, TERMS
from mortgage_risk.measures.smooth_rate.rating import SMOOTH_RATE, count_caveats
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.questions.backtest.challenger import (
    FEWEST_DEFAULTS,
    WEAK_BELOW,
    challenger_chances,
)
from mortgage_risk.questions.backtest.life_assumptions import (
    coarse_prices,
    forbearance_both_ways,
    past_the_series,
)
from mortgage_risk.questions.folder_models import models_of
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
# A tape's loans may be among those of the package's fits, under other ids.
_MAY_BE_FREDDIE_MACS = ~pl.col("is_simulated") & ~pl.col("source").is_in(
    [publisher.value for publisher in Publisher]
).fill_null(False)


@dataclass(frozen=True)
class Prediction:
    """Each series has a value for each tested loan."""

    model: str
    chance: pl.Series  # null where the model gives none
    in_fit: pl.Series  # whether the loan is of a source and vintage that it was fitted on
    may_be_in_fit: pl.Series  # whether it is of such a vintage, and its source cannot be told
    fitted_on: str
    approximate: int = 0  # loans
    reasons: Sequence[tuple[str, int]] = ()  # for that, with their loans, from the commonest
    without_forbearance: pl.Series | None = None
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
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
        notes=list(_imputed_from_outcomes(loans)),
    )
    smooth = smooth_model(folder).rate(loans)
    yield Prediction(
        SMOOTH,
        smooth[SMOOTH_RATE],
        *_stressed_fit(loans, smooth["smooth_segment"], crisis),
        approximate=int(smooth["smooth_rate_approximate"].sum()),
        reasons=[(caveat.value, count) for caveat, count in count_caveats(smooth)],
    )
    yield _life(loans, folder, settings)
    yield _challenger(loans)


def _imputed_from_outcomes(loans: pl.DataFrame) -> Iterator[str]:
    is_imputed = pl.any_horizontal(pl.col("credit_score", "dti").is_null())
    if count := loans.filter("is_loaded", is_imputed)["stressed_default_rate"].count():
        yield (
            f"The default tables rate {count:,} loans on an imputed credit score or DTI. "
            "Imputation uses the outcome, so that flatters the tables' ranking."
        )


def _stressed_fit(
    loans: pl.DataFrame, segments: pl.Series, crisis: pl.DataFrame
) -> tuple[pl.Series, pl.Series, str]:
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
    may_be = (
        pl.when(rated_by.fill_null(REFERENCE) == REFERENCE)
        .then(_MAY_BE_FREDDIE_MACS & year.is_in(StressedDefaultSettings().cohort_years))
        .otherwise(~pl.col("is_loaded") & year.is_in(crisis["year"].implode()))
    )
    used = segments.drop_nulls().unique().sort()
    fits = [REFERENCE_LOANS] if REFERENCE in used or used.is_empty() else []
    if (own := crisis.filter(pl.col("segment").is_in(used.implode()))).height:
        names = in_words(own.select(source_name().unique().sort()).to_series())
        fits.append(f"{names} of {years_in_words(own['year'])}, as loaded")
    known, possible = loans.select(known=in_fit, possible=may_be).fill_null(False)
    return known, possible, ", or else ".join(reversed(fits))


def _life(loans: pl.DataFrame, folder: Results | None, settings: Settings) -> Prediction:
    """Along the prices, unemployment and rates that each loan met, to the age it was seen to."""
    model, _, series = models_of(folder)
    paths, is_counted = Paths.of(loans, series), settings.outcomes.count_forbearance
    counted, left_out = (
        expected_by(loans.select(*LOAN_COLUMNS, "months"), model, paths, pl.col("months"), counts)
        for counts in (True, False)
    )
    chances = loans.select(
        "year", counted=counted["expected_default"], left_out=left_out["expected_default"]
    )
    causes = counted["approximate"].drop_nulls().value_counts()
    is_untold = _MAY_BE_FREDDIE_MACS if model.is_shipped else ~pl.col("is_loaded")
    cohorts = model.cohorts.group_by("source").agg(pl.col("year").sort()).sort("source").rows()
    fitted_on = in_words(cohort_in_words(*cohort) for cohort in cohorts)
    return Prediction(
        LIFE,
        chances["counted" if is_counted else "left_out"],
        model.fitted_on(loans) & ~(loans["is_simulated"] & model.is_shipped),
        loans.select(is_untold & pl.col("year").is_in(model.cohorts["year"].implode())).to_series(),
        f"{'sampled fixed-rate' if model.is_shipped else 'the loaded'} loans of {fitted_on}",
        approximate=counted["approximate"].count(),
        reasons=[
            (_life_reason(cause), count)
            for cause, count in causes.sort("count", "approximate", descending=True).rows()
        ],
        without_forbearance=chances["left_out"],
        notes=list(coarse_prices(loans, paths)),
        warnings=[
            *forbearance_both_ways(chances, is_counted),
            *past_the_series(loans, paths, series),
        ],
    )


def _life_reason(cause: str) -> str:
    if cause in TERMS:
        return f"it is unlike the fit's loans in `{cause}`"
    return f"it has no usable {cause.replace('_', ' ')}"


def _challenger(loans: pl.DataFrame) -> Prediction:
    outside = pl.repeat(False, loans.height, eager=True)
    if not (found := challenger_chances(loans)):
        lacking = (
            f"the challenger needs {FEWEST_DEFAULTS} defaults, and as many other loans, in each "
            "half of the loans: add more loans"
        )
        blank = pl.repeat(None, loans.height, dtype=pl.Float64, eager=True)
        return Prediction(
            CHALLENGER, blank, outside, outside, f"nothing, as {lacking}", lacking=lacking
        )
    chances, count = found
    fitted_on = (
        f"about {count // 2:,} loans from one half of these to rate the other, and the reverse"
    )
    notes = []
    if (defaults := loans["defaulted"].sum() // 2) < WEAK_BELOW:
        notes.append(
            f"The challenger is weak here: each fit learned from only about {count // 2:,} loans "
            f"with {defaults:,} defaults. That a model beats it shows little."
        )
    return Prediction(CHALLENGER, pl.Series(chances), outside, outside, fitted_on, notes=notes)
