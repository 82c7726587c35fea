"""A copy of each loan for each imputation, in which the copies that are alike share one row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Floats, Groups, Ints, floats, nullable
from mortgage_risk.loans.imputation.completed import EVERY_IMPUTATION, completed
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS

_SERIES = ("year", "origination_quarter", "segment", "purpose", "in_market")
# Enums are far quicker than strings to copy and to compare.
_ENUMS = pl.Schema(
    {
        column.name: pl.Enum(column.values)
        for column in CLEANED_LOANS.columns
        if column.name in ("segment", "purpose", "rate_type", "documentation", "occupancy")
    }
)


@dataclass(frozen=True)
class Copies:
    """The copies that some `cases` stand for, in `count` imputations.

    A case is a completed loan with a `weight`, and with its `row` among the loans. It is one copy,
    or `count` of them if it has `EVERY_IMPUTATION`. An array here has a value for each copy.
    """

    cases: pl.DataFrame
    count: int

    @classmethod
    def of(
        cls,
        loans: pl.DataFrame,
        count: int,
        imputed_values: pl.DataFrame | pl.LazyFrame | None = None,
        is_copied: Bools | bool = False,
    ) -> "Copies":
        """The loans, completed. One that `is_copied` or imputed has a case for each imputation."""
        values = IMPUTATIONS.empty() if imputed_values is None else imputed_values
        return cls(completed(loans.cast(_ENUMS), values, count, is_copied), count)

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
    def one_of_each_loan(self) -> Ints:
        """For each loan, in order, its last copy."""
        copy = np.empty(self.loan.max(initial=-1) + 1, np.intp)
        copy[self.loan] = np.arange(len(self.loan))
        return copy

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

    def loan_means(self, values: Floats) -> pl.Series:
        """The weighted mean of each loan's copies, or their plain mean if they have no weight."""
        # A benchmark weights the imputations unequally. This keeps the sum of weight times value.
        weight, total_weight = self.weight, np.bincount(self.loan, self.weight)
        if not (total_weight > 0).all():
            weight = np.where(total_weight[self.loan] > 0, weight, 1.0)
            total_weight = np.bincount(self.loan, weight)
        means = np.bincount(self.loan, weight * values) / total_weight
        return nullable("mean", np.asarray(means, np.float64))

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
