"""Writes the simulated market into a data folder, and keeps the truth beside it."""

import shutil
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import polars as pl

from mortgage_risk import progress
from mortgage_risk.demo.economy_files import write_economy
from mortgage_risk.demo.enterprise_files import with_enterprise_ids, write_enterprise_files
from mortgage_risk.demo.government_files import (
    FIRST_GINNIE_YEAR,
    with_ginnie_ids,
    write_ginnie_files,
    write_hmda_files,
)
from mortgage_risk.demo.lenders import write_lender_files
from mortgage_risk.demo.market import as_reported, simulate
from mortgage_risk.demo.national_files import write_national_files
from mortgage_risk.demo.scf_files import write_surveys
from mortgage_risk.demo.tape_files import (
    servicer_records,
    with_pls_ids,
    write_controls,
    write_pls_tape,
    write_servicer_files,
)
from mortgage_risk.errors import InputError, write_errors_reported
from mortgage_risk.files.archives import is_clutter
from mortgage_risk.vocabulary.codes import GOVERNMENT

TRUTH = Path("truth/simulated_loans.parquet")
TRUE_RECORDS = Path("truth/simulated_records.parquet")  # which loan each id in the files is

_Writer = Callable[[Path], None]  # of one source's files, into a folder


def write_demo(root: Path, loans: int) -> None:
    """Never touches a raw/ that has files. One that this demo wrote is used as it is."""
    raw, truth = root / "raw", root / TRUTH
    if raw.exists() and not all(is_clutter(entry.name) for entry in raw.iterdir()):
        written = pl.scan_parquet(truth, glob=False).select(pl.len()) if truth.exists() else None
        count = None if written is None else written.collect().item()
        if count == loans:
            progress.log.info(f"demo: using the SIMULATED market already in {raw}")
            return
        holds = f"a simulated market of {count:,} loans" if count else "files"
        raise InputError(
            f"{raw} already holds {holds}, and the demo writes only into an empty folder. "
            "Name another with --data."
        )

    progress.log.info(f"demo: writing a SIMULATED market of {loans:,} loans into {raw}")
    with progress.step("Simulating a market"):
        market = simulate(loans)
        loan_writers, records = _loan_files(as_reported(market.filter("in_files")))
    writers: dict[str, _Writer] = {
        **loan_writers,
        "HMDA's registers": partial(write_hmda_files, market),
        "Lenders": write_lender_files,
        "Control totals": partial(write_controls, loans),
        "House prices and the economy": write_economy,
        "Surveys": write_surveys,
        "National files": partial(write_national_files, market),
    }
    # Written aside and moved in, so that an interrupted demo leaves no half of a market.
    draft = root / ".raw.building"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        with write_errors_reported(raw, pl.exceptions.ComputeError):
            _write_each(writers, draft)
            truth.parent.mkdir(exist_ok=True)
            for path, table in ((root / TRUE_RECORDS, records), (truth, market)):
                table.with_columns(simulated=True).write_parquet(path)
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        for path in (root / TRUE_RECORDS, truth):
            path.unlink(missing_ok=True)
        raise
    if raw.exists():
        for entry in draft.iterdir():
            shutil.move(entry, raw)
        draft.rmdir()
    else:
        draft.rename(raw)


def _write_each(writers: Mapping[str, _Writer], raw: Path) -> None:
    written = 0
    with progress.step("Writing SIMULATED files", "sources"):
        progress.count(len(writers), lambda: written)
        for name, write in writers.items():
            with progress.step(name):
                write(raw)
            written += 1


def _loan_files(loans: pl.DataFrame) -> tuple[dict[str, _Writer], pl.DataFrame]:
    """The writers of the loans' files, and which loan each of their records is."""
    segment, year = pl.col("segment"), pl.col("origination_date").dt.year()
    at_ginnie = segment.is_in(GOVERNMENT) & (year >= FIRST_GINNIE_YEAR)
    elsewhere = at_ginnie | segment.is_in(["enterprise", "pls"])
    enterprise = with_enterprise_ids(loans.filter(segment="enterprise"))
    ginnie = with_ginnie_ids(loans.filter(at_ginnie))
    pls = with_pls_ids(loans.filter(segment="pls"))
    serviced = servicer_records(loans.filter(~elsewhere), loans.filter(elsewhere))
    writers: dict[str, _Writer] = {
        "The Enterprises' loans": partial(write_enterprise_files, enterprise),
        "Ginnie Mae's loans": partial(write_ginnie_files, ginnie),
        "Private-label loans": partial(write_pls_tape, pls),
        "Servicers' tapes": partial(write_servicer_files, serviced),
    }
    records = (enterprise, ginnie, pls, serviced)
    return writers, pl.concat(one.select("source", "loan_id", "number") for one in records)
