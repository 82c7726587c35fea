"""Checks of a table against its declaration. Each returns its findings; none means it passed."""

from functools import cache

import polars as pl

from mortgage_risk.store.schema import Column, Table

_ROUNDING = 1e-9  # a weighted mean of ones can pass 1 by a rounding error


def broken_schema(table: Table, rows: pl.DataFrame) -> list[str]:
    """Return a finding for each column that is absent, or is of another kind than declared."""

    def kind(dtype: pl.DataType) -> object:
        is_text = dtype in (pl.String, pl.Categorical, pl.Enum)
        return "number" if dtype.is_numeric() else "text" if is_text else dtype.base_type()

    given = rows.schema
    return [
        f"{table.name}.{name}: is {given.get(name, 'absent')}, not {dtype}"
        for name, dtype in table.schema.items()
        if given.get(name) != dtype
        and (name not in given or (rows[name].count() and kind(given[name]) != kind(dtype)))
    ]


def repeated_keys(table: Table, rows: pl.DataFrame) -> list[str]:
    if not table.key or rows.select(table.key).hash_rows().n_unique() == rows.height:
        return []
    repeats = rows.group_by(table.key).len().filter(pl.col("len") > 1).drop("len")
    if repeats.is_empty():
        return []
    return [f"{table.name}: {repeats.height:,} keys repeat, such as {repeats.row(0)}"]


def values_out_of_range(table: Table, rows: pl.DataFrame) -> list[str]:
    counts = rows.select(_counts_out_of_range(table))
    return [
        f"{table.name}.{name}: {count:,} values are outside what is declared"
        for name, (count,) in counts.to_dict(as_series=False).items()
        if count
    ]


@cache
def _counts_out_of_range(table: Table) -> list[pl.Expr]:
    limited = (
        column
        for column in table.columns
        if column.type == "DOUBLE" or column.values or (column.low, column.high) != (None, None)
    )
    return [_out_of_range(column).sum().alias(column.name) for column in limited]


def _out_of_range(column: Column) -> pl.Expr:
    value = pl.col(column.name)
    wrong = ~value.is_finite() if column.type == "DOUBLE" else pl.lit(False)
    if column.low is not None:
        wrong |= value < column.low - _ROUNDING
    if column.high is not None:
        wrong |= value > column.high + _ROUNDING
    if column.values:
        wrong |= ~value.is_in(column.values)
    return wrong
