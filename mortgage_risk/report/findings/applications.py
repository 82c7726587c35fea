"""Findings on denials and on access to credit."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.measures.access.breakdown_tables import DENIAL_REASON_SHARES
from mortgage_risk.report import wording
from mortgage_risk.report.findings.figures import (
    Figures,
    Finding,
    against,
    extremes,
    is_rare,
    last_year,
    one_in,
    percent,
    with_year_before,
)
from mortgage_risk.report.headlines import MEASURES
from mortgage_risk.report.sections.applications import REASONS
from mortgage_risk.summary import series
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.vocabulary.phrases import capitalized

_NO_TEST = "The records have no credit score, so this is no test of discrimination."


def access(figures: Figures) -> Iterator[Finding]:
    everyone = {"race": "all", "purpose": "all"}
    rows = figures.main_line(words.REAL_DENIAL_RATE, series.ACCESS_BY_RACE, **everyone)
    if rows.is_empty():
        return
    denied = rows.row(-1, named=True)
    served = figures.sound(
        series.ACCESS_BY_RACE,
        measure=words.DOPR,
        assumption_broken=False,
        **{name: denied[name] for name in ("basis", "channel", "year", *everyone)},
    )
    reach = "".join(
        f" Of all such consumers who wanted a mortgage, {percent(row)} got one."
        for row in served.to_dicts()
    )
    yield Finding(
        f"About {denied['value']:.0%} of applicants with weak credit were denied in "
        f"{denied['year']}.",
        f"The interval is {MEASURES[denied['measure']].interval(denied)}.{reach}",
        denied["scope"],
    )


def denials(figures: Figures) -> Iterator[Finding]:
    rows = figures.main_line(words.DENIAL_RATE, series.DENIALS_BY_RACE, race="all", purpose="all")
    if rows.height:
        now, before = with_year_before(rows)
        yield Finding(
            f"{one_in(now, 'application')} {'was' if is_rare(now) else 'were'} denied.",
            f"Of the {now['loans']:,} applications decided in {now['year']}, {percent(now)} were "
            f"denied{against(now, before)}.",
            now["scope"],
        )


def denials_by_race(figures: Figures) -> Iterator[Finding]:
    rows = last_year(figures.main_line(words.DENIAL_RATE, series.DENIALS_BY_RACE))
    # Within one purpose, since purposes are denied at very different rates.
    applications = rows.filter(pl.col("purpose") != "all", race="all").sort("loans", "purpose")
    for purpose in applications["purpose"].tail(1):
        races = rows.filter(~pl.col("race").is_in(["all", "other"]), purpose=purpose)
        if ends := extremes(races):
            low, high = ends
            most, least = (wording.RACES[row["race"]] for row in (high, low))
            yield Finding(
                f"{most} applicants were denied more often than {least} applicants.",
                f"Of their {wording.PURPOSES[purpose].lower()} applications in {high['year']}, "
                f"{percent(high)} were denied, against {percent(low)}. {_NO_TEST}",
                high["scope"],
            )


def denials_by_purpose(figures: Figures) -> Iterator[Finding]:
    rows = last_year(figures.main_line(words.DENIAL_RATE, series.DENIALS_BY_RACE, race="all"))
    if ends := extremes(rows.filter(~pl.col("purpose").is_in(["all", "other"]))):
        low, high = ends
        most, least = (wording.PURPOSES[row["purpose"]].lower() for row in (high, low))
        yield Finding(
            f"{capitalized(most)} applications were denied more often than {least} applications.",
            f"In {high['year']}, the denial rates were {percent(high)} and {percent(low)}.",
            high["scope"],
        )


def denial_reasons(figures: Figures) -> Iterator[Finding]:
    shares = figures.read(DENIAL_REASON_SHARES).filter(channel="all", purpose="all")
    ranked = last_year(shares).drop_nulls("share").sort("share", descending=True)
    if ranked.height < 2:
        return
    first, second = ranked.head(2).to_dicts()
    if first["reason"] != "other" and first["share"] > second["share"]:
        yield Finding(
            f"The commonest reason for denial was “{REASONS[first['reason']].lower()}”.",
            f"It was cited in {first['share']:.0%} of the denials of {first['year']} that gave a "
            f"reason, ahead of “{REASONS[second['reason']].lower()}” in {second['share']:.0%}.",
            first["scope"],
        )
