"""How often the 95% intervals hold the truth: `python benchmarks/interval_coverage.py [MARKETS]`.

Each SIMULATED market has about 5,000 Enterprise and PLS purchases of 2006-07, with the demo's
blanks. The truth is the mean of one very large market.
"""

import sys
import tempfile
from pathlib import Path

import polars as pl
from mortgage_risk.resources.process_pool import executor_for
from publishing import published

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.demo.market import as_reported, simulate
from mortgage_risk.demo.tape_files import as_tape
from mortgage_risk.measures.stressed_default.analysis_tables import RISK_FACTOR_SERIES
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT

# The further models are not judged, so they are made as cheap as they can be.
SETTINGS = "[analyses]\nforest_trees = 1\ntree_folds = 2\nsample_loans = 1000\n[run]\nworkers = 1\n"
KEY = ["year", "segment", "variable"]


def market(size: int) -> pl.DataFrame:
    """The size seeds it, so that markets of different sizes are independent."""
    return (
        simulate(size)
        .with_columns(year=pl.col("origination_date").dt.year(), loan_id="number")
        .filter(
            pl.col("year").is_in([2006, 2007]),
            pl.col("segment").is_in(["enterprise", "pls"]),
            pl.col("ltv") >= 25,
            pl.col("state") != "PR",
            purpose="purchase",
        )
    )


def intervals(number: int) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        folder = DataFolder(Path(name))
        folder.raw.mkdir()
        as_tape(as_reported(market(35_000 + number))).write_parquet(folder.raw / "loans.parquet")
        folder.settings_file.write_text(SETTINGS, encoding="utf-8")
        results = published(folder)
        factors = results.read(RISK_FACTOR_SERIES).filter(score_group="all")
        rates = results.read(STRESSED_DEFAULT).select(
            "year", "segment", variable=pl.lit("planted_rate"), low="rate_low", high="rate_high"
        )
    return pl.concat([factors.select(rates.columns), rates])


if __name__ == "__main__":
    markets = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    truth = (
        market(5_000_000)
        .group_by("year", "segment")
        .agg(pl.col("credit_score", "dti", "planted_rate").mean())
        .unpivot(index=["year", "segment"])
    )
    with executor_for(None) as executor:
        found = pl.concat(executor.map(intervals, range(markets))).join(truth, on=KEY)
    held = pl.col("value").is_between("low", "high")
    for name, share, cases in (
        found.group_by("variable").agg(held.mean(), pl.len()).sort("variable").rows()
    ):
        print(f"{name}: {share:.1%} of {cases} intervals")
