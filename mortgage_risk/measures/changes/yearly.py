"""Each year's change in risk on the year before."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.periods import scopes_of
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.changes.splitting import Period, supported_changes
from mortgage_risk.measures.changes.tables import RISK_CHANGES
from mortgage_risk.store.rows import ByKey, Rows


def change_into_year(
    year: int,
    cells: ByKey,
    scopes: ByKey,
    rates: ByKey,
    rate_scopes: ByKey,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """`cells` are by quarter, and the other tables by year."""

    def period(name: str) -> Period:
        quarters = [quarter for quarter in cells if quarter.startswith(name)]
        return Period(
            cells=pl.concat(cells[quarter] for quarter in quarters).collect().rechunk(),
            scopes=scopes_of(scopes[name].collect(), {name, *quarters}),
            rates=rates[name].collect(),
            rate_scopes=rate_scopes[name].collect(),
        )

    splits = supported_changes(period(str(year - 1)), period(str(year)), evidence)
    dated = (RISK_CHANGES.conform(split.with_columns(year=year)) for split in splits)
    yield Rows(RISK_CHANGES, pl.concat([RISK_CHANGES.empty(), *dated]))
