"""How near our figures come to those that others have published."""

from dataclasses import dataclass

import polars as pl

from mortgage_risk.measures.validation.tables import VALIDATION
from mortgage_risk.store.rows import Read

# The start of each `figure` of the table `validation`, in words.
_FIGURES = {
    "HCAI by period": "The HCAI, by period of years",
    "HCAI by quarter": "The HCAI, by quarter",
    "HCAI by year": "The HCAI from the survey of borrowers, by year",
    "Default table": "Default rates of 2006-07, by kind of loan",
    "Ever 180": "Actual defaults, by year of loan",
    "Rise from": "The rise in the stressed default rate from 1998 to 2006",
    "FHA's stressed default rate, from loaded": "The stressed default rate of FHA loans",
    "FHA's stressed default rate, from NSMO": "The same from the survey of borrowers",
    "Washington's shock": "The price shock of the Washington area in 2006",
    "Washington's price": "Its yearly trend in prices",
    "Mean CLTV": "Average loan-to-value ratio",
    "Mean DTI": "Average debt-to-income ratio",
    "DTI of 44": "Loans with a debt-to-income ratio of 44% or more",
    "LCP share": "Consumers who want a mortgage and have a low credit profile",
    "Real denial rate,": "The real denial rate",
    "Real denial rate by": "The real denial rate, by channel",
    "Deter rate": "Consumers with a low credit profile who do not apply",
    "DOPR,": "The DOPR",
    "DOPR by": "The DOPR, by channel",
}


@dataclass(frozen=True)
class Comparison:
    """`published` and `ours` are the means of the `count` figures, and the gaps are absolute."""

    figure: str
    source: str
    count: int
    published: float
    ours: float
    mean_gap: float
    largest_gap: float


def comparisons(read: Read) -> list[Comparison]:
    """A row for each kind of published figure that the loaded files let us recompute."""
    gap = pl.col("difference").abs()
    kinds = (
        read(VALIDATION)
        .filter("from_loaded_data")
        .group_by("figure", "source")
        .agg(
            pl.col("published", "ours").mean(),
            count=pl.len(),
            mean_gap=gap.mean(),
            largest_gap=gap.max(),
        )
        .to_dicts()
    )
    order = list(_FIGURES.values())
    rows = [Comparison(_in_words(kind.pop("figure")), **kind) for kind in kinds]
    return sorted(rows, key=lambda row: ([*order, row.figure].index(row.figure), row.figure))


def _in_words(figure: str) -> str:
    return next((words for start, words in _FIGURES.items() if figure.startswith(start)), figure)
