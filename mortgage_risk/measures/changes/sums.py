"""What `why` needs of a batch of rated loans: its rows of `risk_cells`."""

from functools import cache

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.measures.changes.decomposition import risk_cells
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.measures.hcai.lookup_cells import CELLS
from mortgage_risk.measures.stressed_default.rating import PRODUCT, Rating
from mortgage_risk.measures.stressed_default.table_cells import FEATURE_SETS, FEATURES, TABLES

_KINDS = {"quarter": "origination_quarter", "channel": "segment"}


def sum_risk_cells(loans: pl.DataFrame, rating: Rating) -> pl.DataFrame:
    """Both measures' rows of `risk_cells`, for loans that have an `hcai`."""
    by_measure = {"stressed_default": _by_stressed_rate(rating), "hcai": _by_hcai(loans)}
    return pl.concat(
        RISK_CELLS.conform(sums.with_columns(measure=pl.lit(measure)))
        for measure, sums in by_measure.items()
    )


def _by_stressed_rate(rating: Rating) -> pl.DataFrame:
    copies, positions = rating.copies, rating.positions
    _, buckets = rating.cell.levels
    cells = (
        copies.series_of_cases.merged("purpose", **_KINDS)
        .split_by(Groups((_product_names(),), positions.product))
        .split_by(Groups((buckets,), positions.bucket))
    )
    copies_of_case = np.bincount(copies.case)
    return risk_cells(
        cells,
        weight=floats(copies.cases["weight"], null=0),
        risk=np.asarray(np.bincount(copies.case, rating.rate) / copies_of_case, np.float64),
        share=copies_of_case / copies.count,
    )


def _by_hcai(loans: pl.DataFrame) -> pl.DataFrame:
    kinds = Groups.of(loans.select("purpose", **_KINDS))
    cells = kinds.split_by(Groups((CELLS,), loans["hcai_cell"].to_numpy()))
    return risk_cells(cells, floats(loans["market_weight"], null=0), floats(loans["hcai"]))


@cache
def _product_names() -> pl.DataFrame:
    features = pl.DataFrame(FEATURE_SETS, schema=FEATURES, orient="row")
    present = features.select(pl.when(pl.all()).then(pl.all()))
    products = TABLES.join(present, how="cross", maintain_order="left_right")
    return products.select(product=PRODUCT.cast(pl.Categorical))
