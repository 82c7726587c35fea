"""The simulated PLS loans as a vendor's tape, and the user's totals and benchmarks."""

from pathlib import Path

import polars as pl

from mortgage_risk.demo.volumes import control_totals
from mortgage_risk.sources.tapes.tape import FIELDS
from mortgage_risk.vocabulary import SIMULATED_MARK

_VENDOR_NAMES = {"loan_id": "LOAN_NO", "credit_score": "FICO", "documentation": "DOC_TYPE"}
_VENDOR_MAP = """\
# SIMULATED DATA. This says how to read pls.csv, whose names and codes are a vendor's.
stands_for = "market"

[columns]
loan_id = "LOAN_NO"
credit_score = "FICO"
documentation = "DOC_TYPE"

[constants]
segment = "pls"

[values.documentation]
FULL = "full"
STATED = "low"
"""
# Invented: the upper ends of the buckets, and their shares in percent.
_BENCHMARKS = {
    (1999, "fha", "dti"): {33: 30, 38: 21, 43: 21, None: 28},
    (2003, "fha", "dti"): {33: 24, 38: 20, 43: 22, None: 34},
    (2004, "portfolio", "credit_score"): {659: 18, 719: 40, 769: 27, None: 15},
}


def as_tape(loans: pl.DataFrame) -> pl.DataFrame:
    columns = [name for name in FIELDS if name in loans.columns]
    return loans.select(*columns, pl.lit(True).alias(SIMULATED_MARK))


def with_pls_ids(loans: pl.DataFrame) -> pl.DataFrame:
    return loans.with_columns(source=pl.lit("pls"), loan_id=pl.format("SIM{}", "number"))


def write_pls_tape(loans: pl.DataFrame, raw: Path) -> None:
    folder = raw / "tapes"
    folder.mkdir()
    tape = as_tape(pl.concat([loans, loans.gather_every(500)])).drop("segment")  # a few rows twice
    coded = tape.with_columns(pl.col("documentation").replace({"full": "FULL", "low": "STATED"}))
    coded.rename(_VENDOR_NAMES).write_csv(folder / "pls.csv")
    (folder / "pls.map.toml").write_text(_VENDOR_MAP, encoding="utf-8")


def write_controls(loans: int, raw: Path) -> None:
    rows = [
        (*series, *bucket) for series, shares in _BENCHMARKS.items() for bucket in shares.items()
    ]
    benchmarks = pl.DataFrame(rows, ["year", "segment", "variable", "up_to", "share"], orient="row")
    for name, table in (("benchmarks", benchmarks), ("control_totals", control_totals(loans))):
        table.with_columns(note=pl.lit(SIMULATED_MARK)).write_csv(raw / f"{name}.csv")
