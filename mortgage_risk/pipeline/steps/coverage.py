"""Gathers the facts that `coverage` reports."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence import tables as evidence
from mortgage_risk.loans import tables as loans
from mortgage_risk.loans.weights import tables as weights
from mortgage_risk.measures.access import tables as access
from mortgage_risk.measures.hcai import tables as hcai
from mortgage_risk.measures.outstanding import tables as outstanding
from mortgage_risk.measures.scorecards import tables as scorecards
from mortgage_risk.measures.stressed_default import analysis_tables as analyses
from mortgage_risk.measures.stressed_default import tables as stressed_default
from mortgage_risk.pipeline.coverage import coverage
from mortgage_risk.pipeline.coverage.facts import Facts
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import Settings, for_results
from mortgage_risk.store import provenance
from mortgage_risk.store.lake import Part, read, scan

_SMALL = {
    "sources": provenance.SOURCES,
    "matches": loans.HISTORY_MATCHES,
    "exclusions": loans.EXCLUSIONS,
    "windows": loans.IMPUTATION_WINDOWS,
    "weights": weights.MARKET_WEIGHTS,
    "cohorts": evidence.COHORTS,
    "samples": weights.SAMPLE_WEIGHTS,
    "hcai": hcai.HCAI,
    "stressed": stressed_default.STRESSED_DEFAULT,
    "vintages": stressed_default.VINTAGE_DEFAULTS,
    "scorecard_limits": scorecards.SCORECARD_LIMITS,
    "models": stressed_default.DEFAULT_MODELS,
    "table_fits": evidence.TABLE_FITS,
    "shocks": stressed_default.HOUSE_PRICE_SHOCKS,
    "demand": access.LCP_DEMAND,
    "access": access.ACCESS,
    "match_rates": access.MATCH_RATES,
    "scorecard_fits": scorecards.SCORECARD_FITS,
    "scenarios": scorecards.SCORECARD_SCENARIOS,
    "scorecards": scorecards.SCORECARD_RESULTS,
    "outstanding": outstanding.OUTSTANDING_RISK,
    "outstanding_fits": outstanding.OUTSTANDING_FITS,
    "cells": weights.WEIGHT_CELLS,
    "benchmarks": weights.BENCHMARKS,
    "hmda_files": weights.HMDA_FILES,
    "hmda_states": weights.HMDA_COVERAGE,
    "model_scores": analyses.MODEL_SCORES,
}


def _plan(inputs: Inputs) -> Iterator[Task]:
    parts = inputs.parts(*COVERED.reads)
    settings = for_results(inputs.settings)
    yield Task("coverage", _coverage, (parts, sorted(inputs.quarters), settings))


def _coverage(parts: list[Part], quarters: list[str], settings: Settings) -> Iterator[Output]:
    counted = ("defaulted_90", "defaulted_180", "stressed_default_rate", "shock_cltv")
    groups = (
        scan(loans.LOANS, parts)
        .group_by("source", "segment", "purpose", "table_segment", quarter="origination_quarter")
        .agg(
            pl.len().alias("loans"),
            pl.col(*counted, "shock_default_rate", "jumbo").count(),
            by_metro=(pl.col("shock_area_type") == "cbsa").sum(),
        )
        .collect()
    )
    small = {name: read(table, parts) for name, table in _SMALL.items()}
    small["weights"] = small["weights"].filter(pl.col("quarter").is_in(quarters))
    yield provenance.COVERAGE, "", coverage(Facts(settings, groups, **small))


COVERED = Step(
    "coverage",
    "published",
    "What each measure rests on, or why it was skipped.",
    (loans.LOANS, *_SMALL.values()),
    (provenance.COVERAGE,),
    _plan,
)
