"""The simulated loans of the other segments, as three kinds of loan tape, and the totals."""

from pathlib import Path

import polars as pl

from mortgage_risk.demo.volumes import control_totals
from mortgage_risk.readers.tape import FIELDS
from mortgage_risk.vocabulary import SIMULATED_MARK

_TAPES = {"fha": "government", "va": "government", "rural": "government"}
_VENDOR_NAMES = {"loan_id": "LOAN_NO", "credit_score": "FICO", "documentation": "DOC_TYPE"}
_VENDOR_MAP = """\
# SIMULATED DATA. This says how to read pls.csv, whose names and codes are a vendor's.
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


def with_tape_ids(loans: pl.DataFrame) -> pl.DataFrame:
    return loans.with_columns(
        source=pl.col("segment").replace(_TAPES), loan_id=pl.format("SIM{}", "number")
    )


def write_tapes(loans: pl.DataFrame, raw: Path) -> None:
    folder = raw / "tapes"
    folder.mkdir()
    columns = [name for name in FIELDS if name in loans.columns]
    government, portfolio, pls = (
        loans.filter(source=source).select(*columns, pl.lit(True).alias(SIMULATED_MARK))
        for source in ("government", "portfolio", "pls")
    )
    # A servicer reports a few loans twice.
    pl.concat([government, government.gather_every(500)]).write_csv(folder / "government.csv")
    portfolio.write_parquet(folder / "portfolio.parquet")
    pls.drop("segment").with_columns(
        pl.col("documentation").replace({"full": "FULL", "low": "STATED"})
    ).rename(_VENDOR_NAMES).write_csv(folder / "pls.csv")
    (folder / "pls.map.toml").write_text(_VENDOR_MAP, encoding="utf-8")
    control_totals().with_columns(note=pl.lit(SIMULATED_MARK)).write_csv(raw / "control_totals.csv")
