"""What the life model expects of a user's own loans, from some month on."""

import math
import warnings
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import nullable
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.measures.curves.tables import ROLL_RATES
from mortgage_risk.measures.life.age_curve import age_notices
from mortgage_risk.measures.life.expected import age_at
from mortgage_risk.measures.life.late_loans import with_own_roll_chances
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.path_limits import path_warnings
from mortgage_risk.measures.life.paths import MONTHS, YEARS, Paths, month_of, series_ends
from mortgage_risk.measures.life.projection import projections
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES, LIFE_COEFFICIENTS, LIFE_COHORTS
from mortgage_risk.measures.life.terms import completed
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.questions.book_reading import AssumptionWarning
from mortgage_risk.questions.scoring import as_loans
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.vocabulary.notices import Severity
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

_CHANGE_MONTHS = 24  # over which a `price_change` comes about
_STANDING = ("current_balance", "months_late")
_FIGURES = ("current_ltv", "default_probability", "payoff_probability")
_BALANCE = pl.col("current_balance")
# Why a loan gets no figures. The first that applies is given.
_REASONS = {
    "it has no date of origination": pl.col("origination_date").is_null(),
    "it has no LTV": pl.col("ltv").is_null(),
    "it was made after as_of": age_at("as_of") < 0,
    "nothing is owed": _BALANCE == 0,
    "its term is over, and it has no current_balance": _BALANCE.is_null()
    & (pl.col("age") >= pl.col("term_months")),
}


def project_loans(
    loans: pl.DataFrame,
    results: Results | None = None,
    as_of: date | str | None = None,
    months: int | None = None,
    price_change: float | None = None,
) -> pl.DataFrame:
    """A row for each loan, in order: its current LTV, and its chances of default and of payoff.

    They run from `as_of`, or else today, for some `months` or else the rest of its life. A loan is
    taken to be current and on schedule, unless it has a `months_late` or a `current_balance`.
    With a `price_change` of -0.2, prices fall by a fifth in two years, and then resume their path.
    """
    day = _day(as_of)
    if months is not None and not months >= 1:
        raise InputError(f"months is {months}, and must be 1 or more.")
    settings = results.settings() if results else Settings()
    loans = _checked(loans, settings).with_columns(as_of=day)
    model, series = shipped_model(), ECONOMIC_SERIES.empty()
    if results:
        series = results.read(ECONOMIC_SERIES)
        if (coefficients := results.read(LIFE_COEFFICIENTS)).height:
            model = LifeModel(coefficients, results.read(LIFE_COHORTS))
        loans = with_metro(loans.lazy(), results.read(METRO_CODES)).collect()
        rates = results.read(ROLL_RATES)
        loans = with_own_roll_chances(loans, rates, settings.evidence.min_seen_loans)
    paths = Paths.of(loans, series)
    if price_change is not None:
        paths = _with_price_change(paths, day, price_change)
    for notice in (*age_notices(model), *path_warnings(paths, day, settings.evidence)):
        if notice.severity == Severity.WARNING:
            warnings.warn(notice.text, AssumptionWarning, stacklevel=2)

    figures = np.empty((len(_FIGURES), loans.height))
    for rows, block in projections(loans, model, paths):
        shares = ((months or math.inf) / 3 - np.arange(block.default.shape[1])).clip(0, 1)
        chances = ((ends @ shares).clip(0, 1) for ends in (block.default, block.payoff))
        figures[:, rows] = [block.current_ltv[:, 0], *chances]
    loans = completed(loans, paths)
    places = series_ends(paths.places, series)[paths.rows(loans)[0]]
    reason = pl.coalesce(pl.when(is_so).then(pl.lit(why)) for why, is_so in _REASONS.items())
    return loans.with_columns(
        *map(nullable, _FIGURES, figures), model.approximations(loans), *places, reason=reason
    ).select(
        *("loan_id", "as_of", *_STANDING),
        pl.when(pl.col("reason").is_null()).then(pl.col(*_FIGURES, "approximate")),
        *("reason", *places.columns),
        model=pl.lit("shipped" if model.is_shipped else "fitted"),
        simulated=pl.col("simulated") | bool(results and results.simulated),
    )


def _day(as_of: date | str | None) -> date:
    try:
        day = date.fromisoformat(as_of) if isinstance(as_of, str) else as_of or date.today()
    except ValueError:
        raise InputError(f"as_of is {as_of!r}, and must be a date like 2025-06-30.") from None
    if not 0 <= month_of(day) < MONTHS:
        raise InputError(f"as_of is {day}, and must be in {FIRST_YEAR}-{FIRST_YEAR + YEARS - 1}.")
    return date(day.year, day.month, day.day)


def _checked(frame: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Every loan, with its values as a run would clean them, and with how it stands."""
    standing = [_standing(frame, name) for name in _STANDING]
    loans = frame.drop(_STANDING, strict=False)
    if not {"simulated", *FILE_LOANS.schema} - {"kept"} <= set(loans.columns):
        marks = loans.get_column("simulated", default=pl.Series([False])).cast(pl.Boolean)
        loans = as_loans(loans.drop("simulated", strict=False)).with_columns(simulated=marks.any())
    if loans.height != frame.height:
        raise InputError("Some rows of the frame hold no loan. Remove them.")
    numbered = loans.with_columns(standing).rename({"set_aside": "reason"}).with_row_index("place")
    every_loan = pl.concat(clean(numbered, settings.cleaning, is_sample=False), how="diagonal")
    return every_loan.sort("place")


def _standing(frame: pl.DataFrame, name: str) -> pl.Series:
    given = frame.get_column(name, default=pl.repeat(None, frame.height, eager=True))
    values = given.cast(pl.Float64, strict=False).alias(name)
    is_good, kind = values.is_nan() | (values.is_finite() & (values >= 0)), "a number of dollars"
    values = values.fill_nan(None)
    if name == "months_late":
        is_good &= ((values % 1 == 0) & (values <= MONTHS)).fill_null(True)
        kind = "a whole number of months"
    for row in (given.is_not_null() & ~is_good.fill_null(False)).arg_true().head(1):
        raise InputError(
            f"The frame, row {row + 1}: {name} is {given[row]!r}, and must be {kind}, 0 or more."
        )
    return values.cast(pl.Int32) if name == "months_late" else values


def _with_price_change(paths: Paths, start: date, change: float) -> Paths:
    if not -1 < change < math.inf:
        raise InputError(f"price_change is {change}, and must be above -1. A fifth less is -0.2.")
    steps = np.diff(paths.log_prices, prepend=0)
    first = month_of(start) + 1
    steps[:, first : first + _CHANGE_MONTHS] = math.log1p(change) / _CHANGE_MONTHS
    return replace(paths, log_prices=steps.cumsum(axis=1))
