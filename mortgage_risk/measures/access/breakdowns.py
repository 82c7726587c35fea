"""What HMDA alone can say from 2018: who is denied, why, and how risky the loans made are."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.access.applications import (
    APPLICATION_CHANNEL,
    IS_DECIDED,
    IS_DENIED,
    LOAN_CHANNEL,
    in_scope,
)
from mortgage_risk.measures.access.breakdown_tables import (
    DENIAL_REASON_SHARES,
    DENIALS_BY_FACTOR,
    HMDA_RISK_SHARES,
    NOT_REPORTED,
)
from mortgage_risk.measures.access.channels import HAS_INVESTOR, with_pooled_channels
from mortgage_risk.measures.access.scope import Register
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.aggregates import ratio, with_each_total
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import DENIAL_REASONS, PURPOSES
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.layouts import lacks

FIRST_YEAR = 2018
_GROUP = ["channel", "purpose"]
# Each band by its upper end, which belongs to it. The tracts' are the Community Reinvestment Act's.
_BANDS: dict[str, Mapping[str, float]] = {
    "dti": {"<20": 19, "20-29": 29, "30-35": 35, "36-43": 43, "44-49": 49, "50-60": 60, ">60": inf},
    "cltv": {"<=60": 60, "60-80": 80, "80-90": 90, "90-95": 95, "95-100": 100, ">100": inf},
    "loan_amount": {
        **{"<100k": 99_999, "100-200k": 199_999, "200-300k": 299_999, "300-500k": 499_999},
        **{"500-750k": 749_999, ">=750k": inf},
    },
    "tract_income": {"low": 49, "moderate": 79, "middle": 119, "upper": inf},
}


def breakdowns(
    records: pl.LazyFrame,
    register: Register,
    min_fixed_months: int,
    settings: AccessSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    applications = records.filter(IS_DECIDED, in_scope(settings)).with_columns(
        channel=APPLICATION_CHANNEL
    )
    shares = _risk_shares(records, min_fixed_months, register, settings, evidence)
    for table, rows in (
        (DENIALS_BY_FACTOR, _denials_by_factor(applications, register, evidence)),
        (DENIAL_REASON_SHARES, _reasons(applications.filter(IS_DENIED), register, evidence)),
        (HMDA_RISK_SHARES, shares),
    ):
        yield Rows(table, rows.with_columns(year=register.year))


def _denials_by_factor(
    applications: pl.LazyFrame, register: Register, evidence: EvidenceSettings
) -> pl.DataFrame:
    bands = {name: _band(name) for name in _BANDS} | {"state": pl.col("state")}
    by_factor = (
        applications.group_by(*_GROUP, band=band)
        .agg(applications=pl.len(), denied=IS_DENIED.sum())
        .filter(pl.col("band").count() > 0)  # or else the files do not have the factor
        .with_columns(pl.col("band").fill_null(NOT_REPORTED), factor=pl.lit(name))
        for name, band in bands.items()
    )
    counts = _with_totals(pl.concat(pl.collect_all(by_factor)), ["factor", "band"])
    is_state, band = pl.col("factor") == "state", pl.col("band")
    whole = pl.lit(str(register.scope(evidence)))
    of_states = {state: str(register.within([state]).scope(evidence)) for state in STATES}
    places = {label: place for labels in _BANDS.values() for place, label in enumerate(labels, 1)}
    rates = counts.with_columns(
        band_order=band.replace_strict(places, default=None, return_dtype=pl.Int32),
        observed_denial_rate=ratio("denied", "applications"),
        scope=pl.when(is_state)
        .then(band.replace_strict(of_states, default=whole))
        .otherwise(whole),
        effective_loans="applications",
    )
    least = (
        pl.when(is_state).then(evidence.min_area_loans).otherwise(register.least_records(evidence))
    )
    return figures.withholding(rates, ["observed_denial_rate"], figures.too_few_records(least))


def _reasons(denials: pl.LazyFrame, register: Register, evidence: EvidenceSettings) -> pl.DataFrame:
    """Small lenders need give no reason, so a share is of the denials that have any."""
    given = pl.col("denial_reasons")
    citing = {name: ((given & (1 << bit)) > 0).sum() for bit, name in enumerate(DENIAL_REASONS)}
    counts = denials.group_by(_GROUP).agg(denied=pl.len(), explained=(given > 0).sum(), **citing)
    shares = (
        _with_totals(counts.collect(), [])
        .unpivot(
            list(citing),
            index=[*_GROUP, "denied", "explained"],
            variable_name="reason",
            value_name="citing",
        )
        .with_columns(**register.scope(evidence).columns(), share=ratio("citing", "explained"))
    )
    return _supported(
        shares, "explained", "denied", "denials that give a reason", register, evidence
    )


def _risk_shares(
    records: pl.LazyFrame,
    min_fixed_months: int,
    register: Register,
    settings: AccessSettings,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """Among first liens on homes that buy or refinance one, as the other measures' loans are."""
    resets_early = pl.col("fixed_period_months").is_between(1, min_fixed_months, closed="left")
    features = {
        # A sum, so that it is unknown if either part is.
        "risky_product": resets_early.cast(pl.Int8) + pl.col("risky_feature") > 0,
        "high_dti": pl.col("dti") > settings.high_dti,
        "high_cltv": pl.col("cltv") > settings.high_cltv,
    }
    loans = records.filter(
        in_scope(settings),
        pl.col("purpose").is_in(PURPOSES),
        "home_loan",
        ~pl.col("junior_lien"),
        action=1,
    )
    is_unsorted = lacks("purchaser_type")
    by_feature = (
        loans.group_by("purpose", channel=LOAN_CHANNEL)
        .agg(
            loans=pl.len(), reported=has.count(), with_feature=has.sum(), unsorted=is_unsorted.sum()
        )
        .with_columns(feature=pl.lit(name))
        for name, has in features.items()
    )
    counts = pl.concat(pl.collect_all(by_feature))
    groups = with_pooled_channels(counts)
    if counts["unsorted"].sum():  # every conventional loan of such a file would pass for `pp`
        groups = groups.filter(~HAS_INVESTOR)
    shares = (
        groups.group_by(*_GROUP, "feature")
        .sum()
        .with_columns(
            **replace(register.scope(evidence), only=Subset.FIRST_LIENS).columns(),
            share=ratio("with_feature", "reported"),
        )
    )
    return _supported(shares, "reported", "loans", "loans that report it", register, evidence)


def _supported(
    shares: pl.DataFrame,
    part: str,
    whole: str,
    part_in_words: str,
    register: Register,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """Each `share` is among only a `part` of the `whole` count of records."""
    covered = ratio(part, whole)
    reason = f"too few of its records are {part_in_words}: add HMDA's files with all columns"
    return figures.withholding(
        shares.with_columns(effective_loans=part),
        ["share"],
        figures.too_little_scored(covered, reason, evidence),
        figures.too_few_records(register.least_records(evidence)),
    )


def _band(name: str) -> pl.Expr:
    return pl.coalesce(
        pl.when(pl.col(name) <= end).then(pl.lit(label)) for label, end in _BANDS[name].items()
    )


def _with_totals(counts: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    return with_each_total(counts, *_GROUP).group_by(*_GROUP, *by).sum()
