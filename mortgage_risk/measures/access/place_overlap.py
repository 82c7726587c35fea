"""Equations A.1 to A.3: the chance that a HMDA record and a loan are in the same place.

HMDA gives a census tract. A loan gives at best a ZIP code, and the public files only its first
three digits, a metro area or a state. Each loan is placed at the finest level that it allows.
"""

from collections.abc import Sequence

import polars as pl

_LEAST_TRACTS_FOUND = 0.8  # fewer, and the crosswalk is of another census's tracts


def choose_crosswalk(tracts: pl.Series, files: Sequence[pl.DataFrame]) -> pl.DataFrame | None:
    """Join the file of each direction that has most of these tracts. A.3 needs both."""
    best_by_side = {}
    for side in ("tract", "zip"):
        candidates = [rows for rows in files if rows["share_of"][0] == side]
        tracts_found = [tracts.is_in(rows["tract_id"].implode()).sum() for rows in candidates]
        if not tracts.len() or max(tracts_found, default=0) < _LEAST_TRACTS_FOUND * tracts.len():
            return None
        best_by_side[side] = candidates[tracts_found.index(max(tracts_found))].select(
            "tract_id", "zip", pl.col("ratio").alias(f"of_{side}")
        )
    return best_by_side["tract"].join(best_by_side["zip"], on=["tract_id", "zip"])


def place_loans(
    loans: pl.DataFrame, crosswalk: pl.DataFrame | None, metros: pl.Series
) -> pl.DataFrame:
    """Add `level` and `place`. `metros` are those that HMDA's records have."""
    zip_code = pl.col("zip")
    zips = pl.Series([], dtype=pl.String) if crosswalk is None else crosswalk["zip"]
    levels = {
        "zip": (zip_code, zips),
        "zip3": (zip_code.str.head(3), zips.str.head(3)),
        "cbsa": (pl.col("cbsa"), metros),
    }
    known = {
        level: place.is_in(codes.unique().implode()) for level, (place, codes) in levels.items()
    }
    return loans.with_columns(
        level=pl.coalesce(
            *(pl.when(known[level]).then(pl.lit(level)) for level in levels), pl.lit("state")
        ),
        place=pl.coalesce(
            *(pl.when(known[level]).then(place) for level, (place, _) in levels.items()), "state"
        ),
    )


def place_records(
    records: pl.DataFrame, level: str, crosswalk: pl.DataFrame | None
) -> pl.DataFrame:
    """A row for each `place` of this level that a record may be in, with its weight `p`."""
    if crosswalk is None or level in ("cbsa", "state"):
        # A tract lies wholly in the area, and holds about an equal share of its homes.
        share = 1 / pl.col("tract_id").n_unique().over("state", level)
        return records.with_columns(place=level, p=share).drop_nulls("place")
    of_tract = pl.col("of_tract")
    if level == "zip":
        weights = crosswalk.select("tract_id", place="zip", p=of_tract * pl.col("of_zip"))  # (A.3)
    else:
        weights = (
            crosswalk.group_by("tract_id", place=pl.col("zip").str.head(3))
            .agg(of_tract.sum())
            .sort("tract_id", "place")
            .select("tract_id", "place", p=of_tract**2 / of_tract.sum().over("place"))
        )
    return records.join(weights, on="tract_id", maintain_order="left_right")
