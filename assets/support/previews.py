"""A few rows of each asset, and a chart of its headline figure, for the UI."""

from collections.abc import Mapping
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import dagster as dg
import polars as pl

from mortgage_risk.store.parts import Stored

_ROWS, _BAR = 5, 40


class _MainLine(NamedTuple):
    title: str
    value: str
    where: Mapping[str, str]
    format: str = "{:.2%}"


def _index(channel: str) -> _MainLine:
    rows = {"channel": channel, "lookup": "published", "scenario": "weighted"}
    return _MainLine("Credit availability (HCAI)", "total_risk", rows)


def _stressed(segment: str) -> _MainLine:
    rows = {"segment": segment, "purpose": "purchase"}
    return _MainLine("Stressed default, purchases", "rate", rows)


_MAIN_LINES = {
    "hcai": _index("all"),
    "hcai_by_year": _index("all"),
    "nsmo_hcai": _index("market"),
    "stressed_default": _stressed("all"),
    "nsmo_stressed_default": _stressed("market"),
    "local_risk": _MainLine(
        "Shock CLTV, purchases", "shock_cltv", {"area": "US", "purpose": "purchase"}, "{:.0f}%"
    ),
    "outstanding_risk": _MainLine(
        "Outstanding default risk", "default_probability", {"investor": "all", "basis": "published"}
    ),
    "denials": _MainLine(
        "Denial rate, all purposes",
        "observed_denial_rate",
        dict.fromkeys(("race", "channel", "purpose"), "all"),
    ),
}


def previews(stored: Stored) -> dict[str, Any]:
    table = stored.table
    first = Stored(table, stored.parts[:1]).scan().head(_ROWS)
    plain = [name for name, dtype in table.schema.items() if not dtype.is_nested()]
    rows = first.select(pl.col(plain).cast(pl.String)).collect().to_dicts()
    shown: dict[str, Any] = {}
    if rows:
        schema = dg.TableSchema([dg.TableColumn(name) for name in plain])
        shown["preview"] = dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)
    if (line := _MAIN_LINES.get(table.name)) and (bars := _bars(line, stored.read())):
        shown["chart"] = dg.MetadataValue.md("\n".join([line.title, "```", *bars, "```"]))
    return shown


def _bars(line: _MainLine, table: pl.DataFrame) -> list[str]:
    """A bar for each period, under a heading wherever the scope changes."""
    period = "quarter" if "quarter" in table else "year"
    own = table.remove("overflow") if "overflow" in table else table
    given = own.filter(**line.where).drop_nulls(line.value).sort(period)
    rows, lines = given.select("scope", period, line.value).rows(), []
    top = max((value for _, _, value in rows), default=0) or 1
    for scope, in_scope in groupby(rows, itemgetter(0)):
        lines.append(" ".join(scope.replace("`", "'").split()))  # a source's name stays text
        lines += (
            f"{when} {line.format.format(value):>6} " + "█" * round(_BAR * value / top)
            for _, when, value in in_scope
        )
    return lines
