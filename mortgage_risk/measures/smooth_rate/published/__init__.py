"""The package's own fit of the smooth rate."""

from functools import cache

import polars as pl

from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.store.printed_tables import printed_table

REFERENCE_FILE = "reference_smooth_coefficients"


@cache
def reference_coefficients() -> pl.DataFrame:
    """The rows of `smooth_coefficients` whose segment is `reference`."""
    return SMOOTH_COEFFICIENTS.conform(printed_table(__name__, REFERENCE_FILE))
