"""Questions about the published loans of some quarters."""

import re

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.figures import rate_scope
from mortgage_risk.evidence.fits import with_rate_scopes
from mortgage_risk.evidence.periods import of_mixed_scale, pooled_weight, scopes_of
from mortgage_risk.evidence.tables import RATE_SCOPES, SCOPES
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures.changes.splitting import Period, supported_changes
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT
from mortgage_risk.quarters import between, spans, year_of
from mortgage_risk.questions import credit_box
from mortgage_risk.questions.credit_box import CreditBox
from mortgage_risk.results import Results

_COLUMNS = (
    *("source", "loan_id", "segment", "purpose", "state", "cltv", *RISK_FACTORS, "rate_type"),
    *("fixed_period_months", "prepayment_penalty", "weight", "market_weight", "hcai"),
    "stressed_default_rate",
)


def quarters_in(period: str | None) -> list[str]:
    """From `2006`, `2006Q1`, `2005-2007` or `2005Q3-2006Q2`. None is all quarters."""
    if period is None:
        return between(None, None)
    match = re.fullmatch(r"(\d{4})(Q\d)?(?:-(\d{4})(Q\d)?)?", period.strip().upper())
    if not match:
        raise InputError(f"{period!r} is not a period. Write it like 2006, 2006Q1 or 2005-2007.")
    year, quarter = (match[3], match[4]) if match[3] else (match[1], match[2])
    return between(match[1] + (match[2] or "Q1"), year + (quarter or "Q4"))


def why_risk_moved(results: Results, before: str, after: str) -> pl.DataFrame:
    """Each factor's part in the change of each measure, by purpose, between two periods."""
    first, second = (_period(results, quarters_in(period)) for period in (before, after))
    parts = list(supported_changes(first, second, results.settings().evidence))
    if not parts:
        rated = spans(results.query("SELECT DISTINCT quarter FROM risk_cells")["quarter"])
        raise InputError(
            f"Both periods need rated loans of one purpose. There are some in: {rated or 'none'}."
        )
    return pl.concat(parts).with_columns(
        quarters_before=pl.lit(first.quarters()),
        quarters_after=pl.lit(second.quarters()),
        simulated=results.simulated,
    )


def what_if(results: Results, box: CreditBox, period: str | None = None) -> pl.DataFrame:
    """The share of loans that a credit box shuts out, and the risk of those that remain."""
    settings, weighted, pooled = results.settings(), [], []
    loaded = results.query("SELECT DISTINCT quarter FROM market_weights")["quarter"]
    quarters = sorted(set(loaded) & set(quarters_in(period)))
    if not quarters:
        raise InputError(
            f"There are no loans in that period. There are in: {spans(loaded) or 'none'}."
        )
    scopes = scopes_of(results.read(SCOPES), quarters)
    on_one_scale = pooled_weight(pl.col("weight", "market_weight"), scopes)
    for year in sorted(set(map(year_of, quarters))):
        own = [quarter for quarter in quarters if year_of(quarter) == year]
        loans, values, rates = (
            _within(results, columns, table, "origination_quarter", own)
            for table, columns in (
                ("loans", ", ".join(_COLUMNS)),
                ("imputations", "*"),
                ("imputed_rates", "*"),
            )
        )
        key = ["source", "loan_id", "imputation"]
        filled = completed(loans, values, settings.imputation.imputations).update(
            rates.select(*key, "stressed_default_rate", "weight"), on=key
        )
        filled = filled.with_columns(year=year)
        weighted.append(sums := credit_box.sum_box(filled, box, settings.hcai))
        if of_mixed_scale(scopes):
            sums = credit_box.sum_box(filled.with_columns(on_one_scale), box, settings.hcai)
        pooled.append(sums)
    found = credit_box.what_if(
        weighted=pl.concat(weighted),
        pooled=pl.concat(pooled),
        scopes=with_rate_scopes(scopes, results.read(RATE_SCOPES)).with_columns(rate_scope()),
        box=box,
        confidence=settings.stressed_default.confidence,
        settings=settings.evidence,
    )
    return found.with_columns(simulated=results.simulated)


def _period(results: Results, quarters: list[str]) -> Period:
    first, last = quarters[0], quarters[-1]
    return Period(
        cells=results.read(RISK_CELLS, f"quarter BETWEEN '{first}' AND '{last}'"),
        scopes=scopes_of(results.read(SCOPES), quarters),
        rates=results.read(STRESSED_DEFAULT, f"year BETWEEN {year_of(first)} AND {year_of(last)}"),
        rate_scopes=results.read(RATE_SCOPES),
    )


def _within(
    results: Results, columns: str, table: str, name: str, quarters: list[str]
) -> pl.DataFrame:
    return results.query(
        f"SELECT {columns} FROM {table} WHERE {name} BETWEEN '{quarters[0]}' AND '{quarters[-1]}'"
    )
