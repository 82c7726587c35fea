"""Whole runs, beside the last release's: `whole_run.py [LOANS [FOLDER]] [--only INPUT]...`.

The inputs are a book of 40 SIMULATED loans, a million real loans, and the demo's SIMULATED market
with LOANS loans. A FOLDER keeps what is built from them. To show that tuning has changed no result,
give `--beside` the commit before it, and `--same-results`.
"""

import argparse
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from measuring import HERE, Measured, apart, in_seconds, in_size, print_table
from same_tables import require_same_tables
from tape_files import simulated_loans
from versions import LAST_RELEASE, NOW, Version, seconds_by_asset

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.demo.volumes import LAST_YEAR
from mortgage_risk.demo.writing import write_demo

REAL = HERE.parents[1] / "shared" / "real"
# A million loans, and the real market's files but for its own few loans.
REAL_FOLDERS = (
    *("history", "market/economy", "market/geography"),
    *("market/hmda", "market/house_prices", "market/survey"),
)
INPUTS = ("book", "real", "market")
COLUMNS = (
    *("Input", "Version", "Full run", "CPU time", "Peak memory", "Working tables"),
    *("DuckDB file", "Run history", "Nothing changed"),
)
NEW_FILE = f"{LAST_YEAR}Q4.csv"
_MADE = 13  # the place of the origination month
_SLOWEST_STEPS = 5


@dataclass(frozen=True)
class Built:
    """A full run, with the sizes of what it left and the time of a second run."""

    name: str
    version: Version
    run: Measured
    sizes: Sequence[int]
    again: Measured

    @classmethod
    def of(cls, name: str, version: Version, root: Path) -> "Built":
        run, folder = version.run_afresh(root), DataFolder(root)
        sizes = list(map(_bytes_in, (folder.lake, folder.database, folder.dagster_home)))
        return cls(name, version, run, sizes, version.run(root))

    def row(self) -> list[str]:
        times = map(in_seconds, (self.run.seconds, self.run.cpu_seconds))
        sizes = map(in_size, (self.run.peak_bytes, *self.sizes))
        return [self.name, self.version.name, *times, *sizes, in_seconds(self.again.seconds)]

    def slowest_steps(self) -> str:
        slowest = list(seconds_by_asset(self.run).items())[:_SLOWEST_STEPS]
        return ", ".join(f"`{asset}` {in_seconds(seconds)}" for asset, seconds in slowest)


def in_turns(
    name: str, root: Path, earlier: Version | None, repeats: int, same_results: bool
) -> list[Built]:
    """Each version's quickest run. They take turns, so that both meet the same noise."""
    database, runs = DataFolder(root).database, {one: [] for one in (earlier, NOW) if one}
    earlier_file = root / "earlier.duckdb"
    for _ in range(repeats):
        for version, own in runs.items():
            own.append(Built.of(name, version, root))
            if version is earlier:
                database.replace(earlier_file)
    if earlier and same_results:
        require_same_tables(earlier_file, database)
    return [min(own, key=lambda built: built.run.seconds) for own in runs.values()]


def write_book(raw: Path) -> None:
    """Its loans are all of one year."""
    raw.mkdir(parents=True)
    day = pl.col("origination_date").dt.replace(year=2019, day=15)
    simulated_loans(0, 40).with_columns(day).write_csv(raw / "book.csv")


def write_market(root: Path, loans: int) -> None:
    """Fannie Mae's last quarter is left beside raw/, to be added later."""
    write_demo(root, loans)
    year = root / "raw" / "fannie_mae" / f"{LAST_YEAR}.zip"
    with zipfile.ZipFile(year) as archive:
        lines = archive.read(f"{LAST_YEAR}.csv").splitlines(keepends=True)
    year.unlink()
    for path, is_new in ((year.with_suffix(".csv"), False), (root / NEW_FILE, True)):
        own = (line for line in lines if line.split(b"|")[_MADE].startswith(b"1") == is_new)
        path.write_bytes(b"".join(own))


def _bytes_in(place: Path) -> int:
    return sum(file.stat().st_size for file in (place, *place.rglob("*")) if file.is_file())


def main(given: argparse.Namespace, scratch: Path) -> None:
    earlier = Version.of(given.beside, scratch)
    built: list[Built] = []
    if given.same_results and not earlier:
        sys.exit(f"There is no commit {given.beside} to compare with.")
    notes = [] if earlier else [f"{given.beside} was not run, since git does not have it here."]

    def runs(part: str, root: Path) -> Iterator[Built]:
        if part == "book":
            write_book(root / "raw")
            yield from in_turns("40 loans", root, earlier, given.repeats or 3, given.same_results)
        elif part == "real" and not REAL.is_dir():
            notes.append(f"The million real loans were not run, since {REAL} is absent.")
        elif part == "real":
            for folder in REAL_FOLDERS:
                shutil.copytree(REAL / folder, root / "raw" / folder, copy_function=shutil.copyfile)
            name = "A million real loans"
            yield from in_turns(name, root, earlier, given.repeats or 2, given.same_results)
        else:
            apart(write_market, root, given.loans)
            name, compared = f"A market of {given.loans:,} loans", given.same_results
            yield from in_turns(name, root, earlier if compared else None, 1, compared)
            shutil.copy(root / NEW_FILE, root / "raw")
            added = in_seconds(NOW.run(root).seconds)
            notes.append(f"Adding one quarter's file to the market takes {added}.")

    for part in given.only or INPUTS:
        shutil.rmtree(scratch / part, ignore_errors=True)
        print(f"whole runs: {part} ...", file=sys.stderr)
        built += runs(part, scratch / part)
    print_table("Whole runs", COLUMNS, map(Built.row, built))
    steps = ((one.name, one.slowest_steps()) for one in built if one.version is NOW)
    print_table("The slowest steps", ("Input", "Slowest steps"), steps)
    print("", *notes, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loans", nargs="?", type=int, default=150_000)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", action="append", choices=INPUTS)
    parser.add_argument("--repeats", type=int, help="of the book, and of the real loans")
    parser.add_argument("--beside", default=LAST_RELEASE, metavar="COMMIT")
    parser.add_argument("--same-results", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(given, (given.folder or Path(temporary)).resolve())
