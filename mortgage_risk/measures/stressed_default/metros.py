"""Which metro area of the house price file each code in a loan file belongs to."""

from collections.abc import Collection

import polars as pl

from mortgage_risk.geography import CBSA_OF_DIVISION, RENAMED_CBSAS
from mortgage_risk.measures.stressed_default.tables import METRO_CODES


def metro_codes(counties: pl.DataFrame, priced: Collection[str]) -> pl.DataFrame:
    """Divisions and former codes, with their CBSAs. `counties` stacks OMB's delineations.

    A CBSA that is not `priced` becomes the priced one that holds most of its counties.
    """
    members = counties.select("county", "cbsa").unique()
    is_priced = pl.col("cbsa").is_in(list(priced))
    overlaps = (
        members.filter(~is_priced)
        .with_columns(size=pl.len().over("cbsa"))
        .join(members.filter(is_priced), on="county", suffix="_now")
        .group_by("cbsa", "cbsa_now", "size")
        .len()
        .filter(2 * pl.col("len") > pl.col("size"))
        .sort("len", "cbsa_now")
    )
    successors = {old: new for old, new in RENAMED_CBSAS.items() if old not in priced}
    successors |= dict(overlaps.select("cbsa", "cbsa_now").rows())
    divisions = counties.drop_nulls("division").select("division", "cbsa").sort("cbsa").rows()
    parent_cbsas = dict(divisions) | CBSA_OF_DIVISION
    codes = successors | {code: successors.get(cbsa, cbsa) for code, cbsa in parent_cbsas.items()}
    rows = [(code, cbsa) for code, cbsa in codes.items() if code not in priced]
    return pl.DataFrame(rows, schema=METRO_CODES.schema, orient="row")
