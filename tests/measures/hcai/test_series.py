"""The index's tables, from the counts of two vintages."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from judged import every_group, keyed
from made_up import loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.measures.hcai.lookup_cells import count_cells
from mortgage_risk.measures.hcai.series import hcai_tables
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import HCAI_BY_YEAR, HCAI_LOOKUPS

COHORT = {"source": "book", "segment": "enterprise", "loans": 1000, "outcomes": "trusted"}
COHORT |= {"stands_for": "book"}


def test_the_estimated_lookup_is_of_the_loans_as_reported():
    settings, number = HcaiSettings(), np.arange(1000)
    book = pl.concat(
        loans(
            origination_date=date(year, 2, 1),
            origination_quarter=f"{year}Q1",
            defaulted_90=number < defaults,
        )
        for year, defaults in ((2002, 20), (2006, 200))
    ).with_columns(basis=pl.lit("control_totals"), scale=pl.lit("nation"), in_market=True)
    reported = count_cells(book.lazy(), settings).with_columns(imputed=False)
    imputed = reported.with_columns(imputed=True, credit_score=pl.lit(">740"))
    results = hcai_tables(
        pl.concat([reported, imputed]),
        published_quarters=["2006Q1"],
        lookup_loans=book.lazy(),
        cohorts=pl.DataFrame([COHORT | {"year": year} for year in (2002, 2006)], COHORTS.schema),
        scopes=every_group("2006", "2006Q1"),
        surveyed=HCAI_BY_YEAR.empty(),
        settings=settings,
        evidence=EvidenceSettings(),
    )
    lookups = next(rows.frame for rows in results if rows.table is HCAI_LOOKUPS)
    cell = lookups.filter(
        lookup="estimated",
        product="non_risky",
        credit_score="(660,700]",
        cltv="(78,82]",
        dti="[30,40)",
    )
    assert keyed(cell, "scenario", "loans", "default_rate") == {
        "normal": pytest.approx((1000, 0.02)),
        "stressed": pytest.approx((1000, 0.2)),
    }
