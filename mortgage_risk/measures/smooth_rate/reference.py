"""The package's own fit of the smooth rate, which ships beside the reference default tables."""

from functools import cache

import polars as pl

from mortgage_risk.measures.smooth_rate.tables import SMOOTH_COEFFICIENTS
from mortgage_risk.measures.stressed_default.published import reference_estimates


@cache
def reference_coefficients() -> pl.DataFrame:
    """The rows of `smooth_coefficients` whose segment is `reference`."""
    return SMOOTH_COEFFICIENTS.conform(reference_estimates(SMOOTH_COEFFICIENTS.name))
