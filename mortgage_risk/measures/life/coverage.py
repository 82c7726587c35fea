"""Which life model is in use, and why."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import cohort_in_words, no_loans
from mortgage_risk.measures.life.age_curve import age_notices
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.life.tables import LIFE_CHOICE, LIFE_COEFFICIENTS, LIFE_COHORTS
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_COHORTS = {"cohorts": cohort_in_words}
_MOVES = {
    "house_prices": "a fall in house prices",
    "unemployment": "a rise in unemployment",
    "mortgage_rate": "a fall in mortgage rates",
}
_SERIES = {
    Kind.HOUSE_PRICES: "house prices",
    Kind.UNEMPLOYMENT: "unemployment",
    Kind.MORTGAGE_RATES: "mortgage rates",
}

OWN_MODEL = NoticeKind(
    "own_life_model",
    Severity.NOTE,
    "The life model was fitted on the histories of {cohorts:and}, which have {defaults:,} dated "
    "defaults and {payoffs:,} payoffs.",
    item_words=_COHORTS,
)
SHIPPED_MODEL = NoticeKind(
    "shipped_life_model",
    Severity.NOTE,
    "The life model is the shipped one, which was fitted on fixed-rate loans of {cohorts:and}. "
    "Its effect of age on default is an assumption, and other kinds of loan are approximate.",
    item_words=_COHORTS,
)
TOO_FEW_EVENTS = NoticeKind(
    "too_few_dated_events",
    Severity.NOTE,
    "A model of your own needs monthly histories with {needed:,} defaults and as many payoffs, in "
    "vintages that were followed from their start for their lifetime. Yours have {defaults:,} and "
    "{payoffs:,}.",
)
NO_CONVERGENCE = NoticeKind(
    "life_model_unconverged", Severity.GAP, "The fit on your histories did not converge."
)
MOVES_UNSEEN = NoticeKind(
    "moves_unseen",
    Severity.GAP,
    "Too few of those loans lived through {moves:or}, so the model keeps the shipped effect of "
    "{moves:that|each}.",
    item_words={"moves": _MOVES.get},
)
SHIPPED_SERIES = NoticeKind(
    "shipped_series",
    Severity.NOTE,
    "It takes {kinds:and} from the package, which has no places smaller than states.",
    item_words={"kinds": _SERIES.get},
)


def life_model(data: LoadedData) -> Iterator[Notice]:
    if not data.count():
        yield no_loans(data)
        return
    choice, fitted = data.read(LIFE_CHOICE).row(0, named=True), data.read(LIFE_COHORTS)
    cohorts = fitted.group_by("source").agg(pl.col("year").sort()).sort("source").rows()
    if choice["choice"] == "fitted":
        yield OWN_MODEL(cohorts=cohorts, **fitted["defaults", "payoffs"].sum().row(0, named=True))
        yield from age_notices(LifeModel(data.read(LIFE_COEFFICIENTS), fitted))
    else:
        yield SHIPPED_MODEL(cohorts=cohorts)
    if choice["choice"] == "too_few":
        needed = data.settings(LifeSettings).min_events
        yield TOO_FEW_EVENTS(needed=needed, defaults=choice["defaults"], payoffs=choice["payoffs"])
    if choice["choice"] == "no_convergence":
        yield NO_CONVERGENCE()
    if choice["unseen_moves"]:
        yield MOVES_UNSEEN(moves=choice["unseen_moves"])
    if lacking := data.lacking(*_SERIES):
        yield SHIPPED_SERIES(kinds=lacking)


READS = (LIFE_CHOICE, LIFE_COEFFICIENTS, LIFE_COHORTS)
MEASURES = {"life_model": life_model}
