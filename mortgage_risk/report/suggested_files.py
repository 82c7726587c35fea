"""The files that would add to the results, from the one that would add most."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.report.caveats import loaded_loans
from mortgage_risk.store.provenance import COVERAGE, SOURCES
from mortgage_risk.store.rows import Read
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.latest import LATEST
from mortgage_risk.vocabulary.codes import GOVERNMENT, MARKET
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.phrases import in_words

# Series that are of use together, each with its name and argument of `fetch`, and what they add.
_SERIES = (
    (
        {Kind.HOUSE_PRICES: ("house prices", "house-prices"), Kind.CPI: ("consumer prices", "cpi")},
        "what a fall in house prices would do, with a map of the states",
    ),
    (
        {
            Kind.UNEMPLOYMENT: ("unemployment", "unemployment"),
            Kind.MORTGAGE_RATES: ("mortgage rates", "rates"),
        },
        "underwriting scorecards, given house prices and monthly payment histories",
    ),
)


@dataclass(frozen=True)
class SuggestedFiles:
    files: str
    adds: str
    address: str = ""
    fetch: str = ""  # the arguments of `mortgage-risk fetch`, if it can get them


def additions(read: Read) -> list[SuggestedFiles]:
    """Real files cannot be added to simulated ones."""
    return [] if read(SOURCES)["simulated"].any() else list(_additions(read))


def _additions(read: Read) -> Iterator[SuggestedFiles]:
    kinds = set(read(SOURCES)["kind"])
    skipped = set(read(COVERAGE).filter(status="skipped")["measure"])
    latest, loans = read(LATEST).drop_nulls("value"), loaded_loans(read)
    has_loan_figures = words.LOAN_FILES in latest["basis"]
    has_market = MARKET in latest["channel"]

    if not has_market:
        whole = "whole " if Kind.SURVEYED_LOANS in kinds else ""
        yield SuggestedFiles(
            f"The {whole}National Survey of Mortgage Originations (NSMO)",
            "the whole market's credit availability and stressed default rate since 2013",
            address="https://www.fhfa.gov/data/nsmo/puf",
        )
    if not read(DENIALS)["national"].any():
        yield SuggestedFiles(
            "The nation's Home Mortgage Disclosure Act (HMDA) records",
            "national denial rates by race, state and reason, and with the NSMO the real denial "
            "rate",
            fetch="hmda --year YEAR",
        )
    if words.DOPR not in latest["measure"] and Kind.SURVEYED_FAMILIES not in kinds:
        yield SuggestedFiles(
            "The Survey of Consumer Finances",
            "the share of consumers with weak credit who get a loan, given HMDA's records and the "
            "NSMO",
            fetch="scf",
        )
    if "stressed_default" in skipped or "vintage_defaults" in skipped:
        yield SuggestedFiles(
            "Freddie Mac's or Fannie Mae's free loan files since 2001",
            "a history to set beside 2001-03 and the boom, and each year's actual defaults",
            address="https://www.freddiemac.com/research/datasets/sf-loanlevel-dataset",
        )
    if not has_loan_figures:
        return
    for series, adds in _SERIES:
        if absent := dict(named for kind, named in series.items() if kind not in kinds):
            yield SuggestedFiles(
                f"Series of {in_words(absent)}", adds, fetch=" ".join(absent.values())
            )
    if not read(COHORTS)["histories"].sum():
        yield SuggestedFiles(
            "The loans' monthly payment histories",
            "the risk of outstanding loans, and underwriting scorecards",
        )
    if not has_market and loans.filter(pl.col("segment").is_in(GOVERNMENT)).is_empty():
        yield SuggestedFiles(
            "Ginnie Mae's loan files",
            "government-insured loans, by quarter",
            address="https://www.ginniemae.gov",
        )
