"""Which metro area of the house price file each code in a loan file belongs to."""

from collections.abc import Collection

import polars as pl

from mortgage_risk.geography import CBSA_OF_DIVISION, RENAMED_CBSAS, STATES
from mortgage_risk.store.tables.stressed_default import METRO_CODES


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
    renamed = {old: new for old, new in RENAMED_CBSAS.items() if old not in priced}
    renamed |= dict(overlaps.select("cbsa", "cbsa_now").rows())
    listed = counties.drop_nulls("division").select("division", "cbsa").sort("cbsa").rows()
    parents = dict(listed) | CBSA_OF_DIVISION
    codes = renamed | {code: renamed.get(cbsa, cbsa) for code, cbsa in parents.items()}
    rows = [(code, cbsa) for code, cbsa in codes.items() if code not in priced]
    return pl.DataFrame(rows, schema=METRO_CODES.schema, orient="row")


def with_cbsa(records: pl.LazyFrame, codes: pl.DataFrame, counties: pl.DataFrame) -> pl.LazyFrame:
    """Add `cbsa` to HMDA's records: by their metro code, or by county where they have none."""
    by_county = (
        counties.select("county", msa="cbsa").sort("msa").unique("county", keep="last").lazy()
    )
    fips = pl.col("state").replace_strict(
        {code: n for code, (n, _) in STATES.items()}, default=None
    )
    return (
        records.with_columns(county=fips.cast(pl.String) + pl.col("county"))  # now of five digits
        .join(by_county, on="county", how="left")
        .with_columns(msa=pl.coalesce("msa", "msa_right"))
        .join(codes.lazy(), on="msa", how="left")
        .with_columns(cbsa=pl.coalesce("cbsa", "msa"))
    )
