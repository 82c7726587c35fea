"""The summary extract of the Federal Reserve's Survey of Consumer Finances.

A file states neither its wave nor its dollars, and the Federal Reserve restates old waves under
the same names. Both are worked out here, or else asked for.
"""

import re
from functools import partial

import numpy as np
import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import (
    find_header,
    header_with,
    lacking_columns,
    match_header,
    named,
    required_header,
)
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading, unusable
from mortgage_risk.sources.tables import FILE_REPLICATES, FILE_SURVEY
from mortgage_risk.vocabulary.layouts import Layout
from mortgage_risk.vocabulary.notices import Notice

# September CPI-U-RS, by which the Federal Reserve restates the extracts.
PRICE_LEVEL = {
    **{1995: 2261, 1998: 2400, 2001: 2614, 2004: 2785, 2007: 3058, 2010: 3204},
    **{2013: 3438, 2016: 3548, 2019: 3775, 2022: 4376, 2025: 4789},
}
DOLLARS = {
    **{"income": "INCOME", "net_worth": "NETWORTH", "assets": "ASSET", "debt": "DEBT"},
    **{"liquid_assets": "LIQ", "debt_payments": "TPAY", "rent": "RENT"},
}
_OTHERS = {
    **{"row_id": "Y1", "weight": "WGT", "race": "RACE", "owner": "HOUSECL"},
    **{"applied": "CRDAPP", "discouraged": "FEARDENIAL"},
}
_WAVE_OF_ROWS = {21_495: 1995, 21_525: 1998, 22_210: 2001, 28_885: 2019, 22_975: 2022}
_RACES = {"1": "white", "2": "black", "3": "hispanic", "4": "asian", "5": "asian"}
_FIRST_WAVE = 1995  # the first to ask who applied for credit
# Names that only the summary extract has. Three of them mark a file as one.
_MARKS = ("WGT", "NETWORTH", "HOUSECL", "CRDAPP", "FEARDENIAL", "TPAY")
_REVISIONS = 0.006  # the price series has been revised by less than this between releases


def identify(file: InputTable) -> Plan | None:
    header = find_header(file.grid.head, {mark: named(mark) for mark in _MARKS})
    if not header or len(header.places) < 3:
        if header_with(file.grid, ["X42001", "X14"]):  # the weight, and the respondent's age
            return unusable(file, notices.FULL_SURVEY_FILE())
        layout = "the summary extract of the Survey of Consumer Finances"
        file.near_misses.append(lacking_columns(file.grid, layout, _MARKS))
        return None
    if why := _too_early(file):
        return unusable(file, why, Layout.SCF_SUMMARY)
    columns = DOLLARS | _OTHERS
    fields = {title: named(title) for title in columns.values()}
    if absent := match_header(header.row, fields).lacking(fields):
        why = notices.SURVEY_LACKS_COLUMNS(columns=absent)
        return unusable(file, why, Layout.SCF_SUMMARY)
    return Plan(Layout.SCF_SUMMARY, partial(_read, file, header.row, columns))


def _read(file: InputTable, header: Row, columns: dict[str, str]) -> Reading:
    cells = InputCells.of(file, file.grid.under(header, columns))
    answers = {
        name: cells.coded(name, {"1": True, "0": False}) for name in ("applied", "discouraged")
    }
    if unasked := _unasked_question(answers["applied"], answers["discouraged"]):
        file.note(notices.QUESTION_NOT_ASKED(question=unasked))
        return Reading(Layout.SCF_SUMMARY, 0)
    values = {
        **{name: cells.number(name, large=True) for name in (*DOLLARS, "weight")},
        "row_id": cells.whole("row_id"),
        "race": cells.coded("race", _RACES),
        "owner": cells.coded("owner", {"1": True, "2": False}),
        **answers,
    }
    families = pl.DataFrame([cells.require(name, column) for name, column in values.items()])
    cells.refuse("weight", families["weight"] < 0, "which is below zero")
    cells.refuse("row_id", ~families["row_id"].is_first_distinct(), "as it is on an earlier row")
    wave = _wave(file, families.height)
    factor = _to_2010_dollars(file, wave, families["rent"])
    in_2010_dollars = families.with_columns(pl.col(list(DOLLARS)) * factor, survey_year=wave)
    return Reading(Layout.SCF_SUMMARY, families.height, {FILE_SURVEY: in_2010_dollars})


def identify_replicates(file: InputTable) -> Plan | None:
    header = required_header(file, "the survey's replicate weights", ["WT1B1", "MM1"])
    if not header:
        return None
    if why := _too_early(file):
        return unusable(file, why, Layout.SCF_REPLICATES)
    return Plan(Layout.SCF_REPLICATES, partial(_read_replicates, file, header))


def _read_replicates(file: InputTable, header: Row) -> Reading:
    """Each family's weight in a replicate is its base weight times how often it was drawn."""
    numbers = [name[4:] for name in header.names if re.fullmatch(r"wt1b\d+", name)]
    family = "yy1" if "yy1" in header.names else "y1"
    names = [family, *(f"{kind}{number}" for kind in ("wt1b", "mm") for number in numbers)]
    if absent := sorted(set(names) - set(header.names)):
        raise file.grid.error(
            header.line, f"replicate weights need the column {absent[0].upper()}."
        )
    cells = InputCells.of(file, file.grid.under(header, {name: name for name in names}))
    ids = cells.require(family, cells.whole(family)) // (10 if family == "y1" else 1)
    cells.refuse(family, ~ids.is_first_distinct(), "as it is on an earlier row")
    weights = pl.DataFrame(
        [(cells.number(f"wt1b{n}") * cells.number(f"mm{n}")).fill_null(0).clip(0) for n in numbers]
    )
    replicates = weights.select(
        survey_year=_wave(file, 5 * weights.height), family=ids, weights=pl.concat_list(pl.all())
    )
    return Reading(Layout.SCF_REPLICATES, replicates.height, {FILE_REPLICATES: replicates})


def _too_early(file: InputTable) -> Notice | None:
    wave = file.map.survey.year or max(_waves_in_path(file.grid.path), default=_FIRST_WAVE)
    return notices.EARLY_WAVE(wave=wave, first_wave=_FIRST_WAVE) if wave < _FIRST_WAVE else None


def _unasked_question(applied: pl.Series, discouraged: pl.Series) -> str | None:
    """The extracts fill in a question that was not asked with zeros."""
    if not applied.any():
        return "who applied for credit (CRDAPP is never 1, as in the waves of 1989 and 1992)"
    return None if discouraged.count() else "who held back from applying (FEARDENIAL is empty)"


def _wave(file: InputTable, row_count: int) -> int:
    if file.map.survey.year:
        return file.map.survey.year
    in_path = _waves_in_path(file.grid.path)
    counted = _WAVE_OF_ROWS.get(row_count)
    if counted and (counted in in_path or not in_path):
        return counted
    if not counted and len(in_path) == 1:
        return in_path.pop()
    cause = f"its name and its {row_count:,} rows (those of {counted}) disagree" if counted else ""
    raise InputError(
        f"{file.grid.path}: cannot tell the survey's wave: "
        f"{cause or 'neither its name nor its row count shows it'}. "
        f"Put a line like year = 2019 under [survey] in {file.map_name}."
    )


def _waves_in_path(path: str) -> set[int]:
    """The survey years in a file's name, or else in the nearest folder's that has any."""
    for part in reversed(path.split("/")):
        years = list(map(int, re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", part)))
        if short := re.match(r"(?i)(?:p|scf)(\d\d)_?rw", part):  # p98_rw1.dta
            years = [int(short[1]) + (1900 if short[1] > "88" else 2000)]
        if waves := {year for year in years if year >= 1989 and year % 3 == 0}:
            return waves
    return set()


def _to_2010_dollars(file: InputTable, wave: int, rents: pl.Series) -> float:
    given = file.map.survey
    if given.to_2010_dollars:
        return given.to_2010_dollars
    year = given.dollar_year or _dollar_year(wave, rents)
    if year not in PRICE_LEVEL:
        unknown = "cannot tell which year's dollars it is in"
        cause = f"has no price level for {year}" if year else unknown
        raise InputError(
            f"{file.grid.path}: the survey's reader {cause}. Under "
            f"[survey] in {file.map_name}, put dollar_year (one of "
            f"{', '.join(map(str, PRICE_LEVEL))}) or the factor to_2010_dollars."
        )
    file.note(notices.WAVE_AND_DOLLARS(wave=wave, year=year))
    return PRICE_LEVEL[2010] / PRICE_LEVEL[year]


def _dollar_year(wave: int, rents: pl.Series) -> int | None:
    """People report round rents, so the right price ratio makes most of them round again."""
    paid = rents.filter(rents > 0).to_numpy()
    if wave not in PRICE_LEVEL or len(paid) < 50:
        return None
    commonest = rents.filter(rents > 0).value_counts(sort=True).to_series().head(5).to_numpy()
    round_shares = []
    for year in (year for year in PRICE_LEVEL if year >= wave):
        nominal = PRICE_LEVEL[year] / PRICE_LEVEL[wave]
        ratios = commonest / np.maximum(25 * np.round(commonest / nominal / 25), 25)
        for ratio in ratios[np.abs(ratios / nominal - 1) < _REVISIONS]:
            reported = paid / ratio
            is_round = np.abs(reported - 25 * np.round(reported / 25)) < 0.6
            round_shares.append((np.mean(is_round), year))
    share, best = max(round_shares, default=(0.0, None))
    return best if share > 0.4 else None
