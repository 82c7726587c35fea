"""Section 4: the sums over a batch of rated loans from which `analyses` makes its series."""

from itertools import pairwise

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, floats
from mortgage_risk.measures import rubin
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.settings import AnalysisSettings
from mortgage_risk.vocabulary.loan_terms import IS_SHORT_TERM, IS_STANDARD_TERM

ANALYZED = ("ltv", "jumbo", "interest_rate", "mortgage_insurance")  # besides what rating needs
AMORTIZATION = ("interest_only", "negative_amortization", "balloon")
_IS_PRIVATE = pl.col("segment").is_in(["pls", "portfolio"])
_SIZES = pl.DataFrame({"size": ["private_conforming", "jumbo", None]})
_SCORE_GROUPS = pl.DataFrame({"score_group": ["higher", "low", None]})


def sum_risk_factors(
    copies: Copies, rates: dict[str, Floats], settings: AnalysisSettings
) -> pl.DataFrame:
    """Sums of the risk factors, and of each copy's `rates`. Batches can be stacked."""
    values = copies.cases.select(
        "credit_score",
        "cltv",
        "dti",
        low_score_share=pl.col("credit_score") < settings.low_score,
        low_documentation_share=pl.col("documentation") == "low",
        less_amortization_share=pl.any_horizontal(AMORTIZATION),
        adjustable_share=pl.col("rate_type") == "adjustable",
        investor_share=pl.col("occupancy") == "investor",
        short_term_share=IS_SHORT_TERM,
        piggyback_share=pl.col("cltv") - pl.col("ltv") >= settings.piggyback_gap,
    )
    is_jumbo = copies.cases.select(pl.when(_IS_PRIVATE).then("jumbo")).to_series()
    groups = copies.series_of_cases.split_by(_by_flag(is_jumbo, _SIZES)).split_by(
        _by_flag(values["low_score_share"], _SCORE_GROUPS)
    )
    of_cases = rubin.sums_by_group(
        copies.cases_by_imputation(groups),
        floats(copies.cases["weight"], null=0),
        {value.name: floats(value) for value in values},
    )
    of_rates = rubin.sums_by_group(copies.by_imputation(groups), copies.weight, rates)
    sums = pl.concat([copies.in_each_imputation(of_cases), of_rates])
    return sums.group_by(pl.exclude(rubin.SUMS), maintain_order=True).sum()


def sum_spreads(copies: Copies, rate: Floats, settings: AnalysisSettings) -> pl.DataFrame:
    """Sums of note rates by tier, on the loans whose lender bears all of the risk."""
    # Where a source does not say, a loan above 80% of value is taken as insured.
    insured = pl.coalesce("mortgage_insurance", pl.col("ltv") > 80)
    is_priced = copies.cases.select(
        pl.all_horizontal(
            _IS_PRIVATE,
            ~insured,
            IS_STANDARD_TERM,
            pl.col("rate_type") == "fixed",
            pl.col("interest_rate").is_not_null(),
        ).fill_null(False)
    ).to_series()
    priced = np.flatnonzero(is_priced.to_numpy()[copies.case] & ~np.isnan(rate))
    tiers = Groups(
        (pl.DataFrame({"risk_tier": risk_tiers(settings)}),),
        np.searchsorted(settings.risk_tiers, 100 * rate[priced]),
    )
    series = copies.by_imputation(copies.series_of_cases.merged(pl.exclude("in_market")))
    note_rate = floats(copies.cases["interest_rate"])[copies.case[priced]]
    return rubin.sums_by_group(
        series.take(priced).split_by(tiers), copies.weight[priced], {"interest_rate": note_rate}
    )


def risk_tiers(settings: AnalysisSettings) -> list[str]:
    """The labels of the tiers of stressed default rate, from the lowest up."""
    ends = settings.risk_tiers
    return [*(f"{low}-{high}" for low, high in pairwise([0, *ends])), f">{ends[-1]}"]


def _by_flag(flag: pl.Series, labels: pl.DataFrame) -> Groups:
    """`labels` has a row for no, for yes and for unknown."""
    return Groups((labels,), flag.cast(pl.Int64).fill_null(2).to_numpy())
