"""Questions about the published loans of some quarters."""

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.figures import RATING, rescoped
from mortgage_risk.evidence.period_claims import of_mixed_scale, pooled_weight, scopes_of
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.evidence.tables import NATIONAL, OVERFLOW, RATE_SCOPES, SCOPES
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures.changes.decomposition import Period, supported_changes
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT
from mortgage_risk.questions import credit_box
from mortgage_risk.questions.credit_box import CreditBox
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.quarters import quarters_in, spans, year_of

_COLUMNS = (
    *("source", "loan_id", "segment", "purpose", "state", "cltv", *RISK_FACTORS, "rate_type"),
    *("fixed_period_months", "prepayment_penalty", "weight", "market_weight", "hcai"),
    "stressed_default_rate",
)


def why_risk_moved(results: Results, before: str, after: str) -> pl.DataFrame:
    """Each factor's part in the change of each measure, by purpose, between two periods."""
    first, second = (_period(results, quarters_in(period)) for period in (before, after))
    parts = list(supported_changes(first, second, results.settings().evidence))
    if not parts:
        rated = spans(results.query("SELECT DISTINCT quarter FROM risk_cells")["quarter"])
        raise InputError(
            f"Both periods need rated loans of one purpose. There are some in: {rated or 'none'}."
        )
    return (
        pl.concat(parts)
        .drop(NATIONAL.name, OVERFLOW.name)
        .with_columns(
            quarters_before=pl.lit(first.quarters()),
            quarters_after=pl.lit(second.quarters()),
            simulated=results.simulated,
        )
    )


def what_if(results: Results, box: CreditBox, period: str | None = None) -> pl.DataFrame:
    """The share of loans that a credit box shuts out, and the risk of those that remain."""
    settings = results.settings()
    loaded = results.query("SELECT DISTINCT quarter FROM market_weights")["quarter"]
    quarters = sorted(set(loaded) & set(quarters_in(period)))
    if not quarters:
        raise InputError(
            f"There are no loans in that period. There are in: {spans(loaded) or 'none'}."
        )
    scopes = scopes_of(results.read(SCOPES), quarters)
    on_one_scale = pooled_weight(pl.col("weight", "market_weight"), scopes)
    weighted, pooled = [], []
    for year in sorted(set(map(year_of, quarters))):
        year_quarters = [quarter for quarter in quarters if year_of(quarter) == year]
        loans = _completed_loans(results, year_quarters, settings.imputation.imputations)
        loans = loans.with_columns(year=year)
        sums = credit_box.sum_box(loans, box, settings.hcai)
        weighted.append(sums)
        if of_mixed_scale(scopes):
            sums = credit_box.sum_box(loans.with_columns(on_one_scale), box, settings.hcai)
        pooled.append(sums)
    answer = credit_box.what_if(
        weighted=pl.concat(weighted),
        pooled=pl.concat(pooled),
        scopes=with_rate_scopes(scopes, results.read(RATE_SCOPES)).with_columns(rescoped(**RATING)),
        box=box,
        confidence=settings.stressed_default.confidence,
        settings=settings.evidence,
    )
    return answer.with_columns(simulated=results.simulated)


def _period(results: Results, quarters: list[str]) -> Period:
    first, last = quarters[0], quarters[-1]
    return Period(
        cells=results.read(RISK_CELLS, f"quarter BETWEEN '{first}' AND '{last}'"),
        scopes=scopes_of(results.read(SCOPES), quarters),
        rates=results.read(STRESSED_DEFAULT, f"year BETWEEN {year_of(first)} AND {year_of(last)}"),
        rate_scopes=results.read(RATE_SCOPES),
    )


def _completed_loans(results: Results, quarters: list[str], imputations: int) -> pl.DataFrame:
    """A copy of the quarters' loans for each imputation, with its values, rate and weight."""
    in_quarters = f"origination_quarter BETWEEN '{quarters[0]}' AND '{quarters[-1]}'"
    loans = results.query(f"SELECT {', '.join(_COLUMNS)} FROM loans WHERE {in_quarters}")
    imputed_values = results.query(f"SELECT * FROM imputations WHERE {in_quarters}")
    imputed_rates = results.query(f"SELECT * FROM imputed_rates WHERE {in_quarters}")
    key = ["source", "loan_id", "imputation"]
    return completed(loans, imputed_values, imputations).update(
        imputed_rates.select(*key, "stressed_default_rate", "weight"), on=key
    )
