"""One imputation of a CSV file: `impute.py TOOL FILE OUT`, with 10 iterations and 8 neighbors.

The columns that have blanks are imputed. `state` is a category, and the rest are numbers.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

ITERATIONS, NEIGHBORS = 10, 8


def ours(table: pd.DataFrame, incomplete: list[str]) -> tuple[pd.DataFrame, float]:
    from threadpoolctl import threadpool_limits

    from mortgage_risk.arrays.seeding import generator
    from mortgage_risk.loans.imputation.chained_equations import Draw, Equations
    from mortgage_risk.loans.imputation.design_matrix import Design

    def draw_for(loans: pd.DataFrame) -> Draw:
        numbers = loans.drop(columns=["state", *incomplete]).to_numpy().T
        fixed = Design.of(numbers, pd.factorize(loans["state"])[0][None])
        variables = {name: loans[name].to_numpy() for name in incomplete}
        return next(Equations(fixed, variables).draw(ITERATIONS, NEIGHBORS, [generator]))

    with threadpool_limits(1):  # as in the pipeline
        draw_for(table.head(100))  # loads the compiled loops: no tool's loading is timed
        started = time.perf_counter()
        draw = draw_for(table)
        for name, values in draw.values.items():
            table.loc[table[name].isna(), name] = values
        return table, time.perf_counter() - started


def statsmodels(table: pd.DataFrame, _: list[str]) -> tuple[pd.DataFrame, float]:
    from statsmodels.imputation.mice import MICEData

    started = time.perf_counter()
    numbers = pd.get_dummies(table, drop_first=True, dtype=float)
    chain = MICEData(numbers, k_pmm=NEIGHBORS, rng=np.random.default_rng(0))
    chain.update_all(ITERATIONS)
    return chain.data, time.perf_counter() - started


if __name__ == "__main__":
    tool, file, out = sys.argv[1:]
    given = pd.read_csv(file)
    names = list(given.columns[given.isna().any()])
    filled, seconds = {"ours": ours, "statsmodels": statsmodels}[tool](given, names)
    filled[names].to_csv(Path(out), index=False)
    print(seconds)
