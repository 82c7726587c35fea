"""Whole runs beside the first release's: `whole_run.py [LOANS [FOLDER]] [--only PART]...`.

The parts are the demo, a million real loans, and the demo's SIMULATED market with LOANS loans.
The first two are also run by a trusted commit, and must give its tables.
A FOLDER keeps the generated files for the next time.
"""

import argparse
import shutil
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measuring import HERE, Measured, print_ratio
from same_tables import require_same_tables
from versions import BEFORE, NOW, TRUSTED, Version, print_profile, seconds_by_asset

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.demo.volumes import LAST_YEAR
from mortgage_risk.demo.writing import write_demo
from mortgage_risk.results.reading import Results

REAL = HERE.parents[1] / "shared" / "real"
# A million loans, and the real market's files but for its own few loans.
REAL_FOLDERS = (
    *("history", "market/economy", "market/geography"),
    *("market/hmda", "market/house_prices", "market/survey"),
)
NEW_FILE = f"{LAST_YEAR}Q4.csv"
_MADE = 13  # the place of the origination month


def demo(before: Version, scratch: Path, _loans: int) -> None:
    print("\nThe demo, with the writing of its SIMULATED files")
    root, runs = scratch / "demo", []
    for version in (before, NOW):
        shutil.rmtree(root, ignore_errors=True)
        runs.append(version.command("demo", "--data", root))
    print_profile(runs[-1])
    _print_gain("The demo", *runs, target=2)
    _print_fixed_cost(root)
    _require_trusted_results(root, scratch)


def real(before: Version, scratch: Path, _loans: int) -> None:
    if not REAL.is_dir():
        print(f"\nA million real loans: not run, since {REAL} is absent")
        return
    print("\nA million real loans")
    root = scratch / "real"
    shutil.rmtree(root, ignore_errors=True)
    for folder in REAL_FOLDERS:
        shutil.copytree(REAL / folder, root / "raw" / folder, copy_function=shutil.copyfile)
    old, old_again = before.run_afresh(root), before.run(root)
    new, new_again = NOW.run_afresh(root), NOW.run(root)
    print_profile(new)
    _print_gain("Full run", old, new, target=3)
    print_ratio("Imputation", _imputation_seconds(old), _imputation_seconds(new), target=5)
    _print_gain("Nothing changed", old_again, new_again, target=5)
    _print_fixed_cost(root)
    _require_trusted_results(root, scratch)


def market(before: Version, scratch: Path, loans: int) -> None:
    """Fannie Mae's last quarter is held back, and then added."""
    print(f"\n{loans:,} SIMULATED loans, 5 imputations")
    root = scratch / str(loans)
    if not (root / NEW_FILE).exists():
        with ProcessPoolExecutor(1) as apart:  # which gives its memory back
            apart.submit(generate, root, loans).result()
    (root / "raw" / NEW_FILE).unlink(missing_ok=True)
    old, old_again = before.run_afresh(root), before.run(root)
    new, new_again = NOW.run_afresh(root), NOW.run(root)
    print_sizes(root)
    print_profile(new)
    _print_gain("Full run", old, new, target=5)
    print(f"  {'Memory':<18}{old.gigabytes:7.1f} GB before{new.gigabytes:7.1f} GB now, for 4 GB")
    _print_gain("Nothing changed", old_again, new_again, target=5)
    shutil.copy(root / NEW_FILE, root / "raw")
    added = NOW.run(root)
    share = added.seconds / new.seconds
    print(f"  {'One new quarter':<18}{added.seconds:7.1f} s, {share:.1%} of the full run, for 8%")
    print_profile(added)


def generate(root: Path, loans: int) -> None:
    write_demo(root, loans)
    year = root / "raw" / "fannie_mae" / f"{LAST_YEAR}.zip"
    with zipfile.ZipFile(year) as archive:
        lines = archive.read(f"{LAST_YEAR}.csv").splitlines(keepends=True)
    year.unlink()
    for path, is_new in ((year.with_suffix(".csv"), False), (root / NEW_FILE, True)):
        own = (line for line in lines if line.split(b"|")[_MADE].startswith(b"1") == is_new)
        path.write_bytes(b"".join(own))


def print_sizes(root: Path) -> None:
    folder = DataFolder(root)
    counts = "SELECT (SELECT count(*) FROM loans), sum(rows)::BIGINT FROM sources"
    loans, rows = Results(folder.database).query(counts).row(0)
    raw, lake = (
        sum(file.stat().st_size for file in place.rglob("*")) / 1e9
        for place in (folder.raw, folder.lake)
    )
    print(
        f"    {loans:,} loans kept of {rows:,} rows; GB: raw {raw:.1f}, lake {lake:.1f}, "
        f"file {folder.database.stat().st_size / 1e9:.1f}"
    )


def _print_gain(work: str, before: Measured, now: Measured, target: float) -> None:
    print_ratio(work, before.seconds, now.seconds, target)


def _print_fixed_cost(root: Path) -> None:
    run = NOW.run_without_pieces(root)
    print(f"  {'Every piece reused':<18}{run.seconds:7.1f} s, {run.cpu_seconds:.0f} of CPU")


def _imputation_seconds(run: Measured) -> float:
    by_asset = seconds_by_asset(run)
    return by_asset["imputation_windows"] + by_asset["imputations"]


def _require_trusted_results(root: Path, scratch: Path) -> None:
    database = DataFolder(root).database
    todays = database.replace(scratch / "todays.duckdb")
    trusted = Version.of(TRUSTED, scratch).run_afresh(root)
    print(f"  {'The trusted commit':<18}{trusted.seconds:7.1f} s")
    require_same_tables(database, todays)


PARTS = {part.__name__: part for part in (demo, real, market)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loans", nargs="?", type=int, default=10_000_000)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", action="append", choices=PARTS)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (given.folder or Path(temporary)).resolve()
        for name in given.only or PARTS:
            PARTS[name](Version.of(BEFORE, scratch), scratch, given.loans)
