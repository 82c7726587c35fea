"""Gives a user's own columns of text the types that show them as they were typed."""

import polars as pl

SHEET_DIGITS = 15  # a spreadsheet keeps no more of a number
# A spreadsheet would drop a leading zero, and show a longer whole number with an exponent.
NUMBER = r"^-?(0|[1-9]\d{0,10})(\.\d+)?$"
_DAY = r"^\d{4}-\d\d-\d\d( 00:00:00(\.0+)?)?$"


def with_types(cells: pl.DataFrame) -> pl.DataFrame:
    """Make numbers and dates of the columns of text that plainly hold nothing else."""
    return pl.DataFrame(
        [c if c.name == "loan_id" else _typed(unnamed(c)).alias(c.name) for c in cells]
    )


def unnamed(column: pl.Series) -> pl.Series:
    """Polars would take a name such as `^x$` or `*` for a pattern."""
    return column.alias("")


def _typed(cells: pl.Series) -> pl.Series:
    if not cells.count():
        return cells
    if cells.str.contains(NUMBER).all():
        return cells.cast(_number_type(cells.drop_nulls().unique()))
    if cells.str.contains(_DAY).all():
        days = cells.str.head(10).str.to_date("%Y-%m-%d", strict=False)
        return days if days.count() == cells.count() else cells
    return cells


def _number_type(texts: pl.Series) -> pl.DataType:
    """The type that gives these numbers back as they were typed. Branch 1.10 is not branch 1.1."""
    places = texts.str.extract(r"\.(\d+)").str.len_bytes().fill_null(0).unique()
    is_fixed = places.len() == 1
    is_short = (texts.str.replace_all(r"^[-0.]+|\.", "").str.len_bytes() <= SHEET_DIGITS).all()
    if is_fixed and not places[0]:
        return pl.Int64()
    if is_fixed and not is_short:  # long codes, since computed figures differ in length
        return pl.String()
    is_as_a_program_writes = (texts.cast(pl.Float64).cast(pl.String) == texts).all()
    if is_as_a_program_writes or (is_short and not texts.str.contains(r"\.\d*0$").any()):
        return pl.Float64()
    return pl.Decimal(38, places[0]) if is_fixed and places[0] <= SHEET_DIGITS else pl.String()
