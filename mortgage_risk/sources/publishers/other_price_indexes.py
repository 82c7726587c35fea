"""The house price indexes that must not pass for FHFA's all-transactions index of a state or metro.

They share its shape, so each is told by the words around it or by the period in which it is 100.
"""

import re
from dataclasses import dataclass

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.reader_types import InputTable, Reading
from mortgage_risk.sources.reference_files import titles
from mortgage_risk.vocabulary.layouts import Layout

WANTED = "FHFA's all-transactions index of states or metro areas"
PURCHASE_ONLY = "FHFA's purchase-only index"
NON_METRO = "FHFA's non-metro index, for the parts of states outside metro areas"
CASE_SHILLER = "a Case-Shiller index"
FREDDIE_MAC = "Freddie Mac's house price index (FMHPI)"
ZILLOW = "one of Zillow's series"
NATIONAL = "an index of the nation or its census divisions"
BY_ZIP = "an index of ZIP codes, but not one with the header of FHFA's three-digit one"
BY_COUNTY = "an index of counties"
# Nothing in the values tells these three apart.
SINCE_1991 = "FHFA's purchase-only index, or its expanded-data or distress-free one"
BASED_ON_2000 = "an index based on 2000, as Case-Shiller's and Freddie Mac's (FMHPI) are"
# FHFA's other indexes of states and metros, by the year in whose first quarter they start at 100.
STARTS = {1991: SINCE_1991, 1995: NON_METRO}

# Patterns for lower-case words with one space between them.
_WORDS = {
    "FHFA's distress-free index": r"distress ?free",
    "FHFA's expanded-data index": r"expanded|(hpi|index) ?exp",
    "FHFA's index of manufactured homes": r"manufactured|hpi (at |po )?mh",
    PURCHASE_ONLY: r"purchase ?only|(hpi|index) ?po|po (hpi|index)",
    NON_METRO: r"non ?(metro\w*|msa)|(not in|outside( of)?) metro\w*",
    CASE_SHILLER: r"case ?shiller|csushpi\w*",
    FREDDIE_MAC: r"fmhpi|freddie mac (house|home) price",
    ZILLOW: r"zillow|zhvi",
    "another maker's index": r"corelogic|cotality|black knight|redfin|fnm hpi",
}
_PLACE_COLUMNS = {
    "an index of census tracts": r"(census)?tract.*",
    BY_ZIP: r"(threedigit|fivedigit)?zip.*",
    BY_COUNTY: r"county.*",
}
_LONGEST_TITLE = 250  # a longer text is a footnote, which may speak of other indexes


@dataclass(frozen=True)
class OtherIndex:
    name: str
    evidence: str  # a clause: "its title shows"

    def __str__(self) -> str:
        return f"it is {self.name}, as {self.evidence}. {notices.USED_PRICE_INDEXES}"


def unused(
    file: InputTable, index: OtherIndex, rows: int, layout: Layout = Layout.OTHER_PRICE_INDEX
) -> Reading:
    """The reading of another index, of which only the rows are counted."""
    file.note(notices.OTHER_PRICE_INDEX(index=index.name, evidence=index.evidence))
    return Reading(layout, rows)


def unidentified(file: InputTable, rows: int) -> Reading:
    """The reading of an index that shows neither that it is the wanted one nor which it is."""
    file.note(notices.UNKNOWN_PRICE_INDEX())
    return Reading(Layout.OTHER_PRICE_INDEX, rows)


@dataclass(frozen=True)
class Labels:
    """The words that come with an index."""

    header: str
    title: str
    name: str

    @classmethod
    def of(cls, file: InputTable, header: str, first_line: int) -> "Labels":
        """`header` is the name of the index's column, and `first_line` is below the titles."""
        headings = (text for text in titles(file, first_line) if len(text) < _LONGEST_TITLE)
        name = f"{file.stem} {file.grid.path.rpartition('/')[2]}"  # the second may be a sheet's
        return cls(_words(header), _words(" ".join(headings)), _words(name))

    def other_index(self) -> OtherIndex | None:
        for where, text in (("header", self.header), ("title", self.title), ("name", self.name)):
            for name, pattern in _WORDS.items():
                if re.search(rf"\b({pattern})\b", text):
                    return OtherIndex(name, f"its {where} shows")
        return None

    @property
    def say_all_transactions(self) -> bool:
        text = f"{self.header} {self.title} {self.name}"
        return re.search(r"\ball ?transactions?\b|\bhpi at\b", text) is not None


def _words(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", " ", text.lower())


def by_columns(header: Row) -> OtherIndex | None:
    """An index of smaller places may have a column of their states or metros too."""
    for name, pattern in _PLACE_COLUMNS.items():
        if (place := place_of(header, pattern)) is not None:
            return OtherIndex(name, f"its column {header[place]!r} shows")
    return None


def place_of_zip3(header: Row) -> int | None:
    return place_of(header, "(three|3)digitzip(code)?|zip3")


def by_maker(header: Row) -> OtherIndex | None:
    names = set(header.names)
    if {"geotype", "geoname"} <= names and names & {"indexnsa", "indexsa"}:
        return OtherIndex(FREDDIE_MAC, "its header shows")
    if "regionname" in names and names & {"regionid", "sizerank"}:
        return OtherIndex(ZILLOW, "its header shows")
    return None


def is_100(values: pl.Series, within: float = 0.005) -> bool:
    """Whether the areas' values in one period make it their base."""
    share = ((values - 100).abs() < within).mean()
    return isinstance(share, float) and share >= 0.9


def lacks_all_metro_states(areas: pl.Series) -> bool:
    """These three lie wholly inside metro areas, so the non-metro index leaves them out."""
    states = {area for area in areas.unique() if area.isalpha()}
    return len(states) >= 40 and not states & {"DC", "NJ", "RI"}


def has_early_years(prices: pl.DataFrame) -> bool:
    """Whether it starts before the other indexes do, at a level that an index had then."""
    level = prices.filter(pl.col("year") < min(STARTS))["index"].median()
    return isinstance(level, float) and 25 < level < 400
