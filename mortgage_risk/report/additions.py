"""The files that would add to the results, from the one that would add most."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.facts import PRICE_LAYOUTS
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.phrases import in_words
from mortgage_risk.report.basis import loaded_loans
from mortgage_risk.store.provenance import COVERAGE, SOURCES
from mortgage_risk.store.rows import Read
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.latest import LATEST
from mortgage_risk.vocabulary import GOVERNMENT, MARKET


@dataclass(frozen=True)
class Addition:
    files: str
    adds: str
    address: str = ""
    fetch: str = ""  # the arguments of `mortgage-risk fetch`, if it can get them


def additions(read: Read) -> list[Addition]:
    """Real files cannot be added to simulated ones."""
    return [] if read(SOURCES)["simulated"].any() else list(_additions(read))


def _additions(read: Read) -> Iterator[Addition]:
    def has(layout: str) -> bool:
        return read(SOURCES)["layout"].str.contains(layout).any()

    skipped = set(read(COVERAGE).filter(status="skipped")["measure"])
    latest, loans = read(LATEST).drop_nulls("value"), loaded_loans(read)
    has_loan_figures = words.LOAN_FILES in latest["basis"]
    has_market = MARKET in latest["channel"]

    if not has_market:
        yield Addition(
            f"The {'whole ' * has('^nsmo$')}National Survey of Mortgage Originations (NSMO)",
            "the whole market's credit availability and stressed default rate since 2013",
            address="https://www.fhfa.gov/data/nsmo/puf",
        )
    if not read(DENIALS)["national"].any():
        yield Addition(
            "The nation's Home Mortgage Disclosure Act (HMDA) records",
            "national denial rates by race, state and reason, and with the NSMO the real denial "
            "rate",
            fetch="hmda --year YEAR",
        )
    if words.DOPR not in latest["measure"] and not has("^scf_summary$"):
        yield Addition(
            "The Survey of Consumer Finances",
            "the share of consumers with weak credit who get a loan, given HMDA's records and the "
            "NSMO",
            fetch="scf",
        )
    if "stressed_default" in skipped or "vintage_defaults" in skipped:
        yield Addition(
            "Freddie Mac's or Fannie Mae's free loan files since 2001",
            "a history to set beside 2001-03 and the boom, and each year's actual defaults",
            address="https://www.freddiemac.com/research/datasets/sf-loanlevel-dataset",
        )
    if not has_loan_figures:
        return
    prices = {"house prices": ("house-prices", PRICE_LAYOUTS), "consumer prices": ("cpi", "^cpi$")}
    economy = {"unemployment": ("unemployment", "^unemployment$")}
    economy["mortgage rates"] = ("rates", "^mortgage_rate$")
    for wanted, adds in (
        (prices, "what a fall in house prices would do, with a map of the states"),
        (economy, "underwriting scorecards, given house prices and monthly payment histories"),
    ):
        if absent := {name: source for name, (source, layout) in wanted.items() if not has(layout)}:
            yield Addition(f"Series of {in_words(absent)}", adds, fetch=" ".join(absent.values()))
    if not read(COHORTS)["histories"].sum():
        yield Addition(
            "The loans' monthly payment histories",
            "the risk of outstanding loans, and underwriting scorecards",
        )
    if not has_market and loans.filter(pl.col("segment").is_in(GOVERNMENT)).is_empty():
        yield Addition(
            "Ginnie Mae's loan files",
            "government-insured loans, by quarter",
            address="https://www.ginniemae.gov",
        )
