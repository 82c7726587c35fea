"""What outstanding risk rests on, or why it was skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import FILES_NEEDED, enterprise_gap, withheld
from mortgage_risk.measures.outstanding.tables import INVESTORS, OUTSTANDING_FITS, OUTSTANDING_RISK
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

HISTORIES_NEEDED = NoticeKind(
    "histories_needed", Severity.SKIPPED, "Add loans with their monthly histories."
)
OUTSTANDING_LOANS = NoticeKind(
    "outstanding_loans",
    Severity.NOTE,
    "The loans are those that have histories, in {quarters:spans}. They are only the loaded "
    "vintages, not the whole stock. {fitted} of the 12 models could be fitted on them.",
)
INVESTORS_MISSING = NoticeKind(
    "investors_missing", Severity.GAP, "Not every investor has loans in {quarters:spans}."
)
DOLLARS_UNSCALED = NoticeKind(
    "dollars_unscaled",
    Severity.GAP,
    "Dollars in {quarters:spans} are those of the loaded loans. The nation's need the Federal "
    "Reserve's mortgage debt (Z.1), and national loans of every recent vintage.",
)


def outstanding_risk(data: LoadedData) -> Iterator[Notice]:
    series = data.read(OUTSTANDING_RISK).filter(basis="published")
    total, missing = series.filter(investor="all"), data.lacking(Kind.HOUSE_PRICES)
    if total.is_empty():
        yield HISTORIES_NEEDED()
    if missing:
        yield FILES_NEEDED(kinds=missing)
    if total.is_empty() or missing:
        return
    fitted = data.read(OUTSTANDING_FITS).filter(status="fitted").height
    yield OUTSTANDING_LOANS(quarters=set(total["quarter"]), fitted=fitted)
    yield from withheld(total, "quarter", OUTSTANDING_RISK.name)
    if incomplete := set(series.filter(pl.len().over("quarter") <= len(INVESTORS))["quarter"]):
        yield INVESTORS_MISSING(quarters=incomplete)
    if unscaled := set(total.filter(~pl.col("scaled"))["quarter"]):
        yield DOLLARS_UNSCALED(quarters=unscaled)
    yield from enterprise_gap(data)


READS = (OUTSTANDING_RISK, OUTSTANDING_FITS)
MEASURES = {"outstanding_risk": outstanding_risk}
