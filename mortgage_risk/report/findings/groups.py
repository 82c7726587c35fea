"""Findings on buyers, places and lenders. Only a row's `differs` lets one be named."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.questions.slices.loan_measures import ACTUAL_TO_EXPECTED, SHARE
from mortgage_risk.report.findings.figures import Figures, Finding, direction, percent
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
    first = shares.filter(scope=now["scope"]).row(0, named=True)
    claim = (
        f"First-time buyers took {now['value']:.0%} of the owner-occupied purchase loans of "
        f"{now['period']}"
    )
    evidence = []
    if change := direction(now, first):
        claim += (
            f", {'up' if change > 0 else 'down'} from {first['value']:.0%} in {first['period']}"
        )
    risks = {
        row["label"]: row
        for row in rows.filter(measure=words.HCAI, period=now["period"]).to_dicts()
    }
    if len(risks) > 1:
        standing = {"higher": "riskier than", "lower": "safer than"}.get(
            risks["true"]["differs"], "not clearly different in risk from"
        )
        evidence.append(
            f"Their loans are {standing} other buyers': {percent(risks['true'])} are expected to "
            f"fall 90 days behind, against {percent(risks['false'])}."
        )
    yield Finding(f"{claim}.", " ".join(evidence), now["scope"])


def places(figures: Figures) -> Iterator[Finding]:
    rows = _compared(figures, words.SHOCK_CLTV, "state")
    exposed, whole = rows.filter(differs="higher").sort("low").reverse(), rows.filter(label="")
    if exposed.is_empty() or whole.is_empty():
        return
    everyone, named = whole.row(0, named=True), exposed.head(_MOST_NAMED)
    if not _is_recent(figures, words.SHOCK_CLTV, everyone["year"]):
        return
    owed = in_words(f"{value:.0f}% in {name}" for name, value in named["label", "value"].rows())
    yield Finding(
        "A severe fall in house prices would leave buyers deeper in debt than average in "
        f"{in_words(named['label'])}.",
        f"Those who bought in {everyone['period']} would owe {everyone['value']:.0f}% of their "
        f"home's value on average, but {owed}.{_in_all(exposed, 'state', 'above the average')}",
        everyone["scope"],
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
    largest = ", which are the largest" if higher.height > _MOST_NAMED else ""
    yield Finding(
        f"The purchase loans of {counted(higher.height, 'lender')} in {named['period'][0]} "
        "defaulted more than their risk predicted.",
        f"The ratio of "
        f"actual to expected defaults was {times}{largest}. {NOT_FOR_PLACE} A lender may have "
        "bought its loans from others.",
        ". Also: ".join(named["scope"].unique(maintain_order=True)),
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
