"""What the market's losses rest on."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import no_loans
from mortgage_risk.measures.market_losses.tables import STRESS_LOSSES
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_STOCK_YEARS = 15  # few dollars are owed on older loans

NONE_OWED = NoticeKind(
    "none_owed", Severity.SKIPPED, "Every loaded loan has ended. Add loans that are still owed."
)
STOCK_DATED = NoticeKind(
    "stock_dated",
    Severity.NOTE,
    "The loans are taken as they stood in {month}. The dollars are those of these loans alone, and "
    "are not scaled to the nation's debt: {scope}.",
)
STOCK_ESTIMATED = NoticeKind(
    "stock_estimated",
    Severity.GAP,
    "No recent history shows which loans are still owed for {share:.0%} of the balance, so the "
    "life model estimates that. A loan with no history is taken as current and on schedule. That "
    "leaves out those that are late already, and so understates the baseline's loss most.",
)
VINTAGES_MISSING = NoticeKind(
    "stock_vintages_missing",
    Severity.GAP,
    "No loans of {years:spans} are loaded, so what is owed on those is left out.",
)
STOCK_SAMPLED = NoticeKind(
    "stock_sampled",
    Severity.NOTE,
    "A weighted sample of {loans:,} loans was walked. That gives the totals a standard error of up "
    "to {error:.1%}, and smaller groups a larger one.",
)


def stress_losses(data: LoadedData) -> Iterator[Notice]:
    if not data.count():
        yield no_loans(data)
    elif (rows := data.read(STRESS_LOSSES)).is_empty():
        yield NONE_OWED()
    else:
        yield from stock_notices(rows, data.read(COHORTS))


def stock_notices(rows: pl.DataFrame, cohorts: pl.DataFrame) -> Iterator[Notice]:
    """For some rows of `stress_losses`."""
    total = rows.filter(grouping="all").sort("sampling_error").row(-1, named=True)
    if month := total["as_of"]:
        yield STOCK_DATED(month=f"{month:%B %Y}", scope=total["scope"])
        if total["estimated_share"]:
            yield STOCK_ESTIMATED(share=max(total["estimated_share"], 0.01))
        last = month.year - (month.month <= 6)  # a year's first files come out months later
        if years := set(range(last - _STOCK_YEARS, last + 1)) - set(cohorts["year"]):
            yield VINTAGES_MISSING(years=years)
    if total["sampling_error"]:
        yield STOCK_SAMPLED(loans=total["loans"], error=total["sampling_error"])


READS = (STRESS_LOSSES,)
MEASURES = {"stress_losses": stress_losses}
