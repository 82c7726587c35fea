"""Where each public file is, and what it must turn out to be."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from mortgage_risk.errors import InputError, suggestion
from mortgage_risk.geography import STATES

_FHFA = "https://www.fhfa.gov/hpi/download/annual"
_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
_FED = "https://www.federalreserve.gov/econres/files"
_BROWSER = "https://ffiec.cfpb.gov/v2/data-browser-api/view/csv"
_HISTORIC = "https://files.consumerfinance.gov/hmda-historic-loan-data"
_FIRST_WAVE, _FIRST_HISTORIC, _FIRST_BROWSER = 1995, 2007, 2018


@dataclass(frozen=True)
class Download:
    url: str
    name: str
    layout: str


_FIXED = {
    "house-prices": [
        Download(f"{_FHFA}/hpi_at_{area}.xlsx", f"hpi_at_{area}.xlsx", f"fhfa_annual_{area}")
        for area in ("state", "cbsa")
    ],
    "cpi": [Download(f"{_FRED}CPIAUCNS", "CPIAUCNS.csv", "cpi")],
    "rates": [Download(f"{_FRED}MORTGAGE30US", "MORTGAGE30US.csv", "mortgage_rate")],
    "unemployment": [
        Download("https://www.bls.gov/web/laus/ststdsadata.zip", "ststdsadata.zip", "unemployment")
    ],
}
SOURCES = (*_FIXED, "scf", "hmda")


def downloads(source: str, years: Sequence[int] = (), states: Sequence[str] = ()) -> list[Download]:
    name = source.lower().replace("_", "-")
    if name not in SOURCES:
        raise InputError(f"Cannot fetch {source!r}. {suggestion(name, SOURCES)}")
    if name == "scf":
        return _surveys(years)
    return _registers(years, states) if name == "hmda" else _FIXED[name]


def _surveys(years: Sequence[int]) -> list[Download]:
    # A wave comes out in the October after its year.
    today = date.today()
    waves = range(_FIRST_WAVE, today.year - (today.month <= 10), 3)
    chosen = [wave for wave in waves if wave in years or not years]
    if not chosen:
        raise InputError(f"The survey's waves are {', '.join(map(str, waves))}.")
    return [
        Download(f"{_FED}/scfp{y}excel.zip", f"scfp{y}excel.zip", "scf_summary") for y in chosen
    ]


def _registers(years: Sequence[int], states: Sequence[str]) -> list[Download]:
    if not years or not states:
        raise InputError("HMDA is fetched by year and state, as in --year 2023 --state VT.")
    for state in sorted({state.upper() for state in states} - set(STATES)):
        raise InputError(f"{state!r} is not the postal code of a state.")
    for year in (year for year in years if not _FIRST_HISTORIC <= year < date.today().year):
        raise InputError(
            f"HMDA can be fetched from {_FIRST_HISTORIC} to last year, not for {year}."
        )
    return [_register(year, state.upper()) for year in years for state in states]


def _register(year: int, state: str) -> Download:
    if year >= _FIRST_BROWSER:
        url = f"{_BROWSER}?years={year}&states={state}&actions_taken=1,2,3,4,5,6,7,8"
        return Download(url, f"hmda_{year}_{state}.csv", "hmda")
    name = f"hmda_{year}_{state.lower()}_all-records_labels.zip"
    return Download(f"{_HISTORIC}/{name}", name, "hmda")
