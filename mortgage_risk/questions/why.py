"""`why`: the causes of a change in risk between two periods of the published loans."""

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.period_claims import scopes_of
from mortgage_risk.evidence.tables import NATIONAL, OVERFLOW, RATE_SCOPES, SCOPES
from mortgage_risk.measures.changes.decomposition import Period, supported_changes
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.quarters import quarters_in, spans, year_of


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


def _period(results: Results, quarters: list[str]) -> Period:
    first, last = quarters[0], quarters[-1]
    return Period(
        cells=results.read(RISK_CELLS, f"quarter BETWEEN '{first}' AND '{last}'"),
        scopes=scopes_of(results.read(SCOPES), quarters),
        rates=results.read(STRESSED_DEFAULT, f"year BETWEEN {year_of(first)} AND {year_of(last)}"),
        rate_scopes=results.read(RATE_SCOPES),
    )
