"""The layouts that an input file can have: who publishes each, what it holds, and what it lacks."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import Self

import polars as pl


class Publisher(StrEnum):
    FANNIE_MAE = auto()
    FREDDIE_MAC = auto()
    GINNIE_MAE = auto()
    HMDA = auto()
    FHFA = auto()
    FEDERAL_RESERVE = auto()
    BLS = auto()
    HUD = auto()
    OMB = auto()
    URBAN_INSTITUTE = auto()
    USER = auto()  # a lender's tapes and its own HMDA filing, and the tables that users make


ENTERPRISES = (Publisher.FANNIE_MAE, Publisher.FREDDIE_MAC)


class Kind(StrEnum):
    """What a file mainly holds."""

    LOANS = auto()  # with or without their monthly history
    HISTORIES = auto()
    APPLICATIONS = auto()
    SURVEYED_LOANS = auto()
    SURVEYED_FAMILIES = auto()
    REPLICATE_WEIGHTS = auto()
    MARKET_STATISTICS = auto()
    HOUSE_PRICES = auto()  # the index that price shocks are measured by
    ZIP_PRICES = auto()  # the same index for three-digit ZIP codes, which only current LTVs use
    CPI = auto()
    MORTGAGE_RATES = auto()
    UNEMPLOYMENT = auto()
    DEBT = auto()
    SCENARIO = auto()
    LOAN_LIMITS = auto()
    GEOGRAPHY = auto()
    LENDERS = auto()
    MAP = auto()
    OTHER = auto()  # nothing that a measure uses


class Layout(StrEnum):
    """What a table was read as. Its value is the name that `sources.layout` shows."""

    publisher: Publisher | None
    kind: Kind

    def __new__(cls, name: str, publisher: Publisher | None, kind: Kind) -> Self:
        layout = str.__new__(cls, name)
        layout._value_, layout.publisher, layout.kind = name, publisher, kind
        return layout

    FANNIE_MAE = "fannie_mae", Publisher.FANNIE_MAE, Kind.LOANS
    FANNIE_MAE_EXCLUDED = "fannie_mae_excluded", Publisher.FANNIE_MAE, Kind.LOANS
    FANNIE_MAE_ACQUISITION = "fannie_mae_acquisition", Publisher.FANNIE_MAE, Kind.LOANS
    FANNIE_MAE_PERFORMANCE = "fannie_mae_performance", Publisher.FANNIE_MAE, Kind.HISTORIES
    FREDDIE_MAC_ORIGINATION = "freddie_mac_origination", Publisher.FREDDIE_MAC, Kind.LOANS
    FREDDIE_MAC_NON_STANDARD = "freddie_mac_non_standard", Publisher.FREDDIE_MAC, Kind.LOANS
    FREDDIE_MAC_PERFORMANCE = "freddie_mac_performance", Publisher.FREDDIE_MAC, Kind.HISTORIES
    GINNIE_MAE = "ginnie_mae", Publisher.GINNIE_MAE, Kind.LOANS

    HMDA = "hmda", Publisher.HMDA, Kind.APPLICATIONS
    HMDA_MODIFIED = "hmda_modified", Publisher.HMDA, Kind.APPLICATIONS
    HMDA_BEFORE_2018 = "hmda_before_2018", Publisher.HMDA, Kind.APPLICATIONS
    HMDA_ARCHIVES = "hmda_archives", Publisher.HMDA, Kind.APPLICATIONS
    HMDA_LENDERS = "hmda_lenders", Publisher.HMDA, Kind.LENDERS
    HMDA_FILING = "hmda_filing", Publisher.USER, Kind.LOANS

    LOAN_TAPE = "loan_tape", Publisher.USER, Kind.LOANS
    HISTORY_TAPE = "history_tape", Publisher.USER, Kind.HISTORIES
    CONTROL_TOTALS = "control_totals", Publisher.USER, Kind.MARKET_STATISTICS
    BENCHMARKS = "benchmarks", Publisher.USER, Kind.MARKET_STATISTICS
    LENDER_NAMES = "lender_names", Publisher.USER, Kind.LENDERS
    MAP_FILE = "map_file", Publisher.USER, Kind.MAP

    NSMO = "nsmo", Publisher.FHFA, Kind.SURVEYED_LOANS
    NMDB = "nmdb", Publisher.FHFA, Kind.MARKET_STATISTICS
    URBAN_HCAI = "urban_hcai", Publisher.URBAN_INSTITUTE, Kind.MARKET_STATISTICS
    SCF_SUMMARY = "scf_summary", Publisher.FEDERAL_RESERVE, Kind.SURVEYED_FAMILIES
    SCF_REPLICATES = "scf_replicates", Publisher.FEDERAL_RESERVE, Kind.REPLICATE_WEIGHTS

    FHFA_ANNUAL_STATE = "fhfa_annual_state", Publisher.FHFA, Kind.HOUSE_PRICES
    FHFA_ANNUAL_CBSA = "fhfa_annual_cbsa", Publisher.FHFA, Kind.HOUSE_PRICES
    FHFA_ANNUAL_ZIP3 = "fhfa_annual_zip3", Publisher.FHFA, Kind.ZIP_PRICES
    FHFA_QUARTERLY_ZIP3 = "fhfa_quarterly_zip3", Publisher.FHFA, Kind.ZIP_PRICES
    FHFA_QUARTERLY = "fhfa_quarterly", Publisher.FHFA, Kind.HOUSE_PRICES
    FHFA_MASTER = "fhfa_master", Publisher.FHFA, Kind.HOUSE_PRICES
    FHFA_ANNUAL_OTHER = "fhfa_annual_other", Publisher.FHFA, Kind.OTHER
    OTHER_PRICE_INDEX = "other_price_index", None, Kind.OTHER

    CPI = "cpi", Publisher.BLS, Kind.CPI
    UNEMPLOYMENT = "unemployment", Publisher.BLS, Kind.UNEMPLOYMENT
    MORTGAGE_RATE = "mortgage_rate", Publisher.FREDDIE_MAC, Kind.MORTGAGE_RATES
    DEBT = "debt", Publisher.FEDERAL_RESERVE, Kind.DEBT
    FED_SCENARIO = "fed_scenario", Publisher.FEDERAL_RESERVE, Kind.SCENARIO
    SERIES = "series", None, Kind.OTHER

    LOAN_LIMITS = "loan_limits", Publisher.FHFA, Kind.LOAN_LIMITS
    OMB_DELINEATION = "omb_delineation", Publisher.OMB, Kind.GEOGRAPHY
    HUD_CROSSWALK = "hud_crosswalk", Publisher.HUD, Kind.GEOGRAPHY

    DESCRIPTION = "description", None, Kind.OTHER
    UNRECOGNIZED = "unrecognized", None, Kind.OTHER


TAPES = (Layout.LOAN_TAPE, Layout.HISTORY_TAPE)

# This picks rows of `sources`.
IS_LENDERS_LOANS = (pl.col("publisher") == Publisher.USER) & (pl.col("kind") == Kind.LOANS)

# Each loan and application carries the set of fields that its file lacks, in the column `lacks`.
# Only what follows knows how that set is stored.


def lacks(field: str) -> pl.Expr:
    """Whether each row's file lacks a field."""

    def of_rows(stored: pl.Series) -> pl.Series:  # millions of rows share a few sets
        return stored.is_in([one for one in stored.unique() if field in lacked_fields(one)])

    return pl.col("lacks").map_batches(of_rows, pl.Boolean, is_elementwise=True)


def lacked_fields(stored: str | None) -> frozenset[str]:
    """The fields in one value of the column `lacks`."""
    return frozenset((stored or "").split())


def stored_lacks(fields: Iterable[str]) -> str:
    """The value of the column `lacks` for a file that lacks these fields."""
    return " ".join(fields)
