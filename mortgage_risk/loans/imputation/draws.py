"""Imputes the missing values of the months that a table of windows names."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.loans.imputation.chain import Draw, Equations
from mortgage_risk.loans.imputation.predictors import never_imputed
from mortgage_risk.loans.imputation.variables import as_label, as_number
from mortgage_risk.loans.imputation.windows import MONTH, months_of
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import IMPUTATION_CHAINS, IMPUTATIONS, RISK_FACTORS
from mortgage_risk.seeding import generator

_MonthsByVariable = dict[str, list[int]]


class Imputed(NamedTuple):
    values: pl.DataFrame  # as in IMPUTATIONS
    chain_means: pl.DataFrame  # as in IMPUTATION_CHAINS


def impute(loans: pl.DataFrame, windows: pl.DataFrame, settings: ImputationSettings) -> Imputed:
    """Impute each window's missing values. `loans` has `shock_cltv`, and spans the windows.

    A loan may say that it `stands` for nothing but itself, and is then no donor to those that do.
    """
    values, chains = [IMPUTATIONS.empty()], [IMPUTATION_CHAINS.empty()]
    stands = pl.col("stands") if "stands" in loans else pl.lit(True)
    dated = loans.with_columns(month=MONTH, stands=stands)
    groups = dated.partition_by("segment", "purpose", as_dict=True)
    wanted = windows.filter(pl.col("status") != "no_donors")
    year_of_month = pl.col("month").str.head(4).cast(pl.Int32).alias("year")
    by_window = wanted.group_by("segment", "purpose", "window", year_of_month, maintain_order=True)
    for (segment, purpose, window, year), gaps in by_window:
        in_window = groups[segment, purpose].filter(pl.col("month").is_between(*months_of(window)))
        months_to_fill = {
            variable: [months_of(month)[0] for month in of_variable["month"]]
            for (variable,), of_variable in gaps.group_by("variable")
        }
        for pool in _donor_pools(in_window.sort("loan_id", "source"), months_to_fill):
            draws = _draws(pool, (segment, purpose, window), settings)
            values.append(_imputed_values(pool, draws, months_to_fill))
            means = [
                (segment, purpose, year, window, variable, imputation, iteration, mean)
                for imputation, draw in enumerate(draws, 1)
                for variable, by_iteration in draw.means.items()
                for iteration, mean in enumerate(by_iteration, 1)
            ]
            chains.append(pl.DataFrame(means, schema=IMPUTATION_CHAINS.schema, orient="row"))
    first_chains = pl.concat(chains).unique(
        IMPUTATION_CHAINS.key, keep="first", maintain_order=True
    )
    return Imputed(pl.concat(values), first_chains)


def _donor_pools(loans: pl.DataFrame, months_to_fill: _MonthsByVariable) -> Iterator[pl.DataFrame]:
    """The sets of loans to fit on, each marking the loans that it serves as `receives`.

    Loans that stand for others are imputed from each other alone, and the rest from all.
    """
    stands = pl.col("stands")
    has_gap = pl.any_horizontal(
        pl.col(variable).is_null() & pl.col("month").is_in(months)
        for variable, months in months_to_fill.items()
    )
    for pool, receives in ((loans.filter(stands), stands), (loans, ~stands)):
        if pool.select((has_gap & receives).any()).item():
            yield pool.with_columns(receives=receives)


def _draws(
    loans: pl.DataFrame, seed_key: tuple[str, ...], settings: ImputationSettings
) -> list[Draw]:
    """Run a chain for each imputation, in which every one of the loans takes part."""
    numbers = loans.select(as_number(variable) for variable in RISK_FACTORS)
    variables = {column.name: column.to_numpy() for column in numbers}
    equations = Equations(never_imputed(loans), variables)
    imputations = range(1, settings.imputations + 1)
    chains = [partial(generator, settings.seed, *seed_key, number) for number in imputations]
    return list(equations.draw(settings.iterations, settings.neighbors, chains))


def _imputed_values(
    loans: pl.DataFrame, draws: list[Draw], months_to_fill: _MonthsByVariable
) -> pl.DataFrame:
    """The values drawn for the recipients in each variable's months. The others are discarded."""
    imputations = range(1, len(draws) + 1)
    frames = []
    for variable in draws[0].values:
        if variable not in months_to_fill:
            continue
        missing = np.flatnonzero(np.isnan(loans.select(as_number(variable)).to_series().to_numpy()))
        is_recipient = loans["receives"] & loans["month"].is_in(months_to_fill[variable])
        keep = is_recipient.to_numpy()[missing]
        values = pl.Series(np.concatenate([draw.values[variable][keep] for draw in draws]))
        frames.append(
            loans[np.tile(missing[keep], len(draws))].select(
                "source",
                "loan_id",
                variable=pl.lit(variable),
                imputation=pl.Series(np.repeat(imputations, keep.sum()), dtype=pl.Int32),
                origination_quarter="origination_quarter",
                value=values,
                label=as_label(variable, values),
            )
        )
    return pl.concat(frames)
