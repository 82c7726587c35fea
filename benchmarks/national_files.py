"""A SIMULATED public history: gzip files for each Enterprise and quarter, with no loan repeated."""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from history_files import draw_loans, write_rows
from isal import igzip

from mortgage_risk.demo.economy_files import write_economy
from mortgage_risk.demo.volumes import LAST_YEAR
from mortgage_risk.vocabulary.quarters import between

QUARTERS = between("2000Q1", f"{LAST_YEAR}Q4")


def write_history(raw: Path, loans: int) -> None:
    """With the same number of loans for each Enterprise and quarter."""
    raw.mkdir(parents=True)
    write_economy(raw)
    write = partial(_write_quarter, raw=raw, count=-(-loans // (2 * len(QUARTERS))))
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        list(pool.map(write, QUARTERS))


def _write_quarter(quarter: str, raw: Path, count: int) -> None:
    fannie, freddie = (draw_loans(name, quarter, count) for name in ("fannie", "freddie"))
    for name, loans, layout in (
        (f"{quarter}.csv.gz", fannie, "fannie"),
        (f"historical_data_{quarter}.txt.gz", freddie, "freddie_loans"),
        (f"historical_data_time_{quarter}.txt.gz", freddie, "freddie"),
    ):
        with igzip.open(raw / name, "wb", compresslevel=1) as file:
            write_rows(file, loans, layout)
