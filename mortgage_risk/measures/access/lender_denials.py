"""Each lender's denial rate in HMDA, with its name and type."""

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.lenders.firms import HMDA_ID, Firms
from mortgage_risk.measures.access.applications import (
    APPLICATION_CHANNEL,
    IS_DECIDED,
    IS_DENIED,
    in_scope,
)
from mortgage_risk.measures.access.demand import Z
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.aggregates import ratio, with_each_total

_RATE = "observed_denial_rate"


def denials_by_lender(
    records: pl.LazyFrame,
    register: Register,
    firms: Firms,
    settings: AccessSettings,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """Counts are facts, so only the rate is withheld. A lender needs as many records as a state."""
    counts = (
        records.filter(IS_DECIDED, in_scope(settings), pl.col("lender").is_not_null())
        .group_by("year", "lender", "agency", "purpose", channel=APPLICATION_CHANNEL)
        .agg(applications=pl.len(), denied=IS_DENIED.sum())
        .with_columns(HMDA_ID)
        .collect()
    )
    rates = (
        with_each_total(counts, "channel", "purpose")
        .group_by("year", "channel", "purpose", "lender_id")
        .agg(pl.col("applications", "denied").sum())
        .join(_named(counts["lender_id"].unique(), firms), on="lender_id")
        .with_columns(
            **register.scope(evidence).columns(),
            **_with_wilson_interval(),
            effective_loans="applications",
        )
    )
    too_few = figures.too_few_records(evidence.min_area_loans)
    return figures.withholding(rates, [_RATE, f"{_RATE}_low", f"{_RATE}_high"], too_few)


def _named(ids: pl.Series, firms: Firms) -> pl.DataFrame:
    """Two ids never share a name, so that grouping by either gives the same rates."""
    rows = [(one, *firms.firm(one)) for one in ids]
    schema = dict.fromkeys(("lender_id", "lender", "lender_type"), pl.String)
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        lender=pl.when(pl.col("lender").is_duplicated())
        .then(pl.format("{} ({})", "lender", "lender_id"))
        .otherwise("lender")
    )


def _with_wilson_interval() -> dict[str, pl.Expr]:
    rate, count = ratio("denied", "applications"), pl.col("applications")
    middle = pl.col("denied") + Z**2 / 2
    margin = Z * (rate * (1 - rate) * count + Z**2 / 4).sqrt()
    return {
        _RATE: rate,
        f"{_RATE}_low": ((middle - margin) / (count + Z**2)).clip(0, rate),
        f"{_RATE}_high": ((middle + margin) / (count + Z**2)).clip(rate, 1),
    }
