"""A long SIMULATED tape in one worker, and `score` on a short one: `tapes.py [LOANS [FORM...]]`.

Each FORM is one of csv, zip (a vendor's CSV, with a map), parquet and history (Parquet files of
the loans and of their months). With 0 loans, only `score` is timed.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measuring import HERE, measure
from tape_files import FORMS, SUMS, VENDOR_MAP, as_vendors, simulated_loans, write_tape

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.loans.tables import REPORTED_LOANS
from mortgage_risk.store.lake import Lake

MOST_GIGABYTES = 2
SCORED_LOANS, MOST_SECONDS = 1000, 2
STEPS = {
    "input_files": ("input_files", "sources"),
    "reported_loans": ("linked_files", "reported_loans"),
}
REPEATS = 3


def time_reading(form: str, count: int) -> None:
    with tempfile.TemporaryDirectory() as root:
        folder = DataFolder(Path(root))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
            generated = apart.submit(write_tape, folder.raw, form, count).result()
        size = sum(file.stat().st_size for file in folder.raw.iterdir())
        print(f"  {form}, {size / 1e9:.2f} GB")
        for step, assets in STEPS.items():
            run = measure(
                "env", "POLARS_MAX_THREADS=1", sys.executable, HERE / "one_worker.py", root, *assets
            )
            seconds, cpu_seconds = map(float, run.output.split()[-2:])
            verdict = "met" if run.gigabytes < MOST_GIGABYTES else "MISSED"
            print(
                f"    {step:<16}{seconds:6.0f} s{cpu_seconds:6.0f} CPU s{run.gigabytes:6.2f} GB"
                f"   target: under {MOST_GIGABYTES} GB, {verdict}"
            )
        reported = Lake(folder.lake).contents().stored(REPORTED_LOANS).scan()
        found = reported.select(**SUMS).collect(engine="streaming").row(0, named=True)
    if found != generated:
        sys.exit(f"The loans that were read, {found}, are not those generated, {generated}.")


def time_scoring() -> None:
    loans = simulated_loans(0, SCORED_LOANS)
    with tempfile.TemporaryDirectory() as root:
        tapes = {
            "our names": Path(root, "ours.csv"),
            "with a map": Path(root, "mapped.csv"),
            "map proposed": Path(root, "unmapped.csv"),
        }
        for label, tape in tapes.items():
            (loans if label == "our names" else as_vendors(loans)).write_csv(tape)
        Path(root, "mapped.map.toml").write_text(VENDOR_MAP)
        for label, tape in tapes.items():
            seconds, cpu_seconds = min(_scored(tape) for _ in range(REPEATS))
            verdict = "met" if seconds < MOST_SECONDS else "MISSED"
            print(
                f"  {label:<18}{seconds:6.2f} s{cpu_seconds:6.2f} CPU s"
                f"   target: under {MOST_SECONDS} s, {verdict}"
            )


def _scored(tape: Path) -> tuple[float, float]:
    """The seconds that the whole command takes, by the clock and of CPU."""
    command = [sys.executable, "-m", "mortgage_risk", "score", tape, "-o", tape.with_stem("scores")]
    before = os.times()
    run = subprocess.run(command, capture_output=True, text=True)
    after = os.times()
    if run.returncode or f"{SCORED_LOANS:,} loans," not in run.stdout:
        sys.exit(f"{tape.name} was not scored:\n{run.stdout}{run.stderr}")
    cpu_before, cpu_after = (at.children_user + at.children_system for at in (before, after))
    return after.elapsed - before.elapsed, cpu_after - cpu_before


def main(count: int, forms: list[str]) -> None:
    if unknown := set(forms) - set(FORMS):
        sys.exit(f"{min(unknown)} is not one of {', '.join(FORMS)}.")
    if count:
        print(
            f"A tape of {count:,} SIMULATED loans in one worker. Their count and sums are checked."
        )
        for form in forms or FORMS:
            time_reading(form, count)
    if not forms:
        print(f"`score` on {SCORED_LOANS:,} SIMULATED loans, the best of {REPEATS} commands")
        time_scoring()


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000_000, sys.argv[2:])
