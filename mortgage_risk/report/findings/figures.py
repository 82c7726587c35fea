"""The figures that may become a finding, and the comparisons that a finding may make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from mortgage_risk.report.findings.ranking import direction
from mortgage_risk.report.headlines import MEASURES, Headline, Row
from mortgage_risk.report.method import Method
from mortgage_risk.report.slices import Slices
from mortgage_risk.store.rows import Read
from mortgage_risk.store.views import View


@dataclass(frozen=True)
class Figures:
    read: Read
    leads: Mapping[str, Headline]  # by measure
    slices: Slices

    @cached_property
    def method(self) -> Method:
        return Method.of(self.read)

    def sound(self, view: View, **where: object) -> pl.DataFrame:
        """The given figures of whole periods, from the earliest."""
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

    def like(self, row: Row, view: View, **where: object) -> pl.DataFrame:
        """The earlier years' figures that a row may be compared with."""
        same = {name: row[name] for name in ("measure", "basis", "channel", "purpose", "scope")}
        earlier = (pl.col("year") < row["year"]) & pl.col("value").is_not_null()
        return self.read(view).filter(earlier, **same, **where).sort("year", "period")


def last_year(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("year") == pl.col("year").max())


def year_before(now: Row, earlier: pl.DataFrame) -> Row | None:
    return next(earlier.filter(year=now["year"] - 1).iter_rows(named=True), None)


def extremes(rows: pl.DataFrame) -> tuple[Row, Row] | None:
    """The lowest and the highest, if their intervals are apart."""
    ranked = rows.sort("value").to_dicts()
    return (ranked[0], ranked[-1]) if ranked and direction(ranked[-1], ranked[0]) else None


def share_of(some: Sequence[Row], every: pl.DataFrame) -> float:
    """Of the loans."""
    return min(float(sum(row["loans"] for row in some) / every["loans"].sum()), 1)


def percent(row: Row) -> str:
    return MEASURES[row["measure"]].percent(row["value"])
