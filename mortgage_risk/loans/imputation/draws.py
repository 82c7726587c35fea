"""Imputes the missing values of the months that a table of windows names."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.arrays.seeding import generator
from mortgage_risk.loans.imputation.chained_equations import Draw, Equations
from mortgage_risk.loans.imputation.design_matrix import Codes, Design
from mortgage_risk.loans.imputation.predictors import NeverImputed
from mortgage_risk.loans.imputation.variables import as_label, as_number
from mortgage_risk.loans.imputation.windows import MONTH, months_of
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import IMPUTATION_CHAINS, IMPUTATIONS, RISK_FACTORS

_MonthsByVariable = dict[str, list[int]]
_NUMBERS = [as_number(variable) for variable in RISK_FACTORS]


class Imputed(NamedTuple):
    values: pl.DataFrame  # as in IMPUTATIONS
    chain_means: pl.DataFrame  # as in IMPUTATION_CHAINS


class _Window(NamedTuple):
    segment: str
    purpose: str
    year: int  # of the months that it imputes
    window: str


class _Pool(NamedTuple):
    """The loans to fit on, by their places, and which of them keep each variable's draws."""

    loans: Codes
    recipients: dict[str, NDArray[np.bool_]]


class _Loans:
    """The loans of many windows as arrays, from which each window takes its own by place."""

    def __init__(self, loans: pl.DataFrame) -> None:
        stands = pl.col("stands") if "stands" in loans else pl.lit(True)
        columns = loans.select(*_NUMBERS, month=MONTH, stands=stands)
        self._variables = {name: columns[name].to_numpy() for name in RISK_FACTORS}
        self._months, self._stands = columns["month"].to_numpy(), columns["stands"].to_numpy()
        self._never_imputed = NeverImputed.of(loans)
        self._keys = loans.select("source", "loan_id", "origination_quarter")
        # The order of a window's loans decides its draws, so it is not left to that of the files.
        groups = (
            loans.select("segment", "purpose", "loan_id", "source")
            .with_row_index("place")
            .group_by("segment", "purpose")
            .agg(pl.col("place").sort_by("loan_id", "source"))
        )
        self._places = {
            (groups["segment"][row], groups["purpose"][row]): places.to_numpy()
            for row, places in enumerate(groups["place"])
        }

    def pools(self, window: _Window, months_to_fill: _MonthsByVariable) -> Iterator[_Pool]:
        """Loans that stand for others are imputed from each other alone, and the rest from all."""
        first, last = months_of(window.window)
        alike = self._places[window.segment, window.purpose]
        months = self._months.take(alike)
        in_window = alike[(months >= first) & (months <= last)].astype(np.intp)
        stands, months_in = self._stands.take(in_window), self._months.take(in_window) - first
        gaps = {}
        for variable, months_wanted in months_to_fill.items():
            is_wanted = np.array([month in months_wanted for month in range(first, last + 1)])
            gaps[variable] = is_wanted[months_in] & np.isnan(self._variables[variable][in_window])
        for takes_part, receives in ((stands, stands), (slice(None), ~stands)):
            recipients = {variable: (gap & receives)[takes_part] for variable, gap in gaps.items()}
            if any(is_recipient.any() for is_recipient in recipients.values()):
                yield _Pool(in_window[takes_part], recipients)

    def variables(self, loans: Codes) -> dict[str, Floats]:
        return {name: values.take(loans) for name, values in self._variables.items()}

    def design(self, loans: Codes) -> Design:
        return self._never_imputed.design(loans)

    def keys(self, loans: Codes) -> pl.DataFrame:
        return self._keys[loans]


def impute(loans: pl.DataFrame, windows: pl.DataFrame, settings: ImputationSettings) -> Imputed:
    """Impute each window's missing values. `loans` has `shock_cltv`, and spans the windows.

    A loan may say that it `stands` for nothing but itself, and is then no donor to those that do.
    """
    months_by_window = _months_by_window(windows)
    if not months_by_window:
        return Imputed(IMPUTATIONS.empty(), IMPUTATION_CHAINS.empty())
    arrays = _Loans(loans)
    recipients, values = defaultdict(list), defaultdict(list)
    chain_means: dict[tuple[_Window, str], list[list[float]]] = {}
    for window, months_to_fill in months_by_window.items():
        for pool in arrays.pools(window, months_to_fill):
            variables = arrays.variables(pool.loans)
            draws = _draws(Equations(arrays.design(pool.loans), variables), window, settings)
            for variable in sorted(draws[0].values.keys() & months_to_fill.keys()):
                is_recipient = pool.recipients[variable]
                is_kept = is_recipient[np.isnan(variables[variable])]
                recipients[variable].append(pool.loans[is_recipient])
                values[variable].append(np.array([d.values[variable][is_kept] for d in draws]))
            for variable in draws[0].means:  # those of the window's first pool are shown
                chain_means.setdefault((window, variable), [draw.means[variable] for draw in draws])
    cells = [
        arrays.keys(np.hstack(recipients[name])).with_columns(variable=pl.lit(name))
        for name in values
    ]
    drawn = {name: np.hstack(by_pool) for name, by_pool in values.items()}
    return Imputed(_imputed_values(cells, drawn), _chain_means(chain_means))


def _months_by_window(windows: pl.DataFrame) -> dict[_Window, _MonthsByVariable]:
    months: dict[_Window, _MonthsByVariable] = defaultdict(lambda: defaultdict(list))
    for gap in windows.iter_rows(named=True):
        if gap["status"] != "no_donors":
            window = _Window(gap["segment"], gap["purpose"], int(gap["month"][:4]), gap["window"])
            months[window][gap["variable"]].append(months_of(gap["month"])[0])
    return months


def _draws(equations: Equations, window: _Window, settings: ImputationSettings) -> list[Draw]:
    """Run a chain for each imputation, in which every one of the pool's loans takes part."""
    name = (settings.seed, window.segment, window.purpose, window.window)
    chains = [partial(generator, *name, number + 1) for number in range(settings.imputations)]
    return list(equations.draw(settings.iterations, settings.neighbors, chains))


def _imputed_values(cells: list[pl.DataFrame], values: dict[str, Floats]) -> pl.DataFrame:
    """Each variable has its `cells`, and a row of `values` for each imputation.

    The rows come in the table's order, which is cheaper to give to the cells than to their copies.
    """
    if not cells:
        return IMPUTATIONS.empty()
    in_order = pl.concat(cells).with_row_index("cell").sort("source", "loan_id", "variable")
    by_cell = {name: pl.Series(drawn.T.ravel()) for name, drawn in values.items()}
    count = len(next(iter(values.values())))
    cell, imputation = np.divmod(np.arange(in_order.height * count, dtype=np.uint32), count)
    places = in_order["cell"].to_numpy()[cell] * count + imputation
    return in_order[cell].select(
        "source",
        "loan_id",
        "variable",
        imputation=pl.Series(imputation + 1, dtype=pl.Int32),
        origination_quarter="origination_quarter",
        value=pl.concat(by_cell.values()).gather(places),
        label=pl.concat(as_label(name, drawn) for name, drawn in by_cell.items()).gather(places),
    )


def _chain_means(means: dict[tuple[_Window, str], list[list[float]]]) -> pl.DataFrame:
    """Each window and variable has its means by imputation and iteration."""
    if not means:
        return IMPUTATION_CHAINS.empty()
    names = [(*window, variable) for window, variable in means]
    stacked = np.array(list(means.values()))
    chain, imputation, iteration = np.indices(stacked.shape, np.int32).reshape(3, -1)
    schema = {name: IMPUTATION_CHAINS.schema[name] for name in (*_Window._fields, "variable")}
    return pl.DataFrame(names, schema, orient="row")[chain].with_columns(
        imputation=imputation + 1, iteration=iteration + 1, mean=stacked.ravel()
    )
