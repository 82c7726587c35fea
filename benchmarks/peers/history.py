"""Monthly rows to a row for each loan: `history.py TOOL FILE OUT ID MONTH STATUS ENDING FORM`.

ID to ENDING are positions from 1, and FORM is how a month is written. Each tool finds a loan's
rows, last month, and whether it was ever 90 or 180 days late or lost its home. The peers check
nothing, and keep no snapshots. It prints the seconds by the clock, and then the CPU seconds.
"""

import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

NAMES = ["loan_id", "month", "status", "ending"]
LOST = [2, 3, 9]
Work = Callable[[Path, list[int], str], Any]


def ours() -> Work:
    import polars as pl

    from mortgage_risk.files.grid import Body
    from mortgage_risk.files.history_scan.scanner import scan_runs
    from mortgage_risk.files.text_blocks import Block
    from mortgage_risk.loans.outcomes import outcomes
    from mortgage_risk.loans.settings import OutcomeSettings
    from mortgage_risk.sources.in_memory_reading import read_file
    from mortgage_risk.sources.monthly_history import by_loan
    from mortgage_risk.sources.tables import FILE_HISTORIES

    # A worker loads the compiled code once for all of its files, so that is done beforehand.
    body = Body(1, 2, {"month": 0, "balance": 1})
    for runs, _ in scan_runs(iter([Block(b"1|2\n", range(1))]), "|", body, "month", "balance", 1):
        runs.rest_of(runs.starts)

    def work(path: Path, _places: list[int], _form: str) -> pl.DataFrame:
        (found,) = read_file(path, path.name)
        # In slices, as the pipeline does it.
        return by_loan([found.reading.tables[FILE_HISTORIES]], answers)

    def answers(histories: pl.DataFrame) -> pl.DataFrame:
        return histories.join(outcomes(histories, OutcomeSettings()), on="loan_id").select(
            "loan_id",
            "months",
            last=pl.col("last_month").dt.strftime("%Y%m"),
            d90=pl.col("defaulted_90").fill_null(False),
            d180=pl.col("defaulted_180").fill_null(False),
        )

    return work


def _as_year_and_month(month: Any, form: str) -> Any:
    return month % 10_000 * 100 + month // 10_000 if form == "MMYYYY" else month


def polars() -> Work:
    import polars as pl

    def work(path: Path, places: list[int], form: str) -> pl.DataFrame:
        source: Path | bytes = path
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                source = archive.read(archive.namelist()[0])
        scan = pl.scan_csv(source, separator="|", has_header=False, infer_schema=False)
        rows = scan.select(pl.nth(place).alias(n) for n, place in zip(NAMES, places, strict=True))
        late = pl.col("status").cast(pl.Int32, strict=False)
        lost = pl.col("ending").cast(pl.Int32).is_in(LOST).fill_null(False)
        last = _as_year_and_month(pl.col("month").cast(pl.Int32), form)
        return (
            rows.with_columns(
                last=last,
                d90=(late >= 3) | lost,
                d180=(late >= 6) | lost,
            )
            .group_by("loan_id")
            .agg(pl.len().alias("months"), pl.col("last", "d90", "d180").max())
            .collect(engine="streaming")
        )

    return work


def pandas() -> Work:
    import pandas as pd

    def work(path: Path, places: list[int], form: str) -> Any:
        found = []
        texts = dict.fromkeys(places[::2], str)
        for rows in pd.read_csv(
            path, sep="|", header=None, usecols=places, dtype=texts, chunksize=1_000_000
        ):
            rows.columns = NAMES
            late, lost = pd.to_numeric(rows["status"], errors="coerce"), rows["ending"].isin(LOST)
            rows = rows.assign(
                last=_as_year_and_month(rows["month"], form),
                d90=(late >= 3) | lost,
                d180=(late >= 6) | lost,
                months=1,
            )
            found.append(by_loan(rows))
        return by_loan(pd.concat(found))

    def by_loan(rows: Any) -> Any:
        how = {"months": "sum", "last": "max", "d90": "max", "d180": "max"}
        return rows.groupby("loan_id", sort=False, as_index=False).agg(how)

    return work


if __name__ == "__main__":
    tool, file, out, *positions, form = sys.argv[1:]
    run = {"ours": ours, "polars": polars, "pandas": pandas}[tool]()
    started, cpu_started = time.perf_counter(), time.process_time()
    loans = run(Path(file), [int(position) - 1 for position in positions], form)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    loans.to_csv(out, index=False) if tool == "pandas" else loans.write_csv(out)
    print(seconds, cpu_seconds)
