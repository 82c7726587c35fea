"""The figures that may become a finding, and the comparisons that a finding may make."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from mortgage_risk.report.headlines import MEASURES, Headline, Row
from mortgage_risk.report.slices import Slices
from mortgage_risk.store.rows import Read
from mortgage_risk.store.views import View


@dataclass(frozen=True)
class Finding:
    claim: str
    evidence: str
    scope: str
    assumptions: str = ""  # a sentence that names them


@dataclass(frozen=True)
class Figures:
    read: Read
    leads: Mapping[str, Headline]  # by measure
    slices: Slices

    def sound(self, view: View, **where: object) -> pl.DataFrame:
        """The rows that may become a finding, from the earliest."""
        rows = self.read(view).filter("complete", pl.col("value").is_not_null(), **where)
        return rows.sort("year", "period")

    def main_line(self, measure: str, view: View, **where: object) -> pl.DataFrame:
        """Those of the series that the headline is from."""
        lead = self.leads[measure].row if measure in self.leads else {}
        return self.recent(measure, view, **where).filter(channel=lead.get("channel", ""))

    def recent(self, measure: str, view: View, **where: object) -> pl.DataFrame:
        """Those from the headline's data, if they end at most a year before it."""
        if measure not in self.leads:
            return view.empty()
        lead = self.leads[measure].row
        rows = self.sound(view, measure=measure, basis=lead["basis"], **where)
        return rows.filter(pl.col("year").max().over("channel") >= lead["year"] - 1)


def last_year(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("year") == pl.col("year").max())


def with_year_before(rows: pl.DataFrame) -> tuple[Row, Row | None]:
    now = rows.row(-1, named=True)
    before = rows.filter(period=f"{now['year'] - 1}{now['period'][4:]}", scope=now["scope"])
    return now, next(before.iter_rows(named=True), None)


def direction(one: Row, other: Row) -> int:
    """1 if the first is above the second beyond doubt, -1 if it is below, and 0 otherwise."""
    return int(one["low"] > other["high"]) - int(one["high"] < other["low"])


def extremes(rows: pl.DataFrame) -> tuple[Row, Row] | None:
    """The lowest and the highest, if their intervals are apart."""
    ranked = rows.sort("value").to_dicts()
    return (ranked[0], ranked[-1]) if ranked and direction(ranked[-1], ranked[0]) else None


def against(now: Row, before: Row | None) -> str:
    if not before:
        return ""
    earlier = f"{percent(before)} a year earlier"
    phrases = {1: f", up from {earlier}", -1: f", down from {earlier}"}
    return phrases.get(direction(now, before), f", against {earlier} (the intervals overlap)")


def percent(row: Row) -> str:
    return MEASURES[row["measure"]].percent(row["value"])


def is_rare(row: Row) -> bool:
    """Whether "one in so many" says it well."""
    return bool(0.005 <= row["value"] <= 0.2)


def one_in(row: Row, noun: str) -> str:
    share = row["value"]
    if is_rare(row):
        return f"About one {noun} in {1 / share:.0f}"
    return f"About {share:.0%} of {noun}s"
