"""One imputation, beside statsmodels' MICEData and R's mice: `imputation.py [LOANS]`.

Three variables are hidden at random, more often at high note rates. Accuracy is judged against
the hidden values: the error of their mean, of their spread, and of each draw.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from measuring import HERE, best_of

from mortgage_risk.demo.market import simulate

HIDDEN = {"credit_score": 0.2, "dti": 0.35, "documentation": 0.15}
TOOLS = {
    **{name: (sys.executable, HERE / "peers/impute.py", name) for name in ("ours", "statsmodels")},
    "mice": ("Rscript", HERE / "peers/impute.R"),
}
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


def compare(count: int, tools: list[str], folder: Path) -> None:
    print(f"\n{count:,} loans{'errors of: mean  spread    draw':>61}")
    true, blanked = tables(count)
    blanked.write_csv(folder / "loans.csv")
    ours = None
    for tool in tools:
        if not shutil.which(TOOLS[tool][0]):
            print(f"  {tool:<12} not run: R is not installed")
            continue
        run = best_of(
            3 if tool == "ours" else 1, *TOOLS[tool], folder / "loans.csv", folder / "out"
        )
        off = errors(true, blanked, pl.read_csv(folder / "out"))
        ours = ours or (run.seconds, off)
        print(
            f"  {tool:<12}{run.seconds:7.2f} s {run.seconds / ours[0]:6.1f}x ours"
            f"{run.gigabytes:6.2f} GB    {''.join(f'{error:8.3f}' for error in off)}"
        )
        if (ours[1] > off + TOLERANCE).any():
            sys.exit(f"Our values are less accurate than {tool}'s.")


def main(count: int) -> None:
    print("One imputation of SIMULATED loans: 3 variables, 10 iterations, 65 predictors.")
    with tempfile.TemporaryDirectory() as folder:
        compare(count, list(TOOLS), Path(folder))
        compare(10 * count, ["ours"], Path(folder))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
