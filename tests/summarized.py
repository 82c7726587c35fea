"""Made-up rows of the published tables, read through the summary views."""

import polars as pl

from mortgage_risk.store.views import with_views

PLAIN = {"scope": "A", "purpose": "purchase", "segment": "all", "channel": "all", "area": "US"}
PLAIN |= {"lookup": "published", "scenario": "weighted", "segments": "all", "race": "all"}
PLAIN |= {"area_type": "nation", "loans": 1000, "effective_loans": 1000, "simulated": False}


def reading(**tables):
    """A table that is not given is empty, and a column that a row lacks is plain or null."""
    tables = {"about": [{"name": "quarters", "value": "1990Q1-2026Q4"}]} | tables
    return with_views(
        lambda table: pl.DataFrame(
            [PLAIN | row for row in tables.get(table.name, [])], table.schema
        )
    )


def _figure(name, value, margin, changes):
    if value is None:
        return {"withheld": "too few", **changes}
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin, **changes}


def stressed(year, value, margin=0.001, **changes):
    return {"year": year, **_figure("rate", value, margin, changes)}


def index(period, value, margin=0.001, **changes):
    """A row of `hcai` for a quarter, or of `hcai_by_year` for a year."""
    when = "year" if isinstance(period, int) else "quarter"
    return {when: period, **_figure("total_risk", value, margin, changes)}


def denial(year, denied, applications, **changes):
    rate = {"observed_denial_rate": denied / applications, "effective_loans": applications}
    whole = {"purpose": "all", "national": True}
    return {"year": year, "applications": applications, **whole, **rate, **changes}


def loaded(*quarters, **changes):
    """Rows of `scopes`, which say which quarters have loans."""
    return [{"period": quarter, **changes} for quarter in quarters]
