"""Where each public file is, what it must turn out to be, and how its server treats programs."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from mortgage_risk.errors import InputError, suggestion
from mortgage_risk.vocabulary.geography import STATES

log = logging.getLogger(__name__)

_FHFA = "https://www.fhfa.gov/hpi/download/annual"
_NMDB_FILE = "nmdb-new-mortgage-statistics-national-census-areas-quarterly.zip"
_NMDB = f"https://www.fhfa.gov/document/d/nmdb/{_NMDB_FILE}"
_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
_FED = "https://www.federalreserve.gov/econres/files"
_BROWSER = "https://ffiec.cfpb.gov/v2/data-browser-api/view/csv"
_SNAPSHOTS = "https://files.ffiec.cfpb.gov/static-data/snapshot"
_HISTORIC = "https://files.consumerfinance.gov/hmda-historic-loan-data"
_FIRST_WAVE, _FIRST_HISTORIC, _FIRST_BROWSER = 1995, 2007, 2018

# The quarters of each census are from https://www.huduser.gov/portal/datasets/usps_crosswalk.html.
_CROSSWALK_NAMES = ("hud", "crosswalk", "crosswalks")
_CROSSWALKS_BY_HAND = (
    "HUD's crosswalks need a login, so they cannot be fetched. Register for free at "
    "https://www.huduser.gov/apps/public/uspscrosswalk/login and download both TRACT-ZIP and "
    "ZIP-TRACT for one quarter. Put them in raw/. Take a quarter of 2010-11 for HMDA of "
    "2003-11, of 2012-22 for HMDA of 2012-21, and of 2023 or later for HMDA from 2022."
)
_NSMO_BY_HAND = (
    "A person must accept FHFA's terms for the National Survey of Mortgage Originations, so it "
    "cannot be fetched. Download the CSV version from https://www.fhfa.gov/data/nsmo/puf and put "
    "it in raw/, zipped or not."
)


@dataclass(frozen=True)
class Server:
    name: str
    page: str  # where a person can find its files
    wants_contact: bool = False
    stalls_unfamiliar_programs: bool = False


FHFA = Server("FHFA", "https://www.fhfa.gov/data/hpi/datasets")
NMDB = Server("FHFA", "https://www.fhfa.gov/data/nmdb")
# Many projects reported in 2026 that FRED never answers a program that gives its own name or a
# browser's, and promptly answers one that leaves the User-Agent to its HTTP library.
FRED = Server("FRED", "https://fred.stlouisfed.org", stalls_unfamiliar_programs=True)
BLS = Server("BLS", "https://www.bls.gov/lau/rdscnp16.htm", wants_contact=True)
FEDERAL_RESERVE = Server(
    "the Federal Reserve", "https://www.federalreserve.gov/econres/scfindex.htm"
)
DATA_BROWSER = Server("HMDA's Data Browser", "https://ffiec.cfpb.gov/data-browser/data/")
FFIEC = Server("the FFIEC", "https://ffiec.cfpb.gov/data-publication/")
CFPB = Server("the CFPB", "https://www.consumerfinance.gov/data-research/hmda/historic-data/")


@dataclass(frozen=True)
class Download:
    publisher: Server
    url: str
    name: str
    layout: str
    other_url: str | None = None  # the same figures in another file that we can read
    advice_by_status: Mapping[int, str] = field(default_factory=dict, hash=False)


_FIXED = {
    "house-prices": [
        Download(FHFA, f"{_FHFA}/hpi_at_{area}.xlsx", f"hpi_at_{area}.xlsx", f"fhfa_annual_{area}")
        for area in ("state", "cbsa")
    ],
    "cpi": [Download(FRED, f"{_FRED}CPIAUCNS", "CPIAUCNS.csv", "cpi")],
    "nmdb": [Download(NMDB, _NMDB, _NMDB_FILE, "nmdb")],
    "rates": [
        Download(
            FRED,
            f"{_FRED}MORTGAGE30US",
            "MORTGAGE30US.csv",
            "mortgage_rate",
            other_url="https://www.freddiemac.com/pmms/docs/PMMS_history.csv",
        )
    ],
    "unemployment": [
        Download(
            BLS,
            "https://www.bls.gov/web/laus/ststdsadata.zip",
            "ststdsadata.zip",
            "unemployment",
            other_url="https://download.bls.gov/pub/time.series/la/la.data.3.AllStatesS",
        )
    ],
}
SOURCES = (*_FIXED, "scf", "hmda", "hmda-lenders")


def downloads(
    source: str, years: Sequence[int], states: Sequence[str], today: date
) -> list[Download]:
    name = source.lower().replace("_", "-")
    if name in _CROSSWALK_NAMES:
        raise InputError(_CROSSWALKS_BY_HAND)
    if name == "nsmo":
        raise InputError(_NSMO_BY_HAND)
    if name not in SOURCES:
        raise InputError(f"Cannot fetch {source!r}. {suggestion(name, SOURCES)}")
    if name == "scf":
        return [_survey(wave, today) for wave in _waves(years, today)]
    if name == "hmda-lenders":
        return _lender_lists(years, today)
    return _registers(years, states, today) if name == "hmda" else _FIXED[name]


def _waves(years: Sequence[int], today: date) -> list[int]:
    """The waves asked for, or else all that should be out."""
    waves = range(_FIRST_WAVE, today.year, 3)
    if not years:
        return [wave for wave in waves if _is_wave_due(wave, today)]
    other_years = sorted(set(years) - set(waves))
    listing = f"The survey's waves are {', '.join(map(str, waves))}."
    if set(years).isdisjoint(waves):
        raise InputError(listing)
    if other_years:  # they may be meant for HMDA, in the same command
        log.warning(f"No survey is fetched for {', '.join(map(str, other_years))}. {listing}")
    return [wave for wave in waves if wave in years]


def _is_wave_due(wave: int, today: date) -> bool:
    return today >= date(wave + 1, 11, 1)  # a wave comes out by the October after its year


def _survey(wave: int, today: date) -> Download:
    name = f"scfp{wave}excel.zip"
    not_out = f"The {wave} survey is not out yet. It is expected in October {wave + 1}."
    advice = {} if _is_wave_due(wave, today) else {404: not_out}
    return Download(FEDERAL_RESERVE, f"{_FED}/{name}", name, "scf_summary", advice_by_status=advice)


def _registers(years: Sequence[int], states: Sequence[str], today: date) -> list[Download]:
    if not years or not states:
        raise InputError("HMDA is fetched by year and state, as in --year 2023 --state VT.")
    for state in sorted({state.upper() for state in states} - set(STATES)):
        raise InputError(f"{state!r} is not the postal code of a state.")
    if max(years) >= today.year:
        raise InputError(_register_not_out(max(years)))
    if min(years) < _FIRST_HISTORIC:
        raise InputError(
            f"HMDA can be fetched from {_FIRST_HISTORIC}, not for {min(years)}. Download earlier "
            "years from the National Archives, https://catalog.archives.gov, and put them in raw/."
        )
    return [_register(year, state.upper()) for year in years for state in states]


def _register(year: int, state: str) -> Download:
    if year < _FIRST_BROWSER:
        name = f"hmda_{year}_{state.lower()}_all-records_labels.zip"
        return Download(CFPB, f"{_HISTORIC}/{name}", name, "hmda")
    # The API takes one year at a time, and wants a filter besides the place.
    url = f"{_BROWSER}?years={year}&states={state}&actions_taken=1,2,3,4,5,6,7,8"
    advice = {400: _register_not_out(year)}
    return Download(DATA_BROWSER, url, f"hmda_{year}_{state}.csv", "hmda", advice_by_status=advice)


def _lender_lists(years: Sequence[int], today: date) -> list[Download]:
    if not years or min(years) < _FIRST_BROWSER:
        raise InputError(
            f"HMDA's lenders are fetched by year, from {_FIRST_BROWSER}, as in --year 2023."
        )
    if max(years) >= today.year:
        raise InputError(_register_not_out(max(years)))
    return [
        Download(
            FFIEC,
            f"{_SNAPSHOTS}/{year}/{year}_public_ts_csv.zip",
            f"{year}_public_ts_csv.zip",
            "hmda_lenders",
            advice_by_status={404: _register_not_out(year)},
        )
        for year in years
    ]


def _register_not_out(year: int) -> str:
    return (
        f"HMDA for {year} is not out yet. A year usually comes out in the summer after it, so "
        "ask for an earlier --year."
    )
