"""Writes the simulated market into a data folder, and keeps the truth beside it."""

import logging
import shutil
from pathlib import Path

import polars as pl

from mortgage_risk.demo.economy_files import write_economy
from mortgage_risk.demo.enterprise_files import with_enterprise_ids, write_enterprise_files
from mortgage_risk.demo.market import as_reported, simulate
from mortgage_risk.demo.survey_files import write_surveys
from mortgage_risk.demo.tape_files import with_tape_ids, write_tapes
from mortgage_risk.errors import InputError
from mortgage_risk.readers.archives import is_clutter

log = logging.getLogger(__name__)

TRUTH = Path("truth/simulated_loans.parquet")


def write_demo(root: Path, loans: int) -> None:
    """Never touches a raw/ that has files. One that this demo wrote is used as it is."""
    raw, truth = root / "raw", root / TRUTH
    if raw.exists() and not all(is_clutter(entry.name) for entry in raw.iterdir()):
        written = pl.scan_parquet(truth, glob=False).select(pl.len()) if truth.exists() else None
        count = None if written is None else written.collect().item()
        if count == loans:
            log.info(f"demo: using the SIMULATED market already in {raw}")
            return
        holds = f"a simulated market of {count:,} loans" if count else "files"
        raise InputError(
            f"{raw} already holds {holds}, and the demo writes only into an empty folder. "
            "Name another with --data."
        )

    log.info(f"demo: writing a SIMULATED market of {loans:,} loans into {raw}")
    market = simulate(loans)
    enterprise = with_enterprise_ids(market.filter(segment="enterprise"))
    others = with_tape_ids(market.filter(pl.col("segment") != "enterprise"))
    # Written aside and moved in, so that an interrupted demo leaves no half of a market.
    draft = root / ".raw.building"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    write_enterprise_files(as_reported(enterprise), draft)
    write_tapes(as_reported(others), draft)
    write_economy(draft)
    write_surveys(draft)
    truth.parent.mkdir(exist_ok=True)
    pl.concat([enterprise, others]).with_columns(simulated=True).write_parquet(truth)
    if raw.exists():
        for entry in draft.iterdir():
            shutil.move(entry, raw)
        draft.rmdir()
    else:
        draft.rename(raw)
