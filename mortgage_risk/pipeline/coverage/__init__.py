"""Says in words what part of the market each measure rests on, or why it was skipped."""

import polars as pl

from mortgage_risk.pipeline.coverage import access, loans, measures, performance
from mortgage_risk.pipeline.coverage.facts import Facts
from mortgage_risk.store.database import SIMULATED_LABEL
from mortgage_risk.store.provenance import COVERAGE


def coverage(facts: Facts) -> pl.DataFrame:
    notes = {
        "loans": loans.loans(facts),
        "imputation": loans.imputation(facts),
        "weights": loans.weights(facts),
        "duplicates": loans.duplicates(facts),
        "benchmarks": loans.benchmarks(facts),
        "hcai": measures.hcai(facts),
        "hcai_estimated": measures.hcai_estimated(facts),
        "stressed_default": measures.stressed_default(facts),
        "vintage_defaults": measures.vintage_defaults(facts),
        "house_price_shocks": measures.shocks(facts),
        "local_risk": measures.local_risk(facts),
        "risk_factors": measures.risk_factors(facts),
        "other_models": measures.other_models(facts),
        "denials": access.denials(facts),
        "lcp_demand": access.lcp_demand(facts),
        "access": access.access(facts),
        "access_matched": access.access_matched(facts),
        "scorecards": performance.scorecards(facts),
        "outstanding_risk": performance.outstanding_risk(facts),
    }
    label = SIMULATED_LABEL if facts.sources["simulated"].any() else ""
    rows = []
    for measure, note in notes.items():
        gaps = list(filter(None, note.gaps))
        status = "skipped" if note.skipped else "partial" if gaps else "computed"
        start = label if measure != "access" else ""  # which rests on the paper alone
        rows.append((measure, status, " ".join(filter(None, [start, note.basis, *gaps]))))
    return pl.DataFrame(rows, schema=COVERAGE.schema, orient="row")
