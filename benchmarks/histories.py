"""Monthly rows to loan outcomes, beside pandas, Polars and data.table: `histories.py [ROWS]`."""

import shutil
import sys
import tempfile
from pathlib import Path

import polars as pl
from history_files import write_history, zipped
from measuring import HERE, best_of

POSITIONS = {"freddie": (1, 2, 4, 9), "fannie": (2, 3, 40, 44)}
TOOLS = {
    **{n: (sys.executable, HERE / "peers/history.py", n) for n in ("ours", "polars", "pandas")},
    "data.table": ("Rscript", HERE / "peers/history.R"),
}
REPEATS = 2


def compare(path: Path, layout: str, tools: list[str]) -> None:
    print(f"\n{path.name}, {path.stat().st_size / 1e9:.2f} GB")
    out, ours = path.with_name("loans.csv"), None
    for tool in tools:
        if not shutil.which(TOOLS[tool][0]):
            print(f"  {tool:<11} not run: R is not installed")
            continue
        run = best_of(
            REPEATS if tool != "pandas" else 1, *TOOLS[tool], path, out, *POSITIONS[layout]
        )
        answer = pl.read_csv(out, infer_schema=False).select(pl.all().str.to_lowercase())
        answer = answer.sort("loan_id")
        ours = ours or (run.seconds, answer)
        if not answer.equals(ours[1]):
            sys.exit(f"{tool}'s loans are not the same as ours.")
        print(
            f"  {tool:<11}{run.seconds:6.1f} s {run.seconds / ours[0]:6.2f}x ours"
            f"{run.gigabytes:6.2f} GB   {answer.height:,} loans"
        )


def main(rows: int) -> None:
    print(f"{rows:,} SIMULATED monthly rows to loan outcomes. Every tool's answer is compared.")
    for layout in POSITIONS:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"{layout}.txt"
            write_history(path, layout, rows)
            compare(path, layout, list(TOOLS))
            compare(zipped(path), layout, list(TOOLS))
            if layout == "freddie":  # does memory grow with the file?
                write_history(path.rename(path := path.with_stem("five_times")), layout, 5 * rows)
                compare(path, layout, ["ours", "polars"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000_000)
