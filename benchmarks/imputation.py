"""One imputation, beside statsmodels' MICEData and R's mice: `imputation.py [LOANS]`.

Three variables of SIMULATED loans are hidden at random, more often at high note rates.
Accuracy is judged against the hidden values: the error of their mean, of their spread, and of each
draw.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from measuring import HERE, in_seconds, is_installed, measure, print_table

from mortgage_risk.demo.market import simulate

HIDDEN = {"credit_score": 0.2, "dti": 0.35, "documentation": 0.15}
TOOLS = {
    "Ours": (sys.executable, HERE / "peers/impute.py", "ours"),
    "statsmodels' MICEData": (sys.executable, HERE / "peers/impute.py", "statsmodels"),
    "R's mice": ("Rscript", HERE / "peers/impute.R"),
}
COLUMNS = ("Tool", "Time", "Error of the mean", "Error of the spread", "Error of each value")
TOLERANCE = 0.05  # standard deviations by which our errors may exceed a peer's


def tables(count: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The true loans and the same with blanks: 51 state dummies, 12 numbers and 3 variables."""
    numbers = pl.col(
        *("interest_rate", "loan_amount", "ltv", "cltv", "term_months", "tract_income", "units"),
        *("defaulted_90", "defaulted_180", "interest_only", "subprime", "year"),
    ).cast(pl.Float64)
    loans = simulate(count).with_columns(
        year=pl.col("origination_date").dt.year(),
        documentation=(pl.col("documentation") == "low").cast(pl.Float64),
    )
    true = loans.select("state", (numbers - numbers.mean()) / numbers.std(), *HIDDEN)
    odds, random = 1 + 0.5 * np.tanh(true["interest_rate"].to_numpy()), np.random.default_rng(0)
    return true, true.with_columns(
        pl.when(pl.Series(random.random(count) > share * odds)).then(name)
        for name, share in HIDDEN.items()
    )


def errors(true: pl.DataFrame, blanked: pl.DataFrame, filled: pl.DataFrame) -> np.ndarray:
    """The worst over the variables, in standard deviations."""
    found = []
    for name in HIDDEN:
        truth, drawn = (t[name].filter(blanked[name].is_null()).to_numpy() for t in (true, filled))
        each = np.sqrt(np.mean((drawn - truth) ** 2))
        found.append(
            np.array([drawn.mean() - truth.mean(), drawn.std() - truth.std(), each]) / truth.std()
        )
    return np.abs(found).max(axis=0)


def compare(count: int, folder: Path) -> Iterator[list[str]]:
    true, blanked = tables(count)
    blanked.write_csv(folder / "loans.csv")
    ours = None
    for tool, command in TOOLS.items():
        if not is_installed(command, "mice"):
            yield [f"{tool}, on {count:,} loans", "not installed", "", "", ""]
            continue
        run = measure(*command, folder / "loans.csv", folder / "out")
        seconds = float(run.output.split()[-1])  # which leave out its start and its saving
        off = errors(true, blanked, pl.read_csv(folder / "out"))
        ours = off if ours is None else ours
        yield [f"{tool}, on {count:,} loans", in_seconds(seconds), *(f"{one:.3f}" for one in off)]
        if (ours > off + TOLERANCE).any():
            sys.exit(f"Our values are less accurate than those of {tool}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        loans = int(sys.argv[1]) if sys.argv[1:] else 50_000
        print_table("Imputation", COLUMNS, compare(loans, Path(folder)))
