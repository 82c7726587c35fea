"""The risk of all outstanding mortgages, after McManus."""

import math
from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.outstanding.model import fit_models
from mortgage_risk.measures.outstanding.series import risk_of_year
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.snapshots import sampled_rows, snapshot_loans
from mortgage_risk.measures.outstanding.tables import (
    OUTSTANDING_FITS,
    OUTSTANDING_LOANS,
    OUTSTANDING_MODELS,
    OUTSTANDING_RISK,
    OUTSTANDING_SUPPORT,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece

from .support.audits import claims_supported
from .support.declaring import table_assets

BUCKET_ROWS = 750_000
SAMPLE_ABOVE_ROWS = 3_000_000  # a source with more is sampled in all its files, large or small


@table_assets(OUTSTANDING_LOANS, group="outstanding")
def outstanding_loans(
    sources: Stored,
    file_snapshots: Stored,
    cleaned_loans: Stored,
    cohorts: Stored,
    source_weights: Stored,
    metro_codes: Stored,
    house_prices: Stored,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The loans outstanding as each quarter starts, with their age, status and current LTV."""
    files = sources.read().drop_nulls("source")
    for (source,), of_source in sorted(files.partition_by("source", as_dict=True).items()):
        snapshots = file_snapshots.only(of_source["path"])
        is_sampled = snapshots.rows > SAMPLE_ABOVE_ROWS
        rows = sampled_rows(snapshots.scan()) if is_sampled else snapshots.rows
        buckets = math.ceil(rows / BUCKET_ROWS)
        for bucket in range(buckets):
            yield Piece(
                source,
                snapshot_loans,
                source=source,
                bucket=bucket,
                buckets=buckets,
                is_sampled=is_sampled,
                snapshots=snapshots,
                cleaned_loans=cleaned_loans,
                cohorts=cohorts,
                source_weights=source_weights,
                metro_codes=metro_codes,
                house_prices=house_prices,
                price_lag_years=evidence.price_lag_years,
            )


@table_assets(OUTSTANDING_MODELS, OUTSTANDING_FITS, OUTSTANDING_SUPPORT, group="outstanding")
def outstanding_models(
    outstanding_loans: Stored, outstanding: OutstandingSettings, evidence: EvidenceSettings
) -> Iterator[Piece]:
    """The paper's twelve default models, and those that can be fitted on the loaded loans."""
    snapshots = outstanding_loans.only([outstanding.normal_year, outstanding.stressed_year])
    yield Piece("models", fit_models, snapshots=snapshots, settings=outstanding, evidence=evidence)


@table_assets(
    OUTSTANDING_RISK,
    group="outstanding",
    audits=[claims_supported({OUTSTANDING_RISK: "default_probability"})],
)
def outstanding_risk(
    outstanding_loans: Stored,
    outstanding_models: Stored,
    outstanding_support: Stored,
    cohorts: Stored,
    source_weights: Stored,
    file_series: Stored,
    outstanding: OutstandingSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Default probability and unexpected loss of outstanding mortgages, by quarter and investor."""
    for year in outstanding_loans.keys:
        yield Piece(
            year,
            risk_of_year,
            snapshots=outstanding_loans.only([year]),
            models=outstanding_models,
            support=outstanding_support,
            cohorts=cohorts,
            source_weights=source_weights,
            series_files=file_series,
            settings=outstanding,
            evidence=evidence,
        )
