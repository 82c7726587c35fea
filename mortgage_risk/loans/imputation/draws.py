"""Imputes the missing values of the months that a table of windows names."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from mortgage_risk.loans.imputation.chain import Equations
from mortgage_risk.loans.imputation.predictors import never_imputed
from mortgage_risk.loans.imputation.variables import as_label, as_number
from mortgage_risk.loans.imputation.windows import MONTH, months_of
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import IMPUTATION_CHAINS, IMPUTATIONS, RISK_FACTORS
from mortgage_risk.seeding import generator


def impute(
    loans: pl.DataFrame, windows: pl.DataFrame, settings: ImputationSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The imputed values and the chains' means. `loans` has `shock_cltv`, and spans the windows.

    A loan may say that it `stands` for nothing but itself, and is then no donor to those that do.
    """
    values, chains = [IMPUTATIONS.empty()], [IMPUTATION_CHAINS.empty()]
    stands = pl.col("stands") if "stands" in loans else pl.lit(True)
    dated = loans.with_columns(month=MONTH, stands=stands)
    groups = dated.partition_by("segment", "purpose", as_dict=True)
    wanted = windows.filter(pl.col("status") != "no_donors")
    year = pl.col("month").str.head(4).cast(pl.Int32).alias("year")
    for key, months in wanted.group_by("segment", "purpose", "window", year, maintain_order=True):
        fitted = groups[key[:2]].filter(pl.col("month").is_between(*months_of(key[2])))
        targets = {
            variable: [months_of(month)[0] for month in own["month"]]
            for (variable,), own in months.group_by("variable")
        }
        for window in _apart_from_books(fitted.sort("loan_id", "source"), targets):
            drawn, means = _impute_window(window, targets, key[:3], settings)
            values.append(drawn)
            rows = [(key[0], key[1], key[3], key[2], *row) for row in means]
            chains.append(pl.DataFrame(rows, schema=IMPUTATION_CHAINS.schema, orient="row"))
    first_chains = pl.concat(chains).unique(
        IMPUTATION_CHAINS.key, keep="first", maintain_order=True
    )
    return pl.concat(values), first_chains


def _apart_from_books(loans: pl.DataFrame, months: dict[str, list[int]]) -> Iterator[pl.DataFrame]:
    """The loans that stand, alone, and then all of them for the rest: each with who `receives`."""
    stands = pl.col("stands")
    has_gap = pl.any_horizontal(
        pl.col(variable).is_null() & pl.col("month").is_in(own) for variable, own in months.items()
    )
    for window, receives in ((loans.filter(stands), stands), (loans, ~stands)):
        if window.select((has_gap & receives).any()).item():
            yield window.with_columns(receives=receives)


def _impute_window(
    loans: pl.DataFrame,
    months: dict[str, list[int]],
    name: tuple[str, ...],
    settings: ImputationSettings,
) -> tuple[pl.DataFrame, list[tuple[str, int, int, float]]]:
    """Every loan of the window takes part, but only recipients in a variable's `months` keep it."""
    numbers = loans.select(as_number(variable) for variable in RISK_FACTORS)
    variables = {column.name: column.to_numpy() for column in numbers}
    equations = Equations(never_imputed(loans), variables)
    imputations = range(1, settings.imputations + 1)
    chains = [partial(generator, settings.seed, *name, number) for number in imputations]
    draws = list(equations.draw(settings.iterations, settings.neighbors, chains))
    frames = []
    for variable in filter(months.__contains__, draws[0].values):
        missing = np.flatnonzero(np.isnan(variables[variable]))
        keep = (loans["receives"] & loans["month"].is_in(months[variable])).to_numpy()[missing]
        drawn = pl.Series(np.concatenate([draw.values[variable][keep] for draw in draws]))
        frames.append(
            loans[np.tile(missing[keep], len(draws))].select(
                "source",
                "loan_id",
                variable=pl.lit(variable),
                imputation=pl.Series(np.repeat(imputations, keep.sum()), dtype=pl.Int32),
                origination_quarter="origination_quarter",
                value=drawn,
                label=as_label(variable, drawn),
            )
        )
    means = [
        (variable, number, iteration, mean)
        for number, draw in zip(imputations, draws, strict=True)
        for variable, path in draw.means.items()
        for iteration, mean in enumerate(path, 1)
    ]
    return pl.concat(frames), means
