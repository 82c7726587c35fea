"""The metro area of a loan or a HMDA record, and the CLTV that its price shock would give."""

from typing import NamedTuple

import polars as pl

from mortgage_risk.vocabulary.geography import STATES


class PriceShocks(NamedTuple):
    """What gives a loan its shock: the rows of `house_price_shocks` and of `metro_codes`."""

    losses: pl.LazyFrame
    metro_codes: pl.DataFrame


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
        .pipe(with_metro, codes)
    )


def with_shock_cltv(loans: pl.DataFrame, shocks: PriceShocks) -> pl.DataFrame:
    """Add `year`, `cbsa`, and the CLTV after the shock of the loan's metro, or else its state's."""
    placed = loans.join(shocks.metro_codes, on="msa", how="left", maintain_order="left")
    with_losses = placed.with_columns(
        cbsa=pl.coalesce("cbsa", "msa"), year=pl.col("origination_date").dt.year()
    )
    direct_shocks = (
        shocks.losses.filter(
            pl.col("year").is_in(with_losses["year"].unique().implode()),
            pl.col("area") == pl.col("index_area"),
        )
        .select("area_type", "area", "year", "loss")
        .collect()
    )
    for kind in ("cbsa", "state"):
        losses = direct_shocks.filter(area_type=kind).select(
            "year", pl.col("area").alias(kind), pl.col("loss").alias(f"{kind}_loss")
        )
        with_losses = with_losses.join(losses, on=[kind, "year"], how="left", maintain_order="left")
    return with_losses.with_columns(
        shock_cltv=pl.col("cltv") / (1 - pl.coalesce("cbsa_loss", "state_loss")),
        shock_area_type=pl.coalesce(
            pl.when(pl.col(f"{kind}_loss").is_not_null()).then(pl.lit(kind))
            for kind in ("cbsa", "state")
        ),
    ).drop("cbsa_loss", "state_loss")


def with_metro(loans: pl.LazyFrame, metro_codes: pl.DataFrame) -> pl.LazyFrame:
    """Add `cbsa`, the metro area that each loan's code now belongs to."""
    placed = loans.join(metro_codes.lazy(), on="msa", how="left", maintain_order="left")
    return placed.with_columns(cbsa=pl.coalesce("cbsa", "msa"))
