"""House price shocks, and the loading of loans with their shock CLTV."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.measures.stressed_default import shocks
from mortgage_risk.measures.stressed_default.metros import metro_codes
from mortgage_risk.measures.stressed_default.settings import ShockSettings
from mortgage_risk.measures.stressed_default.tables import (
    HOUSE_PRICE_SHOCKS,
    HOUSE_PRICES,
    METRO_CODES,
)
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.sources.tables import FILE_CPI, FILE_DELINEATIONS, FILE_HOUSE_PRICES
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.schema import Table

SHOCK_TABLES = (HOUSE_PRICE_SHOCKS, METRO_CODES)


def shocked(loans: pl.DataFrame, parts: list[Part]) -> pl.DataFrame:
    """`loans` with their shock CLTV. `parts` includes those of `SHOCK_TABLES`."""
    return with_shock_cltv(loans, *(read(table, parts) for table in SHOCK_TABLES))


def _plan(inputs: Inputs) -> Iterator[Task]:
    yield Task("shocks", _shocks, (inputs.parts(*SHOCKS.reads), inputs.settings.shock))


def _shocks(parts: list[Part], settings: ShockSettings) -> Iterator[Output]:
    def files(table: Table) -> list[pl.DataFrame]:
        own = sorted((p for p in parts if p.table == table.name), key=lambda part: part.digest)
        return [read(table, [part]) for part in own]

    prices = shocks.newest_prices(files(FILE_HOUSE_PRICES))
    cpi = shocks.yearly_cpi(files(FILE_CPI))
    yield HOUSE_PRICE_SHOCKS, "", shocks.house_price_shocks(prices, cpi, settings)
    yield HOUSE_PRICES, "", prices
    priced = set(prices.filter(area_type="cbsa")["area"])
    yield METRO_CODES, "", metro_codes(read(FILE_DELINEATIONS, parts), priced)


SHOCKS = Step(
    "house_price_shocks",
    "inputs",
    "How far prices would fall in each state and metro area, from each year.",
    (FILE_HOUSE_PRICES, FILE_CPI, FILE_DELINEATIONS),
    (*SHOCK_TABLES, HOUSE_PRICES),
    _plan,
)
