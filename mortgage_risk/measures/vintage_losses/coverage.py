"""What the observed losses rest on, or why they were skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import (
    cohort_in_words,
    enterprise_gap,
    totals_by,
    years_by_source,
)
from mortgage_risk.measures.vintage_losses.tables import LOAN_LOSSES, VINTAGE_LOSSES
from mortgage_risk.sources.tables import LossUnknown
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

_WHY_UNKNOWN = {
    LossUnknown.SETTLED: "whose loss the seller or another party bore",
    LossUnknown.PROCEEDS_UNKNOWN: "with unknown proceeds",
    LossUnknown.NOT_REPORTED: "whose loss is blank, as it is for a recent sale",
    LossUnknown.FIELDS_LACKING: "whose file lacks a part of the loss",
    LossUnknown.UNREADABLE: "with an amount that cannot be read",
}

FILES_NEEDED = NoticeKind(
    "loss_files_needed",
    Severity.SKIPPED,
    "Add Fannie Mae's or Freddie Mac's loans with their monthly performance files.",
)
LOSSES = NoticeKind(
    "vintage_losses",
    Severity.NOTE,
    "The losses are those to date on {sales:,} {sales:sale|sales} of loans of {years:spans}. A "
    "young vintage has most of its losses still to come. They leave out the cost of modifications, "
    "and the loans that `exclusions` counts.",
)
LOSSES_UNKNOWN = NoticeKind(
    "losses_unknown",
    Severity.GAP,
    "No loss is counted for ${balance:,} of the ${sold_balance:,} that was sold: {sales:and}.",
    item_words={
        "sales": lambda why, count: f"{count:,} sale{'s' * (count != 1)} {_WHY_UNKNOWN[why]}"
    },
)
HOMES_UNSOLD = NoticeKind(
    "homes_unsold",
    Severity.NOTE,
    "The files show no sale for {homes:,} lost {homes:home|homes}, whose losses are not counted.",
)
RATES_WITHHELD = NoticeKind(
    "loss_rates_withheld",
    Severity.GAP,
    "The loss rates of {cohorts:and} are withheld: `vintage_losses` says why.",
    item_words={"cohorts": cohort_in_words},
)


def vintage_losses(data: LoadedData) -> Iterator[Notice]:
    vintages = data.read(VINTAGE_LOSSES)
    if vintages.is_empty():
        yield FILES_NEEDED()
        return
    yield LOSSES(sales=int(vintages["known_sales"].sum()), years=set(vintages["year"]))
    if (unknown := data.read(LOAN_LOSSES).drop_nulls("unknown")).height:
        yield LOSSES_UNKNOWN(
            balance=round(vintages["unknown_balance"].sum()),
            sold_balance=round(vintages["sold_balance"].sum()),
            sales=totals_by(unknown.with_columns(loans=pl.lit(1)), "unknown"),
        )
    if homes := int(vintages["unsold_homes"].sum()):
        yield HOMES_UNSOLD(homes=homes)
    if (withheld := vintages.drop_nulls("withheld")).height:
        yield RATES_WITHHELD(cohorts=years_by_source(withheld))
    yield from enterprise_gap(data)


READS = (VINTAGE_LOSSES, LOAN_LOSSES)
MEASURES = {"vintage_losses": vintage_losses}
