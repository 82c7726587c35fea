"""Writes a SIMULATED loan tape of any length, a chunk at a time."""

import tempfile
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import IO

import numpy as np
import polars as pl

from mortgage_risk.vocabulary.codes import SIMULATED_MARK
from mortgage_risk.vocabulary.geography import STATES

FORMS = ("csv", "zip", "parquet", "history")
SUMS = {
    "loans": pl.len(),
    "dollars": pl.col("loan_amount").cast(pl.Int64).sum(),
    "scores": pl.col("credit_score").cast(pl.Int64).sum(),
    "days": pl.col("origination_date").cast(pl.Int64).sum(),
    "purchases": (pl.col("purpose") == "purchase").sum(),
    "defaults": pl.col("defaulted_180").sum(),
}
VENDOR_MAP = """\
[columns]
loan_id = "LoanNo"
origination_date = "OrigDate"
credit_score = "FICO"
loan_amount = "OrigBal"
purpose = "Purp"

[values.purpose]
P = "purchase"
R = "refinance"
C = "cash_out"
"""
_CHUNK = 250_000
_HISTORY_MONTHS = 3


def simulated_loans(first: int, count: int) -> pl.DataFrame:
    random = np.random.default_rng(first)

    def among(*values: object) -> pl.Series:
        return pl.Series(values).gather(random.integers(0, len(values), count))

    def flags(share: float) -> np.ndarray:
        return random.random(count) < share

    def with_blanks(values: np.ndarray) -> pl.Series:
        return pl.Series(values).set(pl.Series(flags(0.05)), None)

    ltv = random.integers(40, 100, count)
    return pl.DataFrame(
        {
            "loan_id": "SIM" + pl.Series(np.arange(first, first + count) + 10**10).cast(pl.String),
            "origination_date": among(
                *pl.date_range(date(2000, 1, 1), date(2019, 12, 28), eager=True)
            ),
            "segment": among("enterprise", "pls", "portfolio", "fha", "va"),
            "credit_score": with_blanks(random.integers(560, 830, count)),
            "ltv": ltv,
            "cltv": ltv + 10 * flags(0.1),
            "dti": with_blanks(random.integers(100, 600, count) / 10),
            "interest_rate": random.integers(24, 72, count) / 8,
            "loan_amount": random.integers(50_000, 700_000, count),
            "term_months": among(180, 360, 360),
            "units": among(1, 1, 1, 2),
            "state": among(*STATES),
            "zip": pl.Series(random.integers(1000, 41_000, count)).cast(pl.String).str.zfill(5),
            "purpose": among("purchase", "refinance", "cash_out"),
            "occupancy": among("owner", "owner", "second_home", "investor"),
            "rate_type": among("fixed", "fixed", "adjustable"),
            "documentation": among("full", "full", "low"),
            "property_type": among("single_family", "condo", "pud"),
            "interest_only": flags(0.05),
            "balloon": flags(0.01),
            "prepayment_penalty": flags(0.1),
            "defaulted_180": flags(0.05),
        }
    ).with_columns(pl.lit(True).alias(SIMULATED_MARK))


def as_vendors(loans: pl.DataFrame) -> pl.DataFrame:
    """With the names and codes of `VENDOR_MAP`, and dates whose order the column must show."""
    ours = ("loan_id", "origination_date", "credit_score", "loan_amount", "purpose")
    return loans.with_columns(
        pl.col("origination_date").dt.strftime("%m/%d/%Y"),
        pl.col("purpose").str.head(1).str.to_uppercase(),
    ).rename(dict(zip(ours, ("LoanNo", "OrigDate", "FICO", "OrigBal", "Purp"), strict=True)))


def write_tape(raw: Path, form: str, count: int) -> dict[str, int]:
    """Returns the `SUMS` of its loans. A `history` gives their defaults in a file of its own."""
    sums = Counter[str]()

    def chunks() -> Iterator[pl.DataFrame]:
        sums.clear()
        for first in range(0, count, _CHUNK):
            loans = simulated_loans(first, min(_CHUNK, count - first))
            sums.update(loans.select(**SUMS).row(0, named=True))
            yield loans

    raw.mkdir(parents=True)
    if form == "csv":
        with (raw / "tape.csv").open("wb") as file:
            _write_csv(file, chunks())
    elif form == "zip":
        (raw / "tape.map.toml").write_text(VENDOR_MAP)
        with (
            zipfile.ZipFile(
                raw / "tape.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
            ) as archive,
            archive.open("tape.csv", "w", force_zip64=True) as file,
        ):
            _write_csv(file, map(as_vendors, chunks()))
    elif form == "parquet":
        _write_parquet(raw / "tape.parquet", chunks())
    else:
        _write_parquet(raw / "tape.parquet", (loans.drop("defaulted_180") for loans in chunks()))
        _write_parquet(raw / "tape_history.parquet", map(_months, chunks()))
    return dict(sums)


def _months(loans: pl.DataFrame) -> pl.DataFrame:
    """Each loan soon ends: it is paid off, or its home is lost."""
    age = pl.col("age")
    ending = pl.when("defaulted_180").then(pl.lit("lost_home")).otherwise(pl.lit("paid_off"))
    ages = pl.DataFrame({"age": range(1, _HISTORY_MONTHS + 1)})
    return loans.join(ages, how="cross", maintain_order="left_right").select(
        "loan_id",
        SIMULATED_MARK,
        month=pl.col("origination_date").dt.month_start().dt.offset_by(pl.format("{}mo", age)),
        months_late=pl.col("defaulted_180") * age,
        ending=pl.when(age == _HISTORY_MONTHS).then(ending),
        balance=pl.col("loan_amount") - 100 * age,
    )


def _write_csv(file: IO[bytes], chunks: Iterable[pl.DataFrame]) -> None:
    for number, rows in enumerate(chunks):
        file.write(rows.write_csv(include_header=not number).encode())


def _write_parquet(path: Path, chunks: Iterable[pl.DataFrame]) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        for number, rows in enumerate(chunks):
            rows.write_parquet(Path(folder, f"{number:06}.parquet"), compression="lz4")
        pl.scan_parquet(folder).sink_parquet(path)
