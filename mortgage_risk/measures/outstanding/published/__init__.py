"""McManus's models, in this project's units and words."""

import polars as pl

from mortgage_risk.store.printed_tables import printed_table


def outstanding_logits() -> pl.DataFrame:
    """Twelve models of default, by delinquency status, scenario and investor."""
    return printed_table(__name__, "outstanding_logit").rename(
        {"estimate": "coefficient", "status": "delinquency"}
    )
