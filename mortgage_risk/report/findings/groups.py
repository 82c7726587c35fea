"""Findings on buyers, places and lenders. Only a row's `differs` lets one be named."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.questions.slices.loan_measures import ACTUAL_TO_EXPECTED, SHARE
from mortgage_risk.report.findings.figures import Figures, percent, share_of, year_before
from mortgage_risk.report.findings.ranking import Contrast, Finding
from mortgage_risk.report.findings.trends import Trend
from mortgage_risk.report.sections.lenders import NOT_FOR_PLACE
from mortgage_risk.report.wording import counted
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.vocabulary.phrases import in_words

_MOST_NAMED = 3


def first_time_buyers(figures: Figures) -> Iterator[Finding]:
    rows = figures.slices.by_year.filter("complete", by="first_time_buyer").drop_nulls("value")
    shares = rows.filter(measure=SHARE, label="true").sort("period")
    if shares.is_empty() or not _is_recent(figures, words.HCAI, shares["year"][-1]):
        return
    now = shares.row(-1, named=True)
    earlier = shares.filter(pl.col("year") < now["year"], scope=now["scope"])
    before = year_before(now, earlier)
    evidence = "They took {value} of the owner-occupied purchase loans of {period}{against}."
    start = {f"in {row['period']}": row for row in earlier.head(1).to_dicts() if row != before}
    risks = {
        row["label"]: row
        for row in rows.filter(measure=words.HCAI, period=now["period"]).to_dicts()
    }
    if len(risks) > 1:
        standing = {"higher": "riskier than", "lower": "safer than"}.get(
            risks["true"]["differs"], "not clearly different in risk from"
        )
        evidence += (
            f" Their loans are {standing} other buyers': {percent(risks['true'])} are expected to "
            f"fall 90 days behind, against {percent(risks['false'])}."
        )
    yield Trend(now, earlier, before, 0, start).finding(
        "First-time buyers' share of purchases", evidence, "hcai"
    )


def places(figures: Figures) -> Iterator[Finding]:
    rows = _compared(figures, words.SHOCK_CLTV, "state")
    exposed, whole = rows.filter(differs="higher").sort("low").reverse(), rows.filter(label="")
    if exposed.is_empty() or whole.is_empty():
        return
    everyone, named = whole.row(0, named=True), exposed.head(_MOST_NAMED)
    if not _is_recent(figures, words.SHOCK_CLTV, everyone["year"]):
        return
    ratios = in_words(f"{value:.0f}% in {name}" for name, value in named["label", "value"].rows())
    yield Finding(
        f"Buyers in {in_words(named['label'])} are more exposed than most to a fall in prices.",
        f"After {figures.method.shock_in_brief}, the original balance of the purchase loans of "
        f"{everyone['period']} would be {everyone['value']:.0f}% of the home's value, but "
        f"{ratios}. {figures.method.not_owed}{_in_all(exposed, 'state', 'above the average')}",
        everyone["scope"],
        "local_risk",
        Contrast(named.row(0, named=True), everyone, reach=share_of(exposed.to_dicts(), whole)),
    )


def lenders(figures: Figures) -> Iterator[Finding]:
    """Of the first span of years, which is the crisis's if the files have it."""
    rows = _compared(figures, ACTUAL_TO_EXPECTED, "lender")
    first = rows.filter(pl.col("period") == pl.col("period").first())
    higher = first.filter(differs="higher").sort("loans", descending=True)
    if higher.is_empty():
        return
    named = higher.head(_MOST_NAMED)
    times = in_words(f"{value:.2f} for {name}" for name, value in named["label", "value"].rows())
    largest = "Among the largest of them, the" if higher.height > _MOST_NAMED else "The"
    yield Finding(
        f"The purchase loans of {counted(higher.height, 'lender')} in {named['period'][0]} "
        "defaulted more than their risk predicted.",
        f"{largest} ratio of actual to expected defaults was {times}. {NOT_FOR_PLACE} A lender "
        "may have bought its loans from others.",
        ". Also: ".join(named["scope"].unique(maintain_order=True)),
        "stressed_default",
        Contrast(named.row(0, named=True), {"value": 1}, reach=share_of(higher.to_dicts(), first)),
    )


def _compared(figures: Figures, name: str, by: str) -> pl.DataFrame:
    rows = figures.slices.pooled.filter("complete", measure=name, by=by, purpose="purchase")
    return rows.drop_nulls(["label", "value"])


def _in_all(rows: pl.DataFrame, noun: str, standing: str) -> str:
    if rows.height <= _MOST_NAMED:
        return ""
    return f" In all, {counted(rows.height, noun)} are {standing} by more than chance explains."


def _is_recent(figures: Figures, name: str, last_year: int) -> bool:
    """Whether it is at most a year before the measure's headline."""
    return name not in figures.leads or bool(last_year >= figures.leads[name].row["year"] - 1)
