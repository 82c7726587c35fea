"""A long SIMULATED tape in one worker, and `score` on a short one: `tapes.py [LOANS [FORM...]]`.

Each FORM is one of csv, zip (a vendor's CSV, with a map), parquet and history (Parquet files of
the loans and of their months). The default is csv. The count and some sums of the loans that are
read must be those of the loans that were written.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import HERE, apart, in_seconds, in_size, print_table, quickest, self_timed
from tape_files import FORMS, SUMS, VENDOR_MAP, as_vendors, simulated_loans, write_tape

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.loans.tables import REPORTED_LOANS
from mortgage_risk.store.lake import Lake

SCORED_LOANS = 1000
STEPS = {
    "input_files": ("input_files", "sources"),
    "reported_loans": ("linked_files", "reported_loans"),
}
REPEATS = 3


def time_reading(form: str, count: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as root:
        folder = DataFolder(Path(root))
        generated = apart(write_tape, folder.raw, form, count)
        size = sum(file.stat().st_size for file in folder.raw.iterdir())
        for step, assets in STEPS.items():
            worker = (sys.executable, HERE / "one_worker.py", root, *assets)
            run = self_timed("env", "POLARS_MAX_THREADS=1", *worker)
            tape = f"{count:,} loans as {form}, {in_size(size)}"
            yield [tape, f"`{step}`", in_seconds(run.seconds), in_size(run.peak_bytes)]
        reported = Lake(folder.lake).contents().stored(REPORTED_LOANS).scan()
        found = reported.select(**SUMS).collect(engine="streaming").row(0, named=True)
    if found != generated:
        sys.exit(f"The loans that were read, {found}, are not those generated, {generated}.")


def time_scoring() -> Iterator[list[str]]:
    loans = simulated_loans(0, SCORED_LOANS)
    with tempfile.TemporaryDirectory() as root:
        tapes = {
            "Ours": Path(root, "ours.csv"),
            "A vendor's, with a map": Path(root, "mapped.csv"),
            "A vendor's, with no map": Path(root, "unmapped.csv"),
        }
        for label, tape in tapes.items():
            (loans if label == "Ours" else as_vendors(loans)).write_csv(tape)
        Path(root, "mapped.map.toml").write_text(VENDOR_MAP)
        for label, tape in tapes.items():
            command = (sys.executable, "-m", "mortgage_risk", "score", tape)
            run = quickest(REPEATS, *command, "-o", tape.with_stem("scores"))
            if f"{SCORED_LOANS:,} loans," not in run.output:
                sys.exit(f"{tape.name} was not scored:\n{run.output}")
            yield [label, f"{SCORED_LOANS:,}", in_seconds(run.seconds)]


def main(count: int, forms: list[str]) -> None:
    if unknown := set(forms) - set(FORMS):
        sys.exit(f"{min(unknown)} is not one of {', '.join(FORMS)}.")
    rows = (row for form in forms for row in time_reading(form, count))
    print_table("Loan tapes", ("Tape", "Step", "Time", "Peak memory"), rows)
    print_table("`score`", ("Column names", "Loans", "Time"), time_scoring())


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2_000_000, sys.argv[2:] or ["csv"])
