"""Simulated files of FHFA: its survey of borrowers, and the National Mortgage Database's totals."""

from pathlib import Path

import numpy as np
import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.consumers import applicants
from mortgage_risk.demo.market import simulate_among
from mortgage_risk.demo.volumes import market_volumes
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, SIMULATED_MARK
from mortgage_risk.vocabulary.quarters import quarter_of

NSMO_YEARS = range(2019, 2025)
_SURVEYED_A_YEAR = 4000
_NOT_APPLICABLE = -2
_MARKETS = {
    "gse": "Enterprise Acquisitions",
    "fvr": "Government / Non-Conventional",
    "pp": "Other Conventional Market",
}
_MARKET = pl.format(
    "{} ({})",
    pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT).replace_strict(_MARKETS),
    pl.when(purpose="purchase").then(pl.lit("Home Purchase")).otherwise(pl.lit("Refinance")),
)


def write_national_files(market: pl.DataFrame, raw: Path) -> None:
    folder = raw / "fhfa"
    folder.mkdir()
    random = generator("demo", "nsmo")
    surveyed = survey_of(NSMO_YEARS, _SURVEYED_A_YEAR * len(NSMO_YEARS), random)
    as_nsmo(surveyed).write_csv(folder / "nsmo_puf.csv")
    _statistics(market).write_csv(folder / "nmdb-new-mortgage-statistics.csv")


def survey_of(years: range, count: int, random: np.random.Generator) -> pl.DataFrame:
    """Other loans of the same market, each with its borrower's `race` and a `weight`."""
    cells = market_volumes().filter(pl.col("year").is_in(years))
    cells = cells.with_columns(chance=pl.col("volume") / pl.col("volume").sum())
    borrowers = applicants(simulate_among(cells, count, random), random).filter(action=1)
    return borrowers.with_columns(weight=random.uniform(400, 2600, count).round(2))


def as_nsmo(loans: pl.DataFrame) -> pl.DataFrame:
    """In the codes of FHFA's public use file, where 1 is yes and 2 is no."""

    def yes_or_no(applies: pl.Expr) -> pl.Expr:
        return pl.when(applies).then(1).otherwise(2)

    segment, made = pl.col("segment"), pl.col("origination_date").dt
    return loans.select(
        pl.col("ltv", "cltv", "dti").cast(pl.Int32),
        pl.lit(1).alias(SIMULATED_MARK),
        nsmoid=700_000 + pl.col("number"),
        analysis_weight="weight",
        open_year=made.year(),
        open_month=made.month(),
        loan_type=segment.replace_strict({"fha": 2, "va": 3, "rural": 4}, default=1),
        gse=pl.when(segment="enterprise").then(1 + pl.col("number") % 2).otherwise(_NOT_APPLICABLE),
        term=pl.col("term_months") // 12,
        borrower_r=1,
        borrower_s=2,
        score_orig_r=pl.col("credit_score").cast(pl.Int32),
        score_orig_s=_NOT_APPLICABLE,
        cashout=pl.col("purpose").replace_strict(
            {"cash_out": 1, "refinance": 2, "purchase": _NOT_APPLICABLE}
        ),
        x33=pl.when(purpose="purchase").then(1).otherwise(2),
        x44=yes_or_no(pl.col("rate_type") == "adjustable"),
        x46a=yes_or_no(pl.col("prepayment_penalty")),
        x46c=yes_or_no(pl.col("balloon")),
        x46d=yes_or_no(pl.col("interest_only")),
        x60=pl.when(units=2)
        .then(4)
        .otherwise(
            pl.col("property_type").replace_strict(
                {"manufactured": 2, "pud": 3, "condo": 5}, default=1
            )
        ),
        x61=pl.when(units=2).then(1).otherwise(_NOT_APPLICABLE),
        x66=pl.col("occupancy").replace_strict({"owner": 1, "second_home": 3, "investor": 5}),
        x77r=yes_or_no(pl.col("race") == "hispanic"),
        x78r=pl.col("race").replace_strict({"black": 2, "asian": 3, "unknown": 4}, default=1),
    )


def _statistics(market: pl.DataFrame) -> pl.DataFrame:
    """By quarter: the market's counts in thousands, and its true loans' DTIs and CLTVs."""
    totals = (
        market_volumes()
        .group_by(MARKET=_MARKET, PERIOD="quarter")
        .agg(TOT_ORIG=market.height * pl.col("volume").sum() / 1000)
    )
    profiles = market.group_by(MARKET=_MARKET, PERIOD=quarter_of(pl.col("origination_date"))).agg(
        AVE_DTI=pl.col("dti").mean(),
        PCT_DTI_GE44=100 * (pl.col("dti") > 43).mean(),
        AVE_CLTV=pl.col("cltv").mean(),
    )
    key = ["MARKET", "PERIOD"]
    return (
        totals.join(profiles, on=key, how="left")
        .unpivot(index=key, variable_name="SERIESID", value_name="VALUE1")
        .sort("SERIESID", *key)
        .select(
            "SERIESID",
            *key,
            pl.col("VALUE1").round(4),
            SOURCE=pl.lit(SIMULATED_MARK),
            GEOID=pl.lit("USA"),
            SUPPRESSED=pl.col("VALUE1").is_null().cast(pl.Int8),
        )
    )
