"""Each lender's denial rate in HMDA, with its name and type."""

import polars as pl

from mortgage_risk.arrays.groups import floats
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.lenders.firms import HMDA_ID, Firms
from mortgage_risk.measures.access.applications import (
    APPLICATION_CHANNEL,
    IS_DECIDED,
    IS_DENIED,
    in_scope,
)
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.aggregates import with_each_total
from mortgage_risk.measures.estimates import Shares

_RATE = "observed_denial_rate"
_CONFIDENCE = 0.95  # as in the other intervals of access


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
            effective_loans="applications",
        )
    )
    denied, applications = floats(rates["denied"]), floats(rates["applications"])
    interval = Shares(denied / applications, applications).interval(_CONFIDENCE)
    rates = rates.with_columns(interval.columns(_RATE, f"{_RATE}_"))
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
