"""The steps, in an order in which they can run. Each becomes one Dagster asset."""

from mortgage_risk.pipeline.steps import (
    access,
    analyses,
    cleaning,
    coverage,
    duplicates,
    hcai,
    hmda,
    imputation,
    matching,
    outstanding,
    scorecards,
    scoring,
    shocks,
    sources,
    stressed_default,
    weights,
)
from mortgage_risk.store.tables import PUBLISHED

STEPS = (
    sources.INPUT_FILES,
    sources.SOURCE_LIST,
    cleaning.REPORTED,
    duplicates.REMOVED,
    cleaning.CLEANED,
    shocks.SHOCKS,
    imputation.WINDOWS,
    imputation.IMPUTED,
    stressed_default.TABLES,
    hmda.REGISTERS,
    weights.WEIGHTS,
    weights.BENCHMARKED,
    scoring.SCORED,
    scoring.EXCLUDED,
    stressed_default.SERIES,
    stressed_default.LOCAL,
    analyses.SERIES,
    analyses.MODELS,
    hcai.INDEX,
    access.DEMAND,
    matching.PROFILES,
    matching.MATCHED,
    access.RATES,
    scorecards.FITS,
    scorecards.RESULTS,
    outstanding.SNAPSHOTS,
    outstanding.MODELS,
    outstanding.RISK,
    coverage.COVERED,
)
STEP_OF_TABLE = {table.name: step for step in STEPS for table in step.writes}
# The other two, `lineage` and `about`, describe the file itself.
PUBLISHED_FROM_LAKE = tuple(table for table in PUBLISHED if table.name in STEP_OF_TABLE)
