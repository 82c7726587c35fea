"""How far house prices would fall under stress, from which each loan gets its shock CLTV."""

from collections.abc import Iterator

from mortgage_risk.measures.stressed_default.price_shocks import estimate_shocks
from mortgage_risk.measures.stressed_default.settings import ShockSettings
from mortgage_risk.measures.stressed_default.tables import (
    HOUSE_PRICE_SHOCKS,
    HOUSE_PRICES,
    METRO_CODES,
    METRO_NAMES,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece

from .support.table_assets import table_assets


@table_assets(HOUSE_PRICE_SHOCKS, METRO_CODES, METRO_NAMES, HOUSE_PRICES, group="shocks")
def house_price_shocks(
    file_house_prices: Stored, file_cpi: Stored, file_delineations: Stored, shock: ShockSettings
) -> Iterator[Piece]:
    """How far prices would fall in each state and metro area, from each year."""
    yield Piece(
        "shocks",
        estimate_shocks,
        price_files=file_house_prices,
        cpi_files=file_cpi,
        counties=file_delineations,
        settings=shock,
    )
