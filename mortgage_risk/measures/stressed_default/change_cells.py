"""A batch of loans in the cells from which changes in risk are split, for both measures."""

from functools import cache, lru_cache

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, floats
from mortgage_risk.loans.kinds import IN_SCOPE
from mortgage_risk.measures.changes.splitting import risk_cells
from mortgage_risk.measures.hcai.levels import CELLS, cell_numbers
from mortgage_risk.measures.hcai.per_loan import weighted_risks
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.stressed_default.cells import FEATURE_SETS, FEATURES, TABLES, Positions
from mortgage_risk.measures.stressed_default.copies import Copies
from mortgage_risk.measures.stressed_default.scoring import PRODUCT


def stressed_cells(
    copies: Copies, positions: Positions, buckets: pl.DataFrame, rate: Floats
) -> pl.DataFrame:
    """By the stressed default `rate` of each copy, and the `positions` of their cases."""
    cells = (
        copies.series_of_cases.merged("purpose", channel="segment")
        .split_by(Groups((_product_names(),), positions.product))
        .split_by(Groups((buckets,), positions.bucket))
    )
    copies_of_case = np.bincount(copies.case)
    return risk_cells(
        cells,
        weight=floats(copies.cases["weight"], null=0),
        risk=np.asarray(np.bincount(copies.case, rate) / copies_of_case, np.float64),
        share=copies_of_case / copies.count,
    )


def hcai_and_cells(loans: pl.DataFrame, settings: HcaiSettings) -> tuple[Floats, pl.DataFrame]:
    """Each loan's rate in the published lookup, and the cells of those that are in the index."""
    in_scope = loans.select(IN_SCOPE.fill_null(False)).to_series().to_numpy()
    cell = cell_numbers(loans, settings)
    risk = np.where(in_scope, _published_risks(settings.stressed_weight)[cell], np.nan)
    cells = Groups.of(loans.select("purpose", channel="segment")).split_by(Groups((CELLS,), cell))
    return risk, risk_cells(cells, floats(loans["market_weight"], null=0), risk)


@lru_cache(maxsize=1)
def _published_risks(stressed_weight: float) -> Floats:
    settings = HcaiSettings(stressed_weight=stressed_weight)
    return floats(weighted_risks(hcai_lookup(), settings)["total"])


@cache
def _product_names() -> pl.DataFrame:
    features = pl.DataFrame(FEATURE_SETS, schema=FEATURES, orient="row")
    present = features.select(pl.when(pl.all()).then(pl.all()))
    products = TABLES.join(present, how="cross", maintain_order="left_right")
    return products.select(product=PRODUCT.cast(pl.Categorical))
