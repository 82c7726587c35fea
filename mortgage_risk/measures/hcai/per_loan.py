"""The index's rate for one loan: in Polars, and as a macro for the DuckDB file."""

from functools import lru_cache

import polars as pl

from mortgage_risk.loans.hcai_eligibility import IS_HCAI_LOAN
from mortgage_risk.measures.hcai.index import cell_risks
from mortgage_risk.measures.hcai.lookup_cells import CELL, CELLS, EDGES, LEVELS, cell_numbers
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings


def loan_risks(loans: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Each loan's row of `CELLS` as `hcai_cell`, and its risks in the published lookup.

    Those are `hcai` and `hcai_borrower_risk`, which are null outside the index.
    """
    in_scope, cell = loans.select(IS_HCAI_LOAN).to_series(), cell_numbers(loans, settings)
    return _published_risks(settings.stressed_weight)[cell].select(
        hcai_cell=cell,
        hcai=pl.when(in_scope).then("total"),
        hcai_borrower_risk=pl.when(in_scope).then("borrower"),
    )


def sql_macro(lookup: pl.DataFrame, settings: HcaiSettings) -> str:
    """Write the macro `hcai`, which finds a loan's rate by its position in a list.

    A subquery would not do, since its columns would capture the caller's of the same name.
    """
    position = "coalesce(risky, false)::INTEGER"
    for name, levels in LEVELS.items():
        operator = ">=" if name == "dti" else ">"
        passed = " + ".join(f"({name} {operator} {edge})::INTEGER" for edge in EDGES[name])
        level = f"coalesce({passed}, {len(levels)})"
        if name == "dti":
            level = f"CASE WHEN low_documentation THEN {len(levels) - 1} ELSE {level} END"
        position = f"({position}) * {len(levels) + 1} + {level}"
    values = ",".join(map(repr, weighted_risks(lookup, settings)["total"]))
    return (
        "CREATE MACRO hcai(credit_score, cltv, dti, risky, low_documentation := false) "
        f"AS list_extract('[{values}]'::DOUBLE[], 1 + {position})"
    )


def weighted_risks(lookup: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """`CELLS`, with the `total` and the `borrower` risk that the index gives each."""
    risks = cell_risks(lookup.with_columns(lookup=pl.lit("")), settings).filter(scenario="weighted")
    rounded = risks.select(*CELL, pl.col("total", "borrower").round(12))
    return CELLS.join(rounded, on=CELL, how="left", maintain_order="left")


@lru_cache(maxsize=2)
def _published_risks(stressed_weight: float) -> pl.DataFrame:
    settings = HcaiSettings(stressed_weight=stressed_weight)
    return weighted_risks(hcai_lookup(), settings).select("total", "borrower")
