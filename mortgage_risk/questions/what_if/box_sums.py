"""A sample's sums, taken apart by what some boxes make of each imputed copy of a loan."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.loans.imputation.completed import EVERY_IMPUTATION
from mortgage_risk.loans.imputation.variables import CONTINUOUS, WORDS
from mortgage_risk.measures import rubin
from mortgage_risk.measures.estimates import ESTIMATES, Means, TableErrors, sampling_covariance
from mortgage_risk.measures.stressed_default.rate_sums import RATE_COLUMNS
from mortgage_risk.questions.slices.sample import Sample, sums_in_sql
from mortgage_risk.questions.what_if.credit_box import COMPLETED

EVERY_LOAN = pl.lit(True)
_RATE = RATE_COLUMNS["baseline"]


@dataclass(frozen=True)
class BoxSums:
    """The `rubin.SUMS` of `one`, `rate`, `hcai` and `hcai_imputed`, by group and by some marks."""

    sample: Sample
    rows: pl.DataFrame
    errors: TableErrors | None

    @classmethod
    def of(cls, sample: Sample, marks: Mapping[str, str], errors: TableErrors | None) -> "BoxSums":
        """Each mark is a condition in SQL. Without `errors`, the tables are taken as exact."""
        selection = sample.selection
        of_hcai = f"({selection.weight(selection.place_weight, before_benchmarks=True)})"
        imputed_hcai = "hcai_imputed" if "hcai_imputed" in selection.columns.names else "hcai"
        values = {
            "one": ("1", "_copy_weight"),
            "rate": (f"_{_RATE.value}", "_copy_weight"),
            "hcai": ("hcai", of_hcai),
            "hcai_imputed": (imputed_hcai, of_hcai),
        }
        rated_by = [_RATE.cell, _RATE.factors] if errors else []
        by = {"imputation": "_imputation", **marks}
        by |= {name: f"_{column}" for name, column in zip(ESTIMATES, rated_by, strict=False)}
        rows = sample.sums(
            {
                f"{name}.{part}": sql
                for name, (value, weight) in values.items()
                for part, sql in sums_in_sql(value, weight).items()
            },
            *(f'{sql} AS "{name}"' for name, sql in by.items()),
            of=lambda loans: _copies(loans, [_RATE.value, *rated_by]),
        )
        return cls(sample, rows, errors)

    def means(self, value: str, among: pl.Expr = EVERY_LOAN) -> Means:
        """The mean of one of the values, among the loans that have some marks."""
        errors = self.errors if value == "rate" else None
        return Means.of(self._sums(value, among), self.sample.groups(self.rows), errors)

    def share(self, marked: pl.Expr) -> Means:
        """The mean of a number, or of a condition, that follows from the marks."""
        x, w, ww = marked.cast(pl.Float64), pl.col("one.w"), pl.col("one.ww")
        sums = self.rows.select(
            "imputation", loans="one.loans", w=w, wx=w * x, ww=ww, wwx=ww * x, wwxx=ww * x**2
        )
        return Means.of(sums, self.sample.groups(self.rows))

    def covariance(self, value: str, first: pl.Expr, second: pl.Expr) -> Floats:
        """That of the value's means among two sets of loans, from the loans that they share."""
        sums = (self._sums(value, among) for among in (first, second, first & second))
        return sampling_covariance(*sums, groups=self.sample.groups(self.rows))

    def _sums(self, value: str, among: pl.Expr) -> pl.DataFrame:
        return self.rows.select(
            "imputation",
            *(ESTIMATES if self.errors else ()),
            **{part: pl.col(f"{value}.{part}") * among.cast(pl.Int32) for part in rubin.SUMS},
        )


def _copies(loans: str, rated: list[str]) -> str:
    """A row for each imputation of a loan that differs between them, and one for any other."""
    drawn = (f"max(value) FILTER (variable = '{name}') AS {name}" for name in COMPLETED)
    completed = (
        *(f"coalesce(loan.{name}, {_as_column(name)}) AS _{name}" for name in COMPLETED),
        *(f"coalesce(copy.{name}, loan.{name}) AS _{name}" for name in rated),
    )
    return f"""(
        SELECT loan.*, {", ".join(completed)},
            coalesce(copy.imputation, {EVERY_IMPUTATION}) AS _imputation,
            _w * coalesce(copy.weight / nullif(loan.weight, 0), 1) AS _copy_weight
        FROM {loans} AS loan LEFT JOIN (
            FROM (
                SELECT source, loan_id, imputation, {", ".join(drawn)} FROM imputations GROUP BY ALL
            ) FULL JOIN imputed_rates USING (source, loan_id, imputation)
        ) AS copy USING (source, loan_id))"""


def _as_column(name: str) -> str:
    """An imputed number, as `loans` would hold it."""
    if name in WORDS:
        return f"{list(WORDS[name])}[copy.{name}::INTEGER + 1]"
    return f"copy.{name}" if name in CONTINUOUS else f"copy.{name} = 1"
