"""Findings on the risk of new loans, and on the defaults that followed."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.report import wording
from mortgage_risk.report.caveats import riskiest_loans_caveat
from mortgage_risk.report.findings.figures import (
    Figures,
    extremes,
    last_year,
    percent,
    share_of,
    year_before,
)
from mortgage_risk.report.findings.ranking import Contrast, Finding, direction
from mortgage_risk.report.findings.trends import Trend
from mortgage_risk.report.headlines import MEASURES, Row
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.sections.stressed_default import PANDEMIC_VINTAGES
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.vocabulary.phrases import capitalized, years_in_words

_CHANNELS = {
    words.FANNIE_FREDDIE: "Fannie Mae and Freddie Mac",
    "government": "government-insured",
    "private": "portfolio and private-label",
}
_OMITTED = "The files omit many of that time's riskiest loans."
_EARLY_MONTHS, _YEARS_OF_NEWS = 24, 4
_SPLIT_TOLERANCE = 0.0005  # between a change and the sum of its parts, which are of all the loans


def availability(figures: Figures) -> Iterator[Finding]:
    if lead := figures.leads.get(words.HCAI):
        views = series.AVAILABILITY_BY_YEAR, series.AVAILABILITY_BY_QUARTER
        yield Trend.of(lead, *(figures.like(lead.row, view) for view in views)).finding(
            "The risk of new loans",
            "Of the home purchase loans of {period}, {value} are expected to fall 90 days "
            "behind{against}.",
            lead.measure.figure,
            on_eras=_on_eras(figures),
        )


def stressed(figures: Figures) -> Iterator[Finding]:
    if lead := figures.leads.get(words.STRESSED_RATE):
        trend = Trend.of(lead, figures.like(lead.row, series.STRESSED_BY_YEAR))
        yield trend.finding(
            "The risk of default in another crisis",
            f"A repeat of {figures.method.crisis_in_brief} would put {{value}} of the "
            f"{lead.purpose} loans of {{period}} at least 180 days behind{{against}}."
            f"{_largest_cause(figures, trend.now, trend.before)}",
            lead.measure.figure,
            on_eras=_on_eras(figures),
        )


def shock(figures: Figures) -> Iterator[Finding]:
    if lead := figures.leads.get(words.SHOCK_CLTV):
        yield Trend.of(lead, figures.like(lead.row, series.RISK_BY_PLACE, place="US")).finding(
            f"The {lead.purpose} loans' loan-to-value after a price shock",
            f"After {figures.method.shock_in_brief}, the original balance of the {lead.purpose} "
            "loans of {period} would be {value} of the home's value{against}."
            + _shock_defaults(figures, lead.row),
            lead.measure.figure,
            on_eras=_on_eras(figures),
        )


def _shock_defaults(figures: Figures, ratio: Row) -> str:
    """A record ratio need not mean record defaults, since borrowers' credit differs too."""
    same = {name: ratio[name] for name in ("basis", "channel", "purpose", "period")}
    rates = figures.read(series.RISK_BY_PLACE).filter(measure=words.SHOCK_RATE, place="US", **same)
    for now in rates.drop_nulls("value").to_dicts():
        earlier = figures.like(now, series.RISK_BY_PLACE, place="US")
        for year, worst in earlier.top_k(1, by="value")["year", "value"].rows():
            return f" {now['value']:.1%} would then default, against {worst:.1%} in {year}."
    return ""


def channels(figures: Figures) -> Iterator[Finding]:
    latest = last_year(figures.recent(words.HCAI, series.AVAILABILITY_BY_YEAR))
    rows = latest.filter(pl.col("channel").is_in(_CHANNELS))
    if ends := extremes(rows):
        low, high = ends
        names = dict(_CHANNELS)
        if high["basis"] == words.LOAN_FILES:
            names[words.FANNIE_FREDDIE] = Inputs.of_folder(figures.read).enterprises
        riskier, safer = (names[row["channel"]] for row in (high, low))
        yield Finding(
            f"{capitalized(riskier)} loans are riskier than {safer} loans.",
            f"Of their home purchase loans of {high['year']}, {percent(high)} are expected to fall "
            f"90 days behind, against {percent(low)}.",
            f"{high['scope']}. Against: {low['scope']}",
            "hcai",
            Contrast(high, low, reach=share_of(ends, rows)),
        )


def worst_vintage(figures: Figures) -> Iterator[Finding]:
    rows = _vintages(figures).filter("complete")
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
            "vintage_defaults",
            Contrast(worst, last, reach=share_of([worst, last], _vintages(figures))),
        )


def pandemic_vintages(figures: Figures) -> Iterator[Finding]:
    """Defaults so far can only grow, so they may be called higher than a lifetime's."""
    rows, is_exposed = _vintages(figures), pl.col("year").is_in(PANDEMIC_VINTAGES)
    older = rows.filter("complete", pl.col("year").is_between(2009, PANDEMIC_VINTAGES[0] - 1))
    if older.is_empty():
        return
    older = older.filter(scope=older["scope"][-1])
    most = older.sort("value").row(-1, named=True)
    exposed = rows.filter(is_exposed, scope=most["scope"]).sort("value").to_dicts()
    if higher := [row for row in exposed if direction(row, most) > 0]:
        yield Finding(
            f"Loans of {years_in_words([row['year'] for row in higher])} have defaulted more than "
            f"those of {years_in_words(older['year'])}, probably because of the pandemic.",
            f"Of the home purchase loans of {wording.period_in_words(higher[-1]['period'])}, "
            f"{higher[-1]['value']:.1%} have fallen 180 days behind, against at most "
            f"{most['value']:.1%} of those older ones. {figures.method.forbearance}",
            most["scope"],
            "vintage_defaults",
            Contrast(higher[-1], most, reach=share_of([*higher, *older.to_dicts()], rows)),
        )


def early_defaults(figures: Figures) -> Iterator[Finding]:
    """The newest vintage that has reached the age, against the others when they were as old."""
    at_age = {"measure": words.DEFAULT_BY_AGE, "purpose": "all", "age_months": _EARLY_MONTHS}
    rows = figures.sound(series.CURVES_BY_VINTAGE, channel=words.ALL_LOADED, **at_age)
    if rows.is_empty():
        return
    now = rows.row(-1, named=True)
    earlier = rows.filter(pl.col("year") < now["year"], scope=now["scope"])
    lead = figures.leads.get(words.STRESSED_RATE)
    if earlier.is_empty() or (lead and now["year"] < lead.row["year"] - _YEARS_OF_NEWS):
        return
    worst = earlier.sort("value", "year").row(-1, named=True)
    # By this age, only these can have fallen 180 days behind in forbearance.
    is_exposed = {now["year"], now["year"] - 1, worst["year"]} & set(range(2018, 2022))
    yield Trend(now, earlier, year_before(now, earlier), 2).finding(
        "The rate of early default",
        f"Of the loans of {{period}}, {{value}} defaulted within {_EARLY_MONTHS} months"
        f"{{against}}. The highest before was {worst['value']:.2%}, for those of {worst['year']}."
        f"{f' {figures.method.forbearance}' if is_exposed else ''}",
        "vintage_curves",
    )


def _vintages(figures: Figures) -> pl.DataFrame:
    rows = figures.read(series.DEFAULTS_BY_VINTAGE).drop_nulls("value")
    return rows.filter(channel=words.ALL_LOADED, purpose="purchase").sort("year")


def _on_eras(figures: Figures) -> str:
    return _OMITTED if riskiest_loans_caveat(figures.read) else ""


def _largest_cause(figures: Figures, now: Row, before: Row | None) -> str:
    if not before or not direction(now, before) or now["basis"] != words.LOAN_FILES:
        return ""
    parts = figures.read(series.CHANGE_BY_FACTOR).drop_nulls("value")
    parts = parts.filter(measure=now["measure"], purpose=now["purpose"], year=now["year"])
    change = now["value"] - before["value"]
    if parts.is_empty() or abs(float(parts["value"].sum()) - change) >= _SPLIT_TOLERANCE:
        return ""
    factor, part = parts.sort(pl.col("value") * change).select("factor", "value").row(-1)
    points = MEASURES[now["measure"]].points(part)
    cause = wording.FACTORS[factor].lower()
    return f" The largest part of the change, {points} points, came from {cause}."
