"""The simulated tapes, with the user's totals and benchmarks.

A vendor's has the PLS loans. Two servicers' overlap, and PLS and Enterprise loans hide in them.
"""

from pathlib import Path

import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.market import months
from mortgage_risk.demo.volumes import HMDA_YEARS, control_totals
from mortgage_risk.sources.tapes.loan_tape import FIELDS
from mortgage_risk.vocabulary.codes import CONVENTIONAL, GOVERNMENT, SIMULATED_MARK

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

_MAP = """\
# SIMULATED DATA. A loan may be in this tape twice, under two ids.
servicer = true
stands_for = "market"
confirmed = ["credit_score"]  # its blank scores are really unknown
"""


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


def servicer_records(own: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """Records of the servicers' `own` loans, and of a few of the `others` that other files hold.

    In the HMDA years the tapes say only that a loan is conventional, and give its investors.
    """
    random = generator("demo", "servicers", own.height)

    def some(loans: pl.DataFrame, share: float) -> pl.Series:
        return pl.Series(random.random(loans.height) < share)

    in_years = pl.col("origination_date").dt.year().is_in(HMDA_YEARS)
    pls, sold = (others.filter(in_years, segment=name) for name in ("pls", "enterprise"))
    pls, sold = pls.filter(some(pls, 0.15)), sold.filter(some(sold, 0.06))
    loans, first = pl.concat([own, pls]), some(pl.concat([own, pls]), 0.65)
    at_a = pl.concat([loans.filter(first), loans.filter(first & some(loans, 0.02)), sold])
    at_b = pl.concat([loans.filter(~first | some(loans, 0.35)), sold.filter(some(sold, 0.4))])
    # The second servicer is careless, and does not know when a loan has been sold.
    at_b = at_b.with_columns(
        zip=pl.when(some(at_b, 0.15)).then(pl.col("zip").str.head(3)).otherwise("zip"),
        cltv=pl.when(some(at_b, 0.3)).then("ltv").otherwise("cltv"),
        loan_amount=pl.col("loan_amount") - 350 * some(at_b, 0.3).cast(pl.Int32),
        credit_score=pl.col("credit_score") + 3 * some(at_b, 0.02).cast(pl.Int32),
        origination_date=pl.when(some(at_b, 0.05), pl.col("origination_date").dt.month() > 1)
        .then(pl.col("origination_date").dt.offset_by("-1mo"))
        .otherwise("origination_date"),
    )
    return pl.concat(
        tape.with_columns(
            source=pl.lit(f"servicer_{name}"),
            loan_id=pl.format(f"{name.upper()}{{}}", pl.Series(random.permutation(tape.height))),
            investor=pl.when((pl.col("segment") == "enterprise") & (name == "a"))
            .then(pl.lit("enterprise"))
            .otherwise(pl.lit("private")),
            segment=pl.when(in_years, ~pl.col("segment").is_in(GOVERNMENT))
            .then(pl.lit(CONVENTIONAL))
            .otherwise("segment"),
        )
        for name, tape in (("a", at_a), ("b", at_b))
    )


def write_servicer_files(records: pl.DataFrame, raw: Path) -> None:
    folder = raw / "tapes"
    for (source,), tape in records.group_by("source"):
        history = months(tape.filter(segment=CONVENTIONAL)).select(
            "loan_id",
            "month",
            "months_late",
            "investor",
            "balance",
            pl.col("ending").replace({"01": "paid_off", "09": "lost_home"}),
            pl.lit(True).alias(SIMULATED_MARK),
        )
        history.write_parquet(folder / f"{source}_history.parquet")
        if source == "servicer_a":
            as_tape(tape).write_csv(folder / f"{source}.csv")
        else:
            as_tape(tape).write_parquet(folder / f"{source}.parquet")
        (folder / f"{source}.map.toml").write_text(_MAP, encoding="utf-8")
