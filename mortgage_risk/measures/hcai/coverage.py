"""What the HCAI rests on, or why it was skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import (
    ADD_LOANS,
    ONLY_SURVEY,
    cohort_in_words,
    market_gaps,
    no_loans,
    trusted_outcomes,
    with_lifetimes,
    withheld,
    years_by_source,
)
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import HCAI, HCAI_BY_YEAR, HCAI_COUNTS
from mortgage_risk.vocabulary.codes import MARKET
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

NO_PURCHASES = NoticeKind(
    "no_owner_occupied_purchases",
    Severity.SKIPPED,
    f"There are no owner-occupied purchase loans. {ADD_LOANS}",
)
NO_QUARTERS = NoticeKind(
    "survey_too_thin_for_quarters",
    Severity.GAP,
    "The survey is too thin for quarters: see `hcai_by_year`.",
)
PUBLISHED_LOOKUP = NoticeKind(
    "hcai_published_lookup",
    Severity.NOTE,
    "The published lookup is applied to {loans:,} owner-occupied purchase loans, in "
    "{quarters:spans}. Weights: {weights}.",
)
NO_RISKY_PRODUCTS = NoticeKind(
    "no_risky_products",
    Severity.GAP,
    "No loan is marked as a risky product, such as an interest-only loan, so the HCAI reflects "
    "only the borrowers.",
)


def hcai(data: LoadedData) -> Iterator[Notice]:
    index = data.read(HCAI).filter(channel="all", lookup="published", scenario="weighted")
    by_year = data.read(HCAI_BY_YEAR)
    if index.is_empty() and by_year.height:
        yield from (ONLY_SURVEY(), NO_QUARTERS())
        return
    if index.is_empty():
        yield NO_PURCHASES() if data.count() else no_loans(data)
        return
    yield PUBLISHED_LOOKUP(
        loans=int(index["loans"].sum()),
        quarters=set(index["quarter"]),
        weights=set(data.read(HCAI_COUNTS)["basis"]),
    )
    yield from market_gaps(data, "purchase")
    yield from withheld(index, "quarter", HCAI.name)
    # A year can have a figure where its quarters have none. The market's can be the survey's.
    of_loans = by_year.filter(lookup="published", scenario="weighted").remove(channel=MARKET)
    product_risks = pl.concat([index["product_risk"], of_loans["product_risk"]])
    if product_risks.count() and not product_risks.abs().sum():
        yield NO_RISKY_PRODUCTS()


OUTCOMES_NEEDED = NoticeKind(
    "hcai_outcomes_needed",
    Severity.SKIPPED,
    "It needs owner-occupied purchase loans of {normal_years:spans} and of {stressed_years:spans}, "
    "with 90-day outcomes: at least {loans:,} loans and {defaults} defaults in each. Add those "
    "years' files, with histories of {months} months from origination.",
)
ESTIMATED_LOOKUP = NoticeKind(
    "hcai_estimated_lookup",
    Severity.NOTE,
    "The lookup is estimated on the loans of {cohorts:and}.",
    item_words={"cohorts": cohort_in_words},
)
LOOKUP_INCOMPLETE = NoticeKind(
    "hcai_lookup_incomplete",
    Severity.GAP,
    "The lookup has no rate for kinds of loan that its years lack: see `hcai.scored_share`.",
)


def hcai_estimated(data: LoadedData) -> Iterator[Notice]:
    settings = data.settings(HcaiSettings)
    index = data.read(HCAI).filter(channel="all", lookup="estimated", scenario="weighted")
    if index.is_empty():
        yield OUTCOMES_NEEDED(
            normal_years=settings.normal_years,
            stressed_years=settings.stressed_years,
            loans=settings.min_loans,
            defaults=settings.min_defaults,
            months=data.settings(EvidenceSettings).min_months_observed,
        )
        return
    used = with_lifetimes(data, [*settings.normal_years, *settings.stressed_years], "defaulted_90")
    yield ESTIMATED_LOOKUP(cohorts=years_by_source(used))
    yield from trusted_outcomes(used)
    yield from market_gaps(data, "purchase")
    if (index["scored_share"] < 1 - 1e-9).any():
        yield LOOKUP_INCOMPLETE()


READS = (HCAI, HCAI_BY_YEAR, HCAI_COUNTS)
MEASURES = {"hcai": hcai, "hcai_estimated": hcai_estimated}
