"""Cuts seeded holdings from one simulated market, and counts the figures that mislead.

python benchmarks/holdings.py [HOLDINGS [FIRST_SEED [ROWS.parquet]]]
"""

import sys
import tempfile
from pathlib import Path

import polars as pl
from trial.judging import CHANCE, try_holding

_VERDICTS = ("right", "wrong", "withheld", "withheld without need")


def main(holdings: int, first_seed: int, saved: Path | None) -> None:
    tried = []
    for seed in range(first_seed, first_seed + holdings):
        with tempfile.TemporaryDirectory() as folder:
            tried.append(rows := try_holding(seed, Path(folder)))
        counts = ", ".join(f"{(rows['verdict'] == name).sum()} {name}" for name in _VERDICTS)
        print(f"{seed}: {counts} ({rows['cuts'][0]})", flush=True)
        if saved:
            pl.concat(tried, how="vertical_relaxed").write_parquet(saved)
    figures = pl.concat(tried, how="vertical_relaxed")
    counted = {name: (pl.col("verdict") == name).sum() for name in _VERDICTS}
    table = (
        pl.concat([figures, figures.with_columns(figure=pl.lit("all"))])
        .group_by("figure", maintain_order=True)
        .agg(**counted)
        .with_columns(wrong_share=pl.col("wrong") / (pl.col("wrong") + pl.col("right")))
    )
    with pl.Config(tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True, float_precision=3):
        print(f"SIMULATED holdings. Chance allows a wrong share of {CHANCE}.\n{table}")
    sys.exit(bool((table["wrong_share"] > CHANCE).any()))


if __name__ == "__main__":
    count, first, path = [*sys.argv[1:], *("100", "0", "")[len(sys.argv) - 1 :]]
    main(int(count), int(first), Path(path) if path else None)
