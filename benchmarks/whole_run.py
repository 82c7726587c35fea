"""The whole run on the demo's SIMULATED market, at two sizes: `whole_run.py [LOANS [FOLDER]]`.

The second size is ten times the first. Fannie Mae's last quarter is held back, and then added.
A FOLDER keeps the generated files for the next time.
"""

import re
import shutil
import sys
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb
from measuring import Measured, measure

from mortgage_risk.demo.volumes import LAST_YEAR
from mortgage_risk.demo.writing import write_demo

NEW_FILE = f"{LAST_YEAR}Q4.csv"
_MADE = 13  # the place of the origination month


def generate(root: Path, loans: int) -> None:
    write_demo(root, loans)
    year = root / "raw" / "fannie_mae" / f"{LAST_YEAR}.zip"
    with zipfile.ZipFile(year) as archive:
        lines = archive.read(f"{LAST_YEAR}.csv").splitlines(keepends=True)
    year.unlink()
    for path, is_new in ((year.with_suffix(".csv"), False), (root / NEW_FILE, True)):
        own = (line for line in lines if line.split(b"|")[_MADE].startswith(b"1") == is_new)
        path.write_bytes(b"".join(own))


def run(label: str, root: Path, full: Measured | None = None) -> Measured:
    found = measure(sys.executable, "-m", "mortgage_risk", "run", "--data", root)
    with duckdb.connect(root / "mortgage_risk.duckdb", read_only=True) as connection:
        ((loans,),) = connection.execute("SELECT count(*) FROM loans").fetchall()
    share = f"{found.seconds / full.seconds:7.1%} of the full run" if full else ""
    print(f"  {label:<16}{found.seconds:6.0f} s{found.gigabytes:6.2f} GB{loans:>12,} kept{share}")
    steps = re.findall(r"^(\w+): .* in ([\d.]+) s$", found.output, re.MULTILINE)
    if slowest := sorted(steps, key=lambda step: -float(step[1]))[:8]:
        print(f"    {', '.join(f'{name} {float(seconds):.0f}' for name, seconds in slowest)}")
    return found


def at_size(folder: Path, loans: int) -> Measured:
    root = folder / str(loans)
    if not (root / NEW_FILE).exists():
        with ProcessPoolExecutor(1) as apart:  # which gives its memory back
            apart.submit(generate, root, loans).result()
    for name in ("lake", "dagster"):
        shutil.rmtree(root / name, ignore_errors=True)
    for name in (f"raw/{NEW_FILE}", "mortgage_risk.duckdb"):
        (root / name).unlink(missing_ok=True)
    print(f"\n{loans:,} SIMULATED loans, 5 imputations")
    full = run("Full run", root)
    with duckdb.connect(root / "mortgage_risk.duckdb", read_only=True) as connection:
        ((rows,),) = connection.execute("SELECT sum(rows) FROM sources").fetchall()
    sizes = [sum(f.stat().st_size for f in (root / n).rglob("*")) / 1e9 for n in ("raw", "lake")]
    published = (root / "mortgage_risk.duckdb").stat().st_size / 1e9
    print(f"    {rows:,} rows; GB: raw {sizes[0]:.1f}, lake {sizes[1]:.1f}, file {published:.1f}")
    run("Nothing changed", root, full)
    shutil.copy(root / NEW_FILE, root / "raw")
    run("One new quarter", root, full)
    return full


def main(loans: int, kept: str | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (at_size(Path(kept or scratch), size) for size in (loans, 10 * loans))
    print(f"\nTen times the loans take {large.seconds / small.seconds:.1f}x the time.")


if __name__ == "__main__":
    given = dict(enumerate(sys.argv))
    main(int(given.get(1, 1_000_000)), given.get(2))
