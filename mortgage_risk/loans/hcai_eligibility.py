"""The kinds of loan that both the weights and a measure need to tell apart."""

import polars as pl

# The loans of the HCAI, and of its published volumes: owner-occupied purchases of one-unit homes,
# condominiums and PUDs (Li and Goodman, note 20). A loan that is not known to be anything else
# stays in.
IS_HCAI_LOAN = (
    (pl.col("purpose") == "purchase")
    & (pl.col("occupancy").fill_null("owner") == "owner")
    & (pl.col("units").fill_null(1) == 1)
    & ~pl.col("property_type").fill_null("").is_in(["coop", "manufactured"])
)
