"""The survey's notices, from a few rows of its tables."""

import polars as pl
import pytest
from judged import rows_like, scope_rows

from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.measures.nsmo.coverage import nsmo
from mortgage_risk.measures.nsmo.surveyed_loans import KEPT, SUPERSEDED
from mortgage_risk.measures.nsmo.tables import (
    NSMO_HCAI,
    NSMO_RECORDS,
    NSMO_SCOPES,
    NSMO_STRESSED_DEFAULT,
)


def notices(records=(("new.csv", KEPT, 10),), own_purposes=()):
    """Of a survey of FHA purchases and refinances, in a folder with some Enterprise tables."""
    fits = [{"segment": "enterprise", "purpose": one, "national": True} for one in own_purposes]
    rated = {"segment": "fha", "purpose": "purchase", "scored_share": 1.0}
    tables = {
        NSMO_RECORDS.name: pl.DataFrame(list(records), NSMO_RECORDS.schema, orient="row"),
        NSMO_SCOPES.name: scope_rows({"period": "2019", "segments": "market"}),
        NSMO_HCAI.name: NSMO_HCAI.empty(),
        NSMO_STRESSED_DEFAULT.name: rows_like(rated, {}, {"purpose": "refinance"}),
        TABLE_FITS.name: pl.DataFrame(fits, TABLE_FITS.schema),
    }
    data = LoadedData(lambda table: tables[table.name], [], pl.DataFrame(), pl.DataFrame())
    return {notice.code: dict(notice.values) for notice in nsmo(data)}


def test_only_a_superseded_file_is_named_as_one():
    assert "nsmo_file_superseded" not in notices()
    found = notices([("new.csv", KEPT, 10), ("old.csv", SUPERSEDED, 8)])
    assert list(found["nsmo_file_superseded"]["paths"]) == ["old.csv"]


@pytest.mark.parametrize(
    ("own_purposes", "is_noticed"),
    [([], True), (["purchase"], True), (["purchase", "refinance"], False)],
)
def test_one_purpose_rated_on_the_reference_tables_is_enough_for_a_notice(own_purposes, is_noticed):
    assert ("rated_on_reference_tables" in notices(own_purposes=own_purposes)) is is_noticed
