"""Quarterly snapshots of outstanding loans, and their risk."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.stock import (
    followed_to_the_end,
    stock_sources,
    stock_weight,
    with_places,
)
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS
from mortgage_risk.measures.outstanding import model as outstanding
from mortgage_risk.measures.outstanding import published, tables
from mortgage_risk.measures.outstanding.series import Models, outstanding_risk
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICES
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.economy import (
    LOAN_TABLES,
    read_economy,
    read_series,
    weighted_loans,
)
from mortgage_risk.pipeline.steps.evidence import claims_audit
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.sources.histories import ONE_IN, SAMPLED
from mortgage_risk.sources.tables import FILE_SERIES, FILE_SNAPSHOTS
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.provenance import SOURCES

BUCKET_ROWS = 750_000
SAMPLE_ABOVE_ROWS = 3_000_000  # a source with more is sampled in all its files, large or small


def _plan_snapshots(inputs: Inputs) -> Iterator[Task]:
    files = inputs.read(SOURCES).drop_nulls("source").sort("source")
    shared = inputs.parts(*LOAN_TABLES, HOUSE_PRICES)
    for (source,), own in files.group_by("source", maintain_order=True):
        parts = inputs.parts(FILE_SNAPSHOTS, keys=set(own["path"]))
        rows = sum(part.rows for part in parts)
        if sample := rows > SAMPLE_ABOVE_ROWS:
            firsts = (scan(FILE_SNAPSHOTS, [part]).select("stands_for").head(1) for part in parts)
            rows = (
                sum(p.rows * f.collect().item() for p, f in zip(parts, firsts, strict=True))
                // ONE_IN
            )
        for bucket in range(buckets := -(-rows // BUCKET_ROWS)):
            args = (
                source,
                parts + shared,
                bucket,
                buckets,
                sample,
                inputs.settings.evidence.price_lag_years,
            )
            yield Task(source, _snapshots, args)


def _snapshots(
    source: str, parts: list[Part], bucket: int, of: int, sample: bool, price_lag_years: int
) -> Iterator[Output]:
    in_bucket = (pl.col("loan_id").hash(seed=1) % of == bucket) & (SAMPLED | (not sample))
    months = scan(FILE_SNAPSHOTS, parts).filter(in_bucket).collect()
    months = months.with_columns(stands_for=ONE_IN) if sample else months
    # Two releases may both have a month. Keep one, whatever the order of the files.
    months = months.sort(pl.all(), nulls_last=True).unique(["loan_id", "month"], keep="first")
    own = (
        weighted_loans(scan(CLEANED_LOANS, parts).filter(in_bucket, source=source), parts)
        .with_columns(stock_weight(read(COHORTS, parts), read(SOURCE_WEIGHTS, parts)))
        .select(outstanding.LOAN_COLUMNS)
    )
    joined = own.join(months.lazy(), on="loan_id")
    loans = outstanding.outstanding_loans(joined.collect(), read_economy(parts, price_lag_years))
    years = loans.with_columns(year=pl.col("quarter").str.head(4)).partition_by(
        "year", as_dict=True
    )
    for (year,), rows in sorted(years.items()):
        yield tables.OUTSTANDING_LOANS, year, rows


def _read_loans(parts: list[Part]) -> pl.DataFrame:
    return read(tables.OUTSTANDING_LOANS, parts).sort("quarter", "loan_id", "source")


def _plan_models(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings.outstanding
    years = [str(settings.normal_year), str(settings.stressed_year)]
    parts = inputs.parts(tables.OUTSTANDING_LOANS, keys=years)
    yield Task("models", _models, (parts, settings, inputs.settings.evidence))


def _models(
    parts: list[Part], settings: OutstandingSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    loans = followed_to_the_end(_read_loans(parts), evidence)
    fits, own = outstanding.estimate_models(loans, settings)
    yield tables.OUTSTANDING_SUPPORT, "", outstanding.model_support(loans, own, settings, evidence)
    printed = published.outstanding_logits().with_columns(
        basis=pl.lit("published"), standard_error=None
    )
    yield (
        tables.OUTSTANDING_MODELS,
        "",
        pl.concat([tables.OUTSTANDING_MODELS.conform(printed), own]),
    )
    yield tables.OUTSTANDING_FITS, "", fits


def _plan_risk(inputs: Inputs) -> Iterator[Task]:
    shared = inputs.parts(
        tables.OUTSTANDING_MODELS, tables.OUTSTANDING_SUPPORT, COHORTS, SOURCE_WEIGHTS, FILE_SERIES
    )
    for year, parts in by_key(inputs.parts(tables.OUTSTANDING_LOANS)).items():
        yield Task(
            year, _risk, (parts + shared, inputs.settings.outstanding, inputs.settings.evidence)
        )


def _risk(
    parts: list[Part], settings: OutstandingSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    models = Models(read(tables.OUTSTANDING_MODELS, parts), read(tables.OUTSTANDING_SUPPORT, parts))
    sources = with_places(
        stock_sources(read(COHORTS, parts), evidence), read(SOURCE_WEIGHTS, parts)
    )
    debt = read_series(parts).filter(series="debt")
    loans = _read_loans(parts).join(
        sources, on=["source", "investor"], how="left", maintain_order="left"
    )
    yield tables.OUTSTANDING_RISK, "", outstanding_risk(loans, models, debt, settings, evidence)


SNAPSHOTS = Step(
    "outstanding_loans",
    "outstanding",
    "The loans outstanding at the start of each quarter, with their age, status and current LTV.",
    (SOURCES, FILE_SNAPSHOTS, *LOAN_TABLES, HOUSE_PRICES),
    (tables.OUTSTANDING_LOANS,),
    _plan_snapshots,
)
MODELS = Step(
    "outstanding_models",
    "outstanding",
    "The paper's twelve default models, and those that can be fitted on the loaded loans.",
    (tables.OUTSTANDING_LOANS,),
    (tables.OUTSTANDING_MODELS, tables.OUTSTANDING_FITS, tables.OUTSTANDING_SUPPORT),
    _plan_models,
)
RISK = Step(
    "outstanding_risk",
    "outstanding",
    "Default probability and unexpected loss of outstanding mortgages, by quarter and investor.",
    (
        tables.OUTSTANDING_LOANS,
        tables.OUTSTANDING_MODELS,
        tables.OUTSTANDING_SUPPORT,
        COHORTS,
        SOURCE_WEIGHTS,
        FILE_SERIES,
    ),
    (tables.OUTSTANDING_RISK,),
    _plan_risk,
    audits=claims_audit((tables.OUTSTANDING_RISK, "default_probability")),
)
