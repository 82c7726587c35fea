"""The risk of all outstanding mortgages, after McManus."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.outstanding_loans import stock_scale, stock_sources
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.batching import year_batches
from mortgage_risk.measures.outstanding.model import fit_models
from mortgage_risk.measures.outstanding.series import risk_of_years
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.snapshots import snapshot_loans
from mortgage_risk.measures.outstanding.tables import (
    OUTSTANDING_FITS,
    OUTSTANDING_LOANS,
    OUTSTANDING_MODELS,
    OUTSTANDING_RISK,
    OUTSTANDING_SUPPORT,
)
from mortgage_risk.sources.monthly_history import ONE_IN
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of, year_spans

from .support.asset_checks import claims_supported
from .support.table_assets import table_assets

BUCKET_ROWS = 750_000  # of snapshots, held at once
SAMPLE_ABOVE_ROWS = 3_000_000  # a source with more is sampled in all its files, large or small
POOLED_ROWS = 400_000  # years with fewer between them share a piece
_LOANS_PER_ROW = 4  # cleaned loans that are passed over in the time that a snapshot takes


@table_assets(OUTSTANDING_LOANS, group="outstanding")
def outstanding_loans(
    sources: Stored,
    file_snapshots: Stored,
    history_years: Stored,
    renamed_histories: Stored,
    cleaned_loans: Stored,
    cohorts: Stored,
    source_weights: Stored,
    metro_codes: Stored,
    house_prices: Stored,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The loans outstanding as each quarter starts, with their age, status and current LTV."""
    if not file_snapshots.rows:
        return
    scale = stock_scale(cohorts.read(), source_weights.scan())
    files, vintages = sources.read(), history_years.read()
    for (source,), of_source in sorted(vintages.partition_by("source", as_dict=True).items()):
        snapshots = file_snapshots.only(of_source["path"])
        own_paths = set(files.filter(source=source)["path"])
        is_sampled = snapshots.rows > SAMPLE_ABOVE_ROWS
        rows_by_year = _snapshot_rows(of_source, snapshots, is_sampled)
        work = {
            year: rows + cleaned_loans.only(quarters_of(year)).rows // _LOANS_PER_ROW
            for year, rows in rows_by_year.items()
        }
        for years in year_batches(work, POOLED_ROWS):
            of_years = of_source.filter(pl.col("year").is_in(years))
            paths = of_years["path"]
            last_months = dict(of_years.select("path", "file_last_month").sort("path").rows())
            buckets = 1 + sum(rows_by_year[year] for year in years) // BUCKET_ROWS
            for bucket in range(buckets) if snapshots.only(paths).rows else ():
                yield Piece(
                    source,
                    snapshot_loans,
                    source=source,
                    bucket=bucket,
                    buckets=buckets,
                    is_sampled=is_sampled,
                    histories={
                        "snapshots": snapshots.only(paths),
                        "renamed": renamed_histories.only(paths),
                        "own_paths": sorted(own_paths.intersection(paths)),
                        "lateness": {path: day.toordinal() for path, day in last_months.items()},
                    },
                    cleaned_loans=cleaned_loans.only(quarters_of(*years)),
                    source_weights=source_weights.only(
                        quarters_of(*years) if scale == "vintage" else ()
                    ),
                    scale=scale,
                    metro_codes=metro_codes,
                    house_prices=house_prices,
                    price_lag_years=evidence.price_lag_years,
                )


def _snapshot_rows(vintages: pl.DataFrame, snapshots: Stored, is_sampled: bool) -> dict[int, int]:
    """About how many each vintage will have: its share of its files', or of a sample of them."""
    months = pl.col("months")
    in_file = {path: snapshots.only([path]).rows for path in set(vintages["path"])}
    rows = pl.col("path").replace_strict(in_file) * months / months.sum().over("path")
    if is_sampled:
        rows = pl.min_horizontal(rows, months / ONE_IN)
    by_year = vintages.with_columns(rows=rows.ceil().cast(pl.Int64)).group_by("year")
    return dict(by_year.agg(pl.col("rows").sum()).rows())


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
    if not outstanding_loans.rows:
        return
    places = source_weights.scan().group_by("source", "segment", "state").agg(pl.sum("loans"))
    sources = stock_sources(cohorts.read(), places.collect(), evidence)
    rows_by_year = {
        int(year): outstanding_loans.only([year]).rows for year in outstanding_loans.keys
    }
    for years in year_batches(rows_by_year, POOLED_ROWS):
        snapshots = outstanding_loans.only(years)
        yield Piece(
            year_spans(years),
            risk_of_years,
            snapshots=snapshots,
            rows=snapshots.rows,
            models=outstanding_models,
            support=outstanding_support,
            sources=sources.sort("source", "investor").rows(),
            series_files=file_series,
            settings=outstanding,
            evidence=evidence,
        )
