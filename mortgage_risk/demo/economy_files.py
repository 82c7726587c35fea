"""Simulated consumer prices, house prices, loan limits and metro delineations."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from xlsxwriter import Workbook

from mortgage_risk.demo.places import BOOMS, METROS
from mortgage_risk.demo.volumes import LAST_YEAR
from mortgage_risk.geography import STATES
from mortgage_risk.seeding import generator
from mortgage_risk.vocabulary import SIMULATED_MARK

_TITLE = f"SIMULATED DATA ({SIMULATED_MARK})"
_YEARS = np.arange(1975, LAST_YEAR + 1)
_INFLATION = 0.035
# The swing of real prices about their trend, as a share of the area's boom.
_CYCLE = {
    **{1975: -0.1, 1980: 0.15, 1984: -0.15, 1989: 0.2, 1997: -0.35, 2002: 0.2, 2006: 1.0},
    **{2009: 0.1, 2012: -0.45, 2019: 0.05, 2022: 0.45, 2025: 0.35},
}
_INDEX_COLUMNS = ("Year", "Annual Change (%)", "HPI")


def write_economy(raw: Path) -> None:
    folder = raw / "economy"
    folder.mkdir()
    months = [(year, month) for year in _YEARS.tolist() for month in range(1, 13)]
    cpi = (
        f"{year}-{month:02}-01,{54 * np.exp(_INFLATION * place / 12):.3f}"
        for place, (year, month) in enumerate(months)
        if (year, month) != (2025, 10)  # as in the real series
    )
    lines = [_TITLE, "observation_date,CPIAUCNS", *cpi, ""]
    (folder / "CPIAUCNS.csv").write_text("\n".join(lines), encoding="utf-8")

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
    cycle = boom * np.interp(_YEARS, list(_CYCLE), list(_CYCLE.values()))
    growth = _INFLATION + 0.003 + 0.025 * boom
    logs = (growth * (_YEARS - 1975) + cycle + random.normal(0, 0.01, len(_YEARS)))[
        first_year <= _YEARS
    ]
    index = (100 * np.exp(logs - logs[0])).round(2)
    changes = [None, *(100 * np.expm1(np.diff(logs))).round(2).tolist()]
    return list(zip(range(first_year, LAST_YEAR + 1), changes, index.tolist(), strict=True))


def _write_sheet(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with Workbook(path) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate([(_TITLE,), (), header, *rows]):
            sheet.write_row(place, 0, row)
