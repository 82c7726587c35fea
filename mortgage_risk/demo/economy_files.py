"""The simulated economy's series, loan limits and metro areas, in their publishers' layouts."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from xlsxwriter import Workbook

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.economy import (
    BOOMS,
    INFLATION,
    METROS,
    MORTGAGE_RATES,
    log_prices,
    path,
    unemployment,
)
from mortgage_risk.demo.volumes import LAST_YEAR
from mortgage_risk.vocabulary.codes import SIMULATED_MARK
from mortgage_risk.vocabulary.geography import STATES

_TITLE = f"SIMULATED DATA ({SIMULATED_MARK})"
_YEARS = np.arange(1975, LAST_YEAR + 1)
_INDEX_COLUMNS = ("Year", "Annual Change (%)", "HPI")


def write_economy(raw: Path) -> None:
    folder = raw / "economy"
    folder.mkdir()
    months = [(year, month) for year in _YEARS.tolist() for month in range(1, 13)]
    cpi = (
        f"{year}-{month:02}-01,{54 * np.exp(INFLATION * place / 12):.3f}"
        for place, (year, month) in enumerate(months)
        if (year, month) != (2025, 10)  # as in the real series
    )
    lines = [_TITLE, "observation_date,CPIAUCNS", *cpi, ""]
    (folder / "CPIAUCNS.csv").write_text("\n".join(lines), encoding="utf-8")

    _write_series(folder, [month for month in months if month[0] >= 1997])

    names = {metro: f"Simulated {metro.name}, {metro.state}" for metro in METROS}
    _write_sheet(
        folder / "hpi_at_state.xlsx",
        ("State", "Abbreviation", "FIPS", *_INDEX_COLUMNS),
        (
            (name, state, fips, *row)
            for state, (fips, name) in STATES.items()
            for row in _index(state, BOOMS[state], 1975)
        ),
    )
    _write_sheet(
        folder / "hpi_at_cbsa.xlsx",
        ("CBSA", "Name", *_INDEX_COLUMNS),
        (
            (metro.cbsa, names[metro], *row)
            for metro in METROS
            for row in _index(metro.cbsa, 1.15 * BOOMS[metro.state], metro.first_year)
        ),
    )
    costly = [(m.state, m.cbsa, 765_600) for m in METROS if m.state in ("CA", "DC", "NY")]
    _write_sheet(
        folder / "loan_limits_2020.xlsx",
        ("State", "CBSA Number", "One-Unit Limit"),
        [*((state, None, 510_400) for state in STATES), *costly],
    )
    _write_sheet(
        folder / "list1.xlsx",
        (
            "CBSA Code",
            "Metropolitan Division Code",
            "CBSA Title",
            "FIPS State Code",
            "FIPS County Code",
        ),
        (
            (metro.cbsa, metro.division, names[metro], STATES[metro.state][0], f"{900 + place}")
            for place, metro in enumerate(METROS)
        ),
    )


def _index(area: str, boom: float, first_year: int) -> list[tuple[int, float | None, float]]:
    random = generator("demo", "prices", area)
    logs = (log_prices(_YEARS, boom) + random.normal(0, 0.01, len(_YEARS)))[first_year <= _YEARS]
    index = (100 * np.exp(logs - logs[0])).round(2)
    changes = [None, *(100 * np.expm1(np.diff(logs))).round(2).tolist()]
    return list(zip(range(first_year, LAST_YEAR + 1), changes, index.tolist(), strict=True))


def _write_series(folder: Path, months: list[tuple[int, int]]) -> None:
    random = generator("demo", "series")
    years = np.array([year + (month - 6.5) / 12 for year, month in months])
    days = {"observation_date": [f"{year}-{month:02}-01" for year, month in months]}
    debt = 4e6 * np.exp(0.045 * (years - 1997))
    pools = np.where(years < 2009.5, 0.48, 0.15)
    tables: dict[str, dict[str, Any]] = {
        "MORTGAGE30US": {
            **days,
            "MORTGAGE30US": path(years, MORTGAGE_RATES) + random.normal(0, 0.1, len(years)),
        },
        "unemployment": days
        | {
            f"{s}UR": unemployment(years, BOOMS[s]) + random.normal(0, 0.15, len(years))
            for s in STATES
        },
        "mortgage_debt": {
            "date": [f"{year}:Q{month // 3 + 1}" for year, month in months[::3]],
            **{"FL893065105.Q": debt[::3], "FL413065105.Q": (pools * debt)[::3]},
            "FL403065105.Q": ((0.55 - pools) * debt)[::3],
        },
    }
    for name, table in tables.items():
        text = pl.DataFrame(table).write_csv(float_precision=2)
        (folder / f"{name}.csv").write_text(f"{_TITLE}\n{text}", encoding="utf-8")


def _write_sheet(file: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with Workbook(file) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate([(_TITLE,), (), header, *rows]):
            sheet.write_row(place, 0, row)
