"""The index's rate for one loan: in Polars, and as a macro for the DuckDB file."""

from itertools import product

import polars as pl

from mortgage_risk.loans.kinds import IN_SCOPE
from mortgage_risk.measures.hcai.index import cell_risks
from mortgage_risk.measures.hcai.levels import AVERAGE, CELL, EDGES, LEVELS, cell_of
from mortgage_risk.measures.hcai.settings import HcaiSettings

_PRODUCTS = ("non_risky", "risky")


def loan_risks(loans: pl.DataFrame, lookup: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Each loan's cell, `hcai` and `hcai_borrower_risk`. Those two are null outside the index."""
    return (
        loans.select(in_scope=IN_SCOPE, **cell_of(settings))
        .join(_weighted_risks(lookup, settings), on=CELL, how="left", maintain_order="left")
        .select(
            *CELL,
            hcai=pl.when("in_scope").then("total"),
            hcai_borrower_risk=pl.when("in_scope").then("borrower"),
        )
    )


def sql_macro(lookup: pl.DataFrame, settings: HcaiSettings) -> str:
    """Write the macro `hcai`, which finds a loan's rate by its position in a list.

    A subquery would not do, since its columns would capture the caller's of the same name.
    """
    risks = _weighted_risks(lookup, settings)
    rates = dict(zip(risks.select(CELL).rows(), risks["total"], strict=True))
    cells = product(_PRODUCTS, *((*levels, AVERAGE) for levels in LEVELS.values()))
    position = "coalesce(risky, false)::INTEGER"
    for name, levels in LEVELS.items():
        operator = ">=" if name == "dti" else ">"
        passed = " + ".join(f"({name} {operator} {edge})::INTEGER" for edge in EDGES[name])
        level = f"coalesce({passed}, {len(levels)})"
        if name == "dti":
            level = f"CASE WHEN low_documentation THEN {len(levels) - 1} ELSE {level} END"
        position = f"({position}) * {len(levels) + 1} + {level}"
    values = ",".join(repr(rates[cell]) for cell in cells)
    return (
        "CREATE MACRO hcai(credit_score, cltv, dti, risky, low_documentation := false) "
        f"AS list_extract('[{values}]'::DOUBLE[], 1 + {position})"
    )


def _weighted_risks(lookup: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    risks = cell_risks(lookup.with_columns(lookup=pl.lit("")), settings)
    return risks.filter(scenario="weighted").with_columns(pl.col("total", "borrower").round(12))
