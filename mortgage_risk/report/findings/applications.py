"""Findings on denials and on access to credit."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from mortgage_risk.measures.access.breakdown_tables import DENIAL_REASON_SHARES
from mortgage_risk.report import wording
from mortgage_risk.report.caveats import loaded_loans
from mortgage_risk.report.findings.figures import Figures, extremes, last_year, percent, share_of
from mortgage_risk.report.findings.ranking import Contrast, Finding, direction
from mortgage_risk.report.findings.trends import Trend
from mortgage_risk.report.headlines import Row, Whose
from mortgage_risk.report.sections.applications import REASONS
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.vocabulary.phrases import capitalized, in_words

_NO_TEST = "The records have no credit score, so this is no test of discrimination."
_REFERENCE_RACE = "white"


def access(figures: Figures) -> Iterator[Finding]:
    if lead := figures.leads.get(words.REAL_DENIAL_RATE):
        served = figures.sound(
            series.ACCESS_BY_RACE,
            measure=words.DOPR,
            race="all",
            assumption_broken=False,
            **{name: lead.row[name] for name in ("basis", "channel", "year", "purpose")},
        )
        found = Trend.of(lead, figures.like(lead.row, series.ACCESS_BY_RACE, race="all")).finding(
            "The denial rate of applicants with weak credit",
            "In {period}, {value} of them were denied{against}."
            + "".join(
                f" Of all such consumers who wanted a mortgage, {percent(row)} got one."
                for row in served.to_dicts()
            ),
            lead.measure.figure,
            _reach(figures, lead.row),
        )
        yield _of_whom(found, lead.whose)


def denials(figures: Figures) -> Iterator[Finding]:
    if lead := figures.leads.get(words.DENIAL_RATE):
        purchases = _latest_denials(figures).filter(race="all", purpose="purchase").to_dicts()
        found = Trend.of(lead, figures.like(lead.row, series.DENIALS_BY_RACE, race="all")).finding(
            "The denial rate",
            f"Of the {lead.row['loans']:,} applications decided in {{period}}, {{value}} were "
            f"denied{{against}}. That counts every purpose, {figures.method.denials}."
            + "".join(f" For home purchases it is {percent(row)}." for row in purchases),
            lead.measure.figure,
            _reach(figures, lead.row),
        )
        yield _of_whom(found, lead.whose)


def denials_by_race(figures: Figures) -> Iterator[Finding]:
    """Within the commonest purpose, since purposes are denied at very different rates."""
    rows = _latest_denials(figures)
    purposes = rows.filter(pl.col("purpose") != "all", race="all").sort("loans", "purpose")
    everyone = purposes.tail(1)
    races = rows.join(everyone, on="purpose", how="semi").sort("value", "race").reverse()
    others = races.filter(~pl.col("race").is_in(["all", "other", _REFERENCE_RACE])).to_dicts()
    for white in races.filter(race=_REFERENCE_RACE).to_dicts():
        higher, lower = ([row for row in others if direction(row, white) == n] for n in (1, -1))
        if not (named := higher or lower[::-1]):
            return
        rates = in_words(f"{percent(row)} for {wording.RACES[row['race']]}" for row in others)
        found = Finding(
            f"{in_words(wording.RACES[row['race']] for row in named)} applicants were denied "
            f"{'more' if higher else 'less'} often than White applicants.",
            f"On {wording.PURPOSES[white['purpose']].lower()} applications of {white['year']}, "
            f"{figures.method.denials}, the rate was {rates} applicants, against "
            f"{percent(white)}. {_NO_TEST}",
            white["scope"],
            "denials",
            Contrast(
                named[0], white, reach=_reach(figures, white) * share_of([*named, white], everyone)
            ),
        )
        yield _of_whom(found, Whose.of(figures.read, white["year"]))


def denials_by_purpose(figures: Figures) -> Iterator[Finding]:
    rows = _latest_denials(figures).filter(race="all")
    if ends := extremes(rows.filter(~pl.col("purpose").is_in(["all", "other"]))):
        low, high = ends
        most, least = (wording.PURPOSES[row["purpose"]].lower() for row in (high, low))
        share = share_of(ends, rows.filter(purpose="all"))
        found = Finding(
            f"{capitalized(most)} applications were denied more often than {least} applications.",
            f"In {high['year']}, the denial rates were {percent(high)} and {percent(low)}, "
            f"{figures.method.denials}.",
            high["scope"],
            "denials",
            Contrast(high, low, reach=_reach(figures, high) * share),
        )
        yield _of_whom(found, Whose.of(figures.read, high["year"]))


def denial_reasons(figures: Figures) -> Iterator[Finding]:
    shares = figures.read(DENIAL_REASON_SHARES).filter(channel="all", purpose="all")
    ranked = last_year(shares).drop_nulls("share").sort("share", descending=True)
    if ranked.height < 2:
        return
    share = pl.col("share")
    margin = 1.96 * (share * (1 - share) / pl.col("explained")).sqrt()
    first, second = (
        ranked.head(2).with_columns(value=share, low=share - margin, high=share + margin).to_dicts()
    )
    if first["reason"] != "other" and direction(first, second):
        found = Finding(
            f"The commonest reason for denial was “{REASONS[first['reason']].lower()}”.",
            f"It was cited in {first['share']:.0%} of the denials of {first['year']} that gave a "
            f"reason, ahead of “{REASONS[second['reason']].lower()}” in {second['share']:.0%}.",
            first["scope"],
            "denials",
        )
        yield _of_whom(found, Whose.of(figures.read, first["year"]))


def _of_whom(finding: Finding, whose: Whose) -> Finding:
    """A claim is often read without its scope, so it opens with any limit."""
    return replace(
        finding,
        claim=": ".join(filter(None, (capitalized(whose.label), finding.claim))),
        evidence=f"{finding.evidence} {whose.sentence}".strip(),
    )


def _latest_denials(figures: Figures) -> pl.DataFrame:
    return last_year(figures.main_line(words.DENIAL_RATE, series.DENIALS_BY_RACE))


def _reach(figures: Figures, row: Row) -> float:
    """Applications that are not the nation's count by their share of the loaded records."""
    if row["national"]:
        return 1
    decided = figures.read(series.DENIALS_BY_RACE).filter(
        channel=words.ALL_LOADED, race="all", purpose="all"
    )
    applications = max(int(decided["loans"].sum()), 1)
    return applications / (applications + int(loaded_loans(figures.read)["loans"].sum()))
