"""The usual terms of a mortgage, and the odd ones that count as them."""

import polars as pl

_USUAL_MONTHS = (180, 240, 360)
# An odd first payment adds a month or two to a term, and a building period up to a year.
_NEAR_MONTHS = 12


def nominal_term(months: pl.Expr) -> pl.Expr:
    """A term within a year of 15, 20 or 30 years as that term, and any other as it is."""
    near = (pl.when((months - usual).abs() <= _NEAR_MONTHS).then(usual) for usual in _USUAL_MONTHS)
    return pl.coalesce(*near, months)


# Whatever sorts loans by term uses these. A schedule of payments uses `term_months` itself.
NOMINAL_TERM = nominal_term(pl.col("term_months"))
IS_SHORT_TERM = NOMINAL_TERM <= 240
IS_LONG_TERM = NOMINAL_TERM > 360
IS_STANDARD_TERM = ~IS_SHORT_TERM & ~IS_LONG_TERM
