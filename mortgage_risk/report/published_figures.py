"""How near our figures come to those that others have published."""

from dataclasses import dataclass

import polars as pl

from mortgage_risk.measures.validation.tables import VALIDATION
from mortgage_risk.store.rows import Read

# By the `figure_id` of the table `validation`, in the report's order.
_FIGURES = {
    "hcai_by_period": "The HCAI, by period of years",
    "hcai_by_quarter": "The HCAI, by quarter",
    "surveyed_hcai": "The HCAI from the survey of borrowers, by year",
    "default_table": "Default rates of 2006-07, by kind of loan",
    "vintage_defaults": "Actual defaults, by year of loan",
    "rise_to_2006": "The rise in the stressed default rate from 1998 to 2006",
    "fha_stressed_rate": "The stressed default rate of FHA loans",
    "surveyed_fha_stressed_rate": "The same from the survey of borrowers",
    "washington_loss": "The price shock of the Washington area in 2006",
    "washington_trend_slope": "Its yearly trend in prices",
    "ave_cltv": "Average loan-to-value ratio",
    "ave_dti": "Average debt-to-income ratio",
    "pct_dti_ge44": "Loans with a debt-to-income ratio over 43%",
    "lcp_demand_share": "Consumers who want a mortgage and have a low credit profile",
    "real_denial_rate": "The real denial rate",
    "real_denial_rate_by_channel": "The real denial rate, by channel",
    "deter_rate": "Consumers with a low credit profile who do not apply",
    "dopr": "The DOPR",
    "dopr_by_channel": "The DOPR, by channel",
}


@dataclass(frozen=True)
class PublishedComparison:
    """`published` and `ours` are the means of the `count` figures, and the gaps are absolute."""

    figure: str
    source: str
    count: int
    published: float
    ours: float
    mean_gap: float
    largest_gap: float


def comparisons(read: Read) -> list[PublishedComparison]:
    """A row for each kind of published figure that the loaded files let us recompute."""
    gap = pl.col("difference").abs()
    kinds = (
        read(VALIDATION)
        .filter("from_loaded_data")
        .group_by("figure_id", "figure", "source")
        .agg(
            pl.col("published", "ours").mean(),
            count=pl.len(),
            mean_gap=gap.mean(),
            largest_gap=gap.max(),
        )
    )
    figure_id, places = pl.col("figure_id"), {name: place for place, name in enumerate(_FIGURES)}
    named = kinds.sort(
        figure_id.replace_strict(places, default=len(places)), "figure"
    ).with_columns(figure=figure_id.replace_strict(_FIGURES, default=pl.col("figure")))
    return [PublishedComparison(**kind) for kind in named.drop("figure_id").to_dicts()]
