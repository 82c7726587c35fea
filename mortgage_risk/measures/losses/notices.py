"""What every figure of expected loss rests on."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import PRICE_GROWTH, Paths, month_of, series_ends
from mortgage_risk.measures.losses import severity as model
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_STALE_MONTHS = 12
_AREAS = {
    "cbsa": "metro area",
    "zip3": "three-digit ZIP code",
    "state": "state",
    "nation": "nation",
}

SHIPPED_LIFE = NoticeKind(
    "losses_on_shipped_life",
    Severity.NOTE,
    "Defaults and payoffs come from the shipped life model, which was fitted on Freddie Mac's "
    "fixed-rate loans of 1999-2022. It assumes that defaults grow rare after a loan's fifth year, "
    "and a loan of eight years or more could default three times as often.",
)
OWN_LIFE = NoticeKind(
    "losses_on_own_life",
    Severity.NOTE,
    "Defaults and payoffs come from the life model that was fitted on the loaded histories.",
)
LATE_LOANS = NoticeKind(
    "late_loans_start",
    Severity.NOTE,
    "A loan that is late starts from McManus's published chances of default, unless a data folder "
    "has roll rates. Those are of 2000, and are high for a loan that is only 30 days late.",
)
RECOURSE = NoticeKind(
    "recourse",
    Severity.NOTE,
    "Insurance includes government guarantees and, on Fannie Mae's and Freddie Mac's loans, the "
    "{share:.0%} of the rest that lenders make good.",
)
CALIBRATED_SEVERITY = NoticeKind(
    "calibrated_severity",
    Severity.NOTE,
    "What a default costs is calibrated to Fannie Mae's published tables.",
)
FITTED_SEVERITY = NoticeKind(
    "fitted_severity", Severity.NOTE, "What a default costs was fitted on {sales:,} loaded sales."
)
SERIES_USED = NoticeKind(
    "series_used",
    Severity.NOTE,
    "Homes are valued by FHFA's index of their {areas:or}, to {prices}. Unemployment is BLS's, to "
    "{unemployment}, and the mortgage rate is Freddie Mac's, to {rates}.",
    item_words={"areas": _AREAS.get},
)
PRICES_ASSUMED = NoticeKind(
    "prices_assumed",
    Severity.ASSUMPTION,
    f"House prices are known to {{prices}}, and are taken to have grown by {PRICE_GROWTH:.0%} a "
    "year in the {months} months since. A data folder with FHFA's newer index would replace that.",
)


def rests_on(life: LifeModel, severity: model.Severity) -> Iterator[Notice]:
    yield SHIPPED_LIFE() if life.is_shipped else OWN_LIFE()
    yield from (LATE_LOANS(), severity_basis(severity), RECOURSE(share=float(severity.recourse)))


def severity_basis(severity: model.Severity) -> Notice:
    sales = severity.fitted_sales
    return FITTED_SEVERITY(sales=int(sales)) if sales else CALIBRATED_SEVERITY()


def series_ended(paths: Paths, series: pl.DataFrame, start: date | None) -> Iterator[Notice]:
    if paths.places.is_empty():
        return
    ends = series_ends(paths.places, series)
    days = ends.select(pl.col("prices_through", "unemployment_through", "rates_through").min())
    prices, unemployment, rates = (f"{day:%B %Y}" for day in days.row(0))
    areas = set(ends["price_area_type"])
    yield SERIES_USED(areas=areas, prices=prices, unemployment=unemployment, rates=rates)
    if start and (months := month_of(start) - month_of(days.item(0, 0))) > _STALE_MONTHS:
        yield PRICES_ASSUMED(prices=prices, months=months)
