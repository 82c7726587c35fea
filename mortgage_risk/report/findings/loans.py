"""Findings on the risk of new loans."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.report import wording
from mortgage_risk.report.caveats import riskiest_loans_caveat
from mortgage_risk.report.findings.figures import (
    Figures,
    Finding,
    against,
    direction,
    extremes,
    last_year,
    one_in,
    percent,
    with_year_before,
)
from mortgage_risk.report.headlines import MEASURES, Row
from mortgage_risk.report.method import Method
from mortgage_risk.report.wording import period_in_words
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.vocabulary.phrases import capitalized, years_in_words

_CHANNELS = {
    words.FANNIE_FREDDIE: "Fannie Mae and Freddie Mac",
    "government": "government-insured",
    "private": "portfolio and private-label",
}
_OMITTED = " The public files omit many of the riskiest loans, so those levels were in fact higher."
_SERIES = ("basis", "channel", "scope")
_SPLIT_TOLERANCE = 0.0005  # between a change and the sum of its parts, which are of all the loans


def availability(figures: Figures) -> Iterator[Finding]:
    rows = _hcai_line(figures)
    if rows.is_empty():
        return
    now, before = with_year_before(rows)
    claims = {
        1: "New loans were riskier than a year earlier.",
        -1: "New loans were safer than a year earlier.",
        0: "The risk of new loans did not clearly change in a year.",
    }
    level = f"{one_in(now, 'purchase loan')} can be expected to default."
    yield Finding(
        claims[direction(now, before)] if before else level,
        f"Of the home purchase loans made in {period_in_words(now['period'])}, {percent(now)} are "
        f"expected to fall 90 days behind{against(now, before)}.",
        now["scope"],
    )


def against_history(figures: Figures) -> Iterator[Finding]:
    rows = _hcai_line(figures)
    if rows.is_empty():
        return
    now, lead = rows.row(-1, named=True), figures.leads[words.HCAI]
    eras = {"pre_boom": "before the boom", "boom": "in the boom"}
    known = [name for name in eras if lead.row[name] is not None]
    if not known or now["scope"] != lead.row["scope"] or now["year"] != lead.row["year"]:
        return
    years = lead.years_of(known[0])
    era = figures.sound(series.AVAILABILITY_BY_YEAR, **{name: now[name] for name in _SERIES})
    # The mean of the years' intervals is no narrower than the interval of their mean.
    bounds = era.filter(pl.col("year").is_in(years)).select(pl.col("low", "high").mean())
    if bounds["low"].item() is None:
        return
    standings = {1: "above", -1: "below", 0: "not clearly different from"}
    standing = standings[direction(now, bounds.row(0, named=True))]
    means = " and ".join(
        f"{lead.measure.percent(lead.row[name])} {eras[name]} "
        f"({years_in_words(lead.years_of(name))})"
        for name in known
    )
    yield Finding(
        f"That risk was {standing} its level {eras[known[0]]}.",
        f"It averaged {means}.{_OMITTED if riskiest_loans_caveat(figures.read) else ''}",
        now["scope"],
    )


def stressed(figures: Figures) -> Iterator[Finding]:
    if words.STRESSED_RATE not in figures.leads:
        return
    purpose = figures.leads[words.STRESSED_RATE].row["purpose"]
    rows = figures.main_line(words.STRESSED_RATE, series.STRESSED_BY_YEAR, purpose=purpose)
    if rows.is_empty():
        return
    now, before = with_year_before(rows)
    cause = _largest_cause(figures, now, before) if before and direction(now, before) else ""
    loan = f"{wording.PURPOSES[purpose].lower()} loan"
    crisis = Method.of(figures.read).crisis_in_brief
    yield Finding(
        f"{one_in(now, loan)} from {now['year']} would default in another crisis.",
        f"A repeat of {crisis} would put {percent(now)} of them at least 180 days "
        f"behind{against(now, before)}.{cause}",
        now["scope"],
    )


def channels(figures: Figures) -> Iterator[Finding]:
    rows = figures.recent(words.HCAI, series.AVAILABILITY_BY_YEAR)
    if ends := extremes(last_year(rows).filter(pl.col("channel").is_in(_CHANNELS))):
        low, high = ends
        riskier, safer = (_CHANNELS[row["channel"]] for row in (high, low))
        yield Finding(
            f"{capitalized(riskier)} loans are riskier than {safer} loans.",
            f"Of their home purchase loans of {high['year']}, {percent(high)} are expected to fall "
            f"90 days behind, against {percent(low)}.",
            f"{high['scope']}. Against: {low['scope']}",
        )


def vintages(figures: Figures) -> Iterator[Finding]:
    rows = figures.sound(series.DEFAULTS_BY_VINTAGE, channel=words.ALL_LOADED, purpose="purchase")
    if rows.is_empty():
        return
    last = rows.row(-1, named=True)
    worst = rows.filter(scope=last["scope"]).sort("value", "year").row(-1, named=True)
    if direction(worst, last) > 0:
        yield Finding(
            f"Of the years in these files, {worst['year']} made the loans that defaulted most.",
            f"Of its home purchase loans, {worst['value']:.1%} fell 180 days behind. Of those of "
            f"{last['year']}, the last year that is old enough to judge, {last['value']:.1%} have.",
            last["scope"],
        )


def _largest_cause(figures: Figures, now: Row, before: Row) -> str:
    parts = figures.sound(
        series.CHANGE_BY_FACTOR, measure=now["measure"], purpose=now["purpose"], year=now["year"]
    )
    change = now["value"] - before["value"]
    is_its_split = parts.height and abs(float(parts["value"].sum()) - change) < _SPLIT_TOLERANCE
    if now["basis"] != words.LOAN_FILES or not is_its_split:
        return ""
    factor, part = parts.sort(pl.col("value") * change).select("factor", "value").row(-1)
    points = MEASURES[now["measure"]].points(part)
    cause = wording.FACTORS[factor].lower()
    return f" The largest part of the change, {points} points, came from {cause}."


def _hcai_line(figures: Figures) -> pl.DataFrame:
    """By quarter, unless the years reach later."""
    quarters, years = (
        figures.main_line(words.HCAI, view)
        for view in (series.AVAILABILITY_BY_QUARTER, series.AVAILABILITY_BY_YEAR)
    )
    reaches_later = max(years["year"], default=0) > max(quarters["year"], default=0)
    return years if reaches_later else quarters
