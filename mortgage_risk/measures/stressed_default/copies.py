"""A copy of each loan for each imputation, in which the copies that are alike share one row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Floats, Groups, Ints, floats
from mortgage_risk.loans.imputation.variables import LEVELS, as_column
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.vocabulary import LOAN_DEFAULTS

LOAN = ["source", "loan_id"]
EVERY_IMPUTATION = 0
_SERIES = ("year", "segment", "purpose", "in_market")
_WORDS = {column.name: pl.Enum(column.values) for column in CLEANED_LOANS.columns if column.values}


def completed_cases(
    loans: pl.DataFrame, imputed_values: pl.DataFrame, count: int, is_copied: Bools | None = None
) -> pl.DataFrame:
    """As `completed`, but a loan with nothing imputed has one row, of `EVERY_IMPUTATION`.

    Any that `is_copied` has a row for each all the same. Words become enums, and ids are dropped.
    """
    rows = loans.select(LOAN).with_row_index("row")
    owners = imputed_values.select(LOAN).join(rows, on=LOAN, how="left", maintain_order="left")
    imputed = imputed_values.drop(LOAN).hstack([owners["row"]])
    imputed = imputed.filter(pl.col("row").is_not_null(), pl.col("imputation") <= count)
    is_imputed = np.zeros(loans.height, np.bool_)
    is_imputed[imputed["row"].to_numpy()] = True
    varies = is_imputed if is_copied is None else is_imputed | is_copied

    sizes = np.where(varies, count, 1)
    row, first_case = np.repeat(np.arange(loans.height), sizes), np.cumsum(sizes) - sizes
    imputation = (np.arange(len(row)) - first_case[row] + 1) * varies[row]
    cases = (
        loans.drop(LOAN)
        .cast({name: words for name, words in _WORDS.items() if name in loans})
        .with_columns(
            *(pl.col(name).fill_null(LOAN_DEFAULTS[name]) for name in LEVELS), is_imputed=is_imputed
        )[row]
        .with_columns(row=row, imputation=imputation.astype(np.int32))
    )
    for (name,), values in imputed.partition_by("variable", as_dict=True).items():
        places = first_case[values["row"].to_numpy()] + values["imputation"].to_numpy() - 1
        column = cases[name]
        cases = cases.with_columns(
            column.scatter(places, as_column(name, values["value"]).cast(column.dtype))
        )
    return cases


@dataclass(frozen=True)
class Copies:
    """The copies that some `cases` stand for, in `count` imputations.

    A case is a completed loan with a `weight`, and with its `row` among the loans. It is one copy,
    or `count` of them if it has `EVERY_IMPUTATION`. An array here has a value for each copy.
    """

    cases: pl.DataFrame
    count: int

    @classmethod
    def of(cls, completed_loans: pl.DataFrame) -> "Copies":
        """A copy for each row, in the same order."""
        return cls(completed_loans, int(completed_loans["imputation"].to_numpy().max(initial=1)))

    @cached_property
    def case(self) -> Ints:
        own = np.flatnonzero(self.cases["imputation"].to_numpy() != EVERY_IMPUTATION)
        return np.concatenate([np.tile(self._shared_cases, self.count), own])

    @cached_property
    def imputation(self) -> Ints:
        numbers = self.cases["imputation"].to_numpy()
        shared = np.repeat(np.arange(1, self.count + 1), len(self._shared_cases))
        return np.concatenate([shared, numbers[numbers != EVERY_IMPUTATION]])

    @cached_property
    def loan(self) -> Ints:
        return self.cases["row"].to_numpy().astype(np.intp)[self.case]

    @cached_property
    def weight(self) -> Floats:
        return floats(self.cases["weight"], null=0)[self.case]

    @cached_property
    def series_of_cases(self) -> Groups:
        return Groups.of(self.cases.select(name for name in _SERIES if name in self.cases))

    @cached_property
    def series(self) -> Groups:
        return self.by_imputation(self.series_of_cases)

    def by_imputation(self, groups_of_cases: Groups) -> Groups:
        """The copies, by their case's group and their `imputation`."""
        return groups_of_cases.take(self.case).split_by(self._imputations(self.imputation))

    def cases_by_imputation(self, groups_of_cases: Groups) -> Groups:
        """The cases in the same way. Their sums go through `in_each_imputation`."""
        return groups_of_cases.split_by(self._imputations(self.cases["imputation"].to_numpy()))

    def of_same_loans(self, is_marked: Bools) -> Bools:
        """Mark all the copies of each loan that has a marked one."""
        loans = np.zeros(self.loan.max(initial=0) + 1, np.bool_)
        loans[self.loan[is_marked]] = True
        return loans[self.loan]

    def in_each_imputation(self, sums: pl.DataFrame) -> pl.DataFrame:
        """Repeat the rows of `EVERY_IMPUTATION` under each number."""
        copies = Copies(sums, self.count)
        return sums[copies.case].with_columns(imputation=copies.imputation.astype(np.int32))

    def _imputations(self, numbers: Ints) -> Groups:
        return Groups(
            (pl.DataFrame({"imputation": np.arange(self.count + 1, dtype=np.int32)}),), numbers
        )

    @cached_property
    def _shared_cases(self) -> Ints:
        return np.flatnonzero(self.cases["imputation"].to_numpy() == EVERY_IMPUTATION)
