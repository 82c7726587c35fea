"""What the life model expects of a user's own loans, from some month on."""

import math
import warnings
from datetime import date

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import nullable
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import AssumptionWarning, InputError
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.measures.life.age_curve import age_notices
from mortgage_risk.measures.life.path_limits import path_warnings
from mortgage_risk.measures.life.paths import MONTHS, YEARS, Paths, month_of, series_ends
from mortgage_risk.measures.life.projection import projections
from mortgage_risk.measures.life.terms import completed
from mortgage_risk.measures.losses.expected_losses import UNRATED
from mortgage_risk.measures.losses.scenarios import price_scenario
from mortgage_risk.questions.folder_models import models_of, with_folder_details
from mortgage_risk.questions.scoring import read_frame
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.tables import FILE_LOANS, SERVICING
from mortgage_risk.sources.tapes.loan_tape import REQUIRED
from mortgage_risk.vocabulary.notices import Severity
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

_STANDING = ("current_balance", "months_late")
_FIGURES = ("current_ltv", "default_probability", "payoff_probability")
_BALANCE = pl.col("current_balance")
# Why a loan gets no figures. The first that applies is given.
_REASONS = {
    "nothing is owed": _BALANCE == 0,
    "it has ended": pl.col("ending") != "unknown",
    **UNRATED,
}


def project_loans(
    loans: pl.DataFrame,
    results: Results | None = None,
    as_of: date | str | None = None,
    months: int | None = None,
    price_change: float | None = None,
) -> pl.DataFrame:
    """A row for each loan, in order: its current LTV, and its chances of default and of payoff.

    They run from `as_of`, or else the date of the loans' balances, or else today, for some `months`
    or else the rest of its life. A loan is taken to be live, current and on schedule, unless it has
    an `ending`, a `months_late` or a `current_balance`.
    With a `price_change` of -0.2, prices fall by a fifth in two years, as in `stress --prices -20`.
    """
    if months is not None and not months >= 1:
        raise InputError(f"months is {months}, and must be 1 or more.")
    if price_change is not None and not -1 < price_change < math.inf:
        raise InputError(
            f"price_change is {price_change}, and must be above -1. A fifth less is -0.2."
        )
    settings = results.settings() if results else Settings()
    loans = _checked(loans, settings)
    day = _day(as_of or loans.select(pl.col("as_of").filter(_BALANCE > 0).max()).item())
    loans = with_folder_details(loans.with_columns(as_of=day), results)
    model, _, series = models_of(results)
    paths = Paths.of(loans, series)
    if price_change is not None:
        paths, _ = price_scenario(price_change).paths(paths, month_of(day))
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
    # A chance, unlike a loss, needs no amount.
    reasons = loans.with_columns(pl.col("loan_amount").fill_null(1)).select(reason=reason)
    return loans.with_columns(
        *map(nullable, _FIGURES, figures), model.approximations(loans), *places, *reasons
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
    is_read = {"simulated", *FILE_LOANS.schema} - {"kept", *SERVICING} <= set(frame.columns)
    # A balance may have been put beside loans that were read before.
    to_read = frame.select(pl.selectors.by_name(*REQUIRED, *SERVICING, require_all=False))
    loans, unreadable = read_frame(to_read if is_read else frame.drop("simulated", strict=False))
    if loans.height != frame.height:
        raise InputError("Some rows of the frame hold no loan. Remove them.")
    for one in (one for one in unreadable if one["field"] != "ending"):
        raise InputError(
            f"The frame, {one['place']}: {one['field']} is {one['texts'][0]}, and must be "
            f"{one['answers']}."
        )
    if is_read:
        loans = frame.with_columns(*loans.select(SERVICING))
    elif "simulated" in frame.columns:
        loans = loans.with_columns(simulated=frame["simulated"].cast(pl.Boolean).any())
    numbered = loans.rename({"set_aside": "reason"}).with_row_index("place")
    every_loan = pl.concat(clean(numbered, settings.cleaning, is_sample=False), how="diagonal")
    return every_loan.sort("place")
