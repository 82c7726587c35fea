"""Monthly rows to loan outcomes, beside pandas, Polars and data.table: `histories.py [ROWS]`.

The rows are SIMULATED. The tools take turns, each with all cores, and every answer is compared.
"""

import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from history_files import MONTHS_A_LOAN, draw_loans, write_rows
from measuring import HERE, Measured, in_seconds, in_size, is_installed, print_table, self_timed

# The positions of the id, month, status and ending, and how the month is written.
FIELDS = {
    "freddie": (1, 2, 4, 9, "YYYYMM"),
    "fannie": (2, 3, 40, 44, "MMYYYY"),
}
NAMES = {"freddie": "Freddie Mac", "fannie": "Fannie Mae"}
_PYTHON = (sys.executable, HERE / "peers/history.py")
TOOLS = {
    "Ours": (*_PYTHON, "ours"),
    "Bare Polars scan": (*_PYTHON, "polars"),
    "R's data.table": ("Rscript", HERE / "peers/history.R"),
    "pandas": (*_PYTHON, "pandas"),
}
REPEATS = 2  # but pandas runs once
VINTAGE = "2007Q1"  # of many defaults, and so many changes from one month to the next


def compare(path: Path, layout: str, tools: list[str]) -> list[str]:
    """Each tool's time, and then our CPU time and memory."""
    runs: dict[str, list[Measured]] = {tool: [] for tool in tools}
    out, ours = path.with_name("loans.csv"), None
    for repeat in range(REPEATS):
        for tool in (tool for tool in tools if tool != "pandas" or not repeat):
            runs[tool].append(self_timed(*TOOLS[tool], path, out, *FIELDS[layout]))
            answer = pl.read_csv(out, infer_schema=False).select(pl.all().str.to_lowercase())
            answer = answer.sort("loan_id")
            ours = answer if ours is None else ours
            if not answer.equals(ours):
                sys.exit(f"The loans of {tool} are not the same as ours.")
    best = {tool: min(own, key=lambda run: run.seconds) for tool, own in runs.items()}
    times = (in_seconds(best[tool].seconds) if tool in best else "not installed" for tool in TOOLS)
    return [*times, in_seconds(best["Ours"].cpu_seconds), in_size(best["Ours"].peak_bytes)]


def write_history(path: Path, layout: str, rows: int) -> None:
    with path.open("wb") as file:
        write_rows(file, draw_loans(layout, VINTAGE, rows // MONTHS_A_LOAN), layout)


def zipped(path: Path) -> Path:
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, True, 3) as archive:
        archive.write(path, path.name)
    return path.with_suffix(".zip")


def timings(rows: int) -> Iterator[list[str]]:
    tools = [tool for tool, command in TOOLS.items() if is_installed(command, "data.table")]
    for layout, name in NAMES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"{layout}.txt"
            write_history(path, layout, rows)
            yield [f"{name}, {rows:,} rows", *compare(path, layout, tools)]
            yield ["The same, zipped", *compare(zipped(path), layout, tools)]


if __name__ == "__main__":
    columns = ("File", *TOOLS, "Our CPU time", "Our memory")
    print_table("Monthly rows", columns, timings(int(sys.argv[1]) if sys.argv[1:] else 3_000_000))
