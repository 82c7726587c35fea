"""What an asset's page shows of its table: the latest rows or figures, and the files behind it."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import dagster as dg
import polars as pl

from mortgage_risk.sources.tables import FILE_TABLES
from mortgage_risk.store.manifests import LakeContents
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.store.schema import HeadlineFigure, Table

# Dagster stores an event three times, so each of these is kept small.
_ROWS, _SERIES, _FILES, _CHARACTERS, _BAR = 3, 16, 6, 30, 25
_FORMATS = {"fraction": "{:.2%}", "percent": "{:.1f}%", "dollars": "${:,.0f}"}
# The columns that a figure must not be read without, and how each is worded.
_CAVEATS = {
    "scope": "{}.",
    "part_year": "Only {} of the year.",
    "assumption_broken": "DAPR is above 1, which the model rules out.",
    "withheld": "Withheld, as {}.",
}


class _MainLine(NamedTuple):
    title: str
    figure: HeadlineFigure


def _line(title: str, value: str, period: str = "year", **where: str) -> _MainLine:
    return _MainLine(title, HeadlineFigure(value, period, tuple(where), tuple(where.items())))


def _index(channel: str, period: str = "year") -> _MainLine:
    rows = {"channel": channel, "lookup": "published", "scenario": "weighted"}
    return _line("Credit availability (HCAI)", "total_risk", period, **rows)


def _stressed(segment: str) -> _MainLine:
    return _line("Stressed default, purchases", "rate", segment=segment, purpose="purchase")


_MAIN_LINES = {
    "hcai": _index("all", "quarter"),
    "hcai_by_year": _index("all"),
    "nsmo_hcai": _index("market"),
    "stressed_default": _stressed("all"),
    "nsmo_stressed_default": _stressed("market"),
    "local_risk": _line("Shock CLTV, purchases", "shock_cltv", area="US", purpose="purchase"),
    "outstanding_risk": _line(
        *("Outstanding default risk", "default_probability", "quarter"),
        investor="all",
        basis="published",
    ),
    "denials": _line(
        *("Denial rate, all purposes", "observed_denial_rate"),
        race="all",
        channel="all",
        purpose="all",
    ),
}


def previews(stored: Stored) -> dict[str, Any]:
    """Return a headline table's latest figures and chart, or any other table's last rows."""
    if not stored.rows:
        return {}
    table, line = stored.table, _MAIN_LINES.get(stored.table.name)
    figure = table.headline or (line.figure if line else None)
    if figure is None or (latest := _latest(stored, figure)).is_empty():
        return {"last rows": dg.MetadataValue.md(_last_rows(stored))}
    shown = _with_notes(table, figure, latest)
    if line and (bars := list(_bars(stored, line.figure))):
        shown["chart"] = dg.MetadataValue.md("\n".join([line.title, "```", *bars, "```"]))
    return shown


def input_files(table: Table, made_from: list[str], contents: LakeContents) -> dict[str, Any]:
    """Return the files that a headline table's inputs were made from, by what was read in them."""
    if not (table.headline or table.name in _MAIN_LINES):
        return {}
    upstream = list(made_from)
    for asset in upstream:
        # `sources` rests on every file, but it only lists them.
        if asset != SOURCES.asset and (manifest := contents.manifest_of(asset)):
            upstream += (name for name in manifest.made_from if name not in upstream)
    raw_file = _raw_file_by_path(contents)
    rows = []
    for read in (one for one in FILE_TABLES if one.asset in upstream):
        # A part's key is its file's path, which can come after a shard or a year.
        keys = contents.stored(read).keys
        found = (raw_file.get(key) or raw_file.get(key.partition(" ")[2]) for key in keys)
        if files := sorted(set(filter(None, found))):
            more = f" and {len(files) - _FILES} more" if len(files) > _FILES else ""
            rows.append({"read into": read.asset, "files": ", ".join(files[:_FILES]) + more})
    return {"input files": _as_table(pl.DataFrame(rows))} if rows else {}


def _raw_file_by_path(contents: LakeContents) -> dict[str, str]:
    sources = contents.stored(SOURCES)
    is_whole = all(part.is_whole() for part in sources.parts)
    return dict(sources.read().select("path", "file").rows()) if is_whole else {}


def _rows_of(stored: Stored, figure: HeadlineFigure) -> pl.DataFrame:
    """Return a figure's rows from the earliest, without the periods of a few stray loans."""
    rows = stored.scan().filter(True, **dict(figure.where))
    own = rows.remove("overflow") if "overflow" in stored.table.schema else rows
    return own.sort(figure.period, maintain_order=True).collect()


def _format(table: Table, figure: HeadlineFigure) -> str:
    unit = next(column.unit for column in table.columns if column.name == figure.value)
    return _FORMATS.get(unit, "{:,.4g}")


def _latest(stored: Stored, figure: HeadlineFigure) -> pl.DataFrame:
    """Return each series' last figure. One that has none shows why its last was withheld."""
    rows = _rows_of(stored, figure).sort(pl.col(figure.value).is_not_null(), maintain_order=True)
    last = rows.unique(figure.series, keep="last") if figure.series else rows.tail(1)
    order = [pl.col(figure.value).is_null(), pl.col(figure.period), *figure.series]
    descending = [False, True, *(False for _ in figure.series)]
    return last.sort(order, descending=descending, nulls_last=True).head(_SERIES)


def _with_notes(table: Table, figure: HeadlineFigure, rows: pl.DataFrame) -> dict[str, Any]:
    """Return rounded figures, and their caveats as notes, which a column is too narrow for."""
    shown = _format(table, figure).format
    caveats = [
        " ".join(wording.format(row[name]) for name, wording in _CAVEATS.items() if row.get(name))
        for row in rows.to_dicts()
    ]
    notes = {text: f"[{number}]" for number, text in enumerate(dict.fromkeys(caveats), 1)}
    values = ["withheld" if value is None else shown(value) for value in rows[figure.value]]
    figures = rows.select(
        pl.col(figure.period).cast(pl.String).fill_null("all"),
        *figure.series,
        pl.Series(figure.value, values),
        note=pl.Series([notes[text] for text in caveats]),
    )
    texts = pl.DataFrame({"note": [*notes.values()], "text": [*notes]})
    return {"latest figures": _as_table(figures), "notes": _as_table(texts)}


def _bars(stored: Stored, figure: HeadlineFigure) -> Iterator[str]:
    """Yield a bar for each period, under a heading wherever the scope changes."""
    given = _rows_of(stored, figure).drop_nulls(figure.value)
    rows, shown = (
        given.select("scope", figure.period, figure.value).rows(),
        _format(stored.table, figure),
    )
    top = max((value for _, _, value in rows), default=0) or 1
    for scope, in_scope in groupby(rows, itemgetter(0)):
        yield _plain(scope)
        for _, when, value in in_scope:
            yield f"{when} {shown.format(value):>6} " + "█" * round(_BAR * value / top)


def _last_rows(stored: Stored) -> str:
    """Return a few rows in Markdown, which takes a fraction of the room of Dagster's tables."""
    last = Stored(stored.table, (max(stored.parts, key=lambda part: part.key),))
    rows = last.scan().select(~pl.selectors.nested()).tail(_ROWS).collect()
    names = [name for name in rows.columns if rows[name].count()]
    lines = [names, ["-"] * len(names), *(map(_cell, row) for row in rows.select(names).rows())]
    return "\n".join(f"|{'|'.join(line)}|" for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    if isinstance(value, str) and (text := _plain(value).replace("|", "¦")):
        return f"`{text[:_CHARACTERS]}{'…' * (len(text) > _CHARACTERS)}`"
    return "" if value is None else str(value).strip()


def _plain(text: str) -> str:
    """Return a user's text in a form that stays text between backticks."""
    return " ".join(text.replace("`", "'").split())


def _as_table(rows: pl.DataFrame) -> dg.MetadataValue[Any]:
    records = [dg.TableRecord(row) for row in rows.cast(pl.String).to_dicts()]
    return dg.MetadataValue.table(records, dg.TableSchema(list(map(dg.TableColumn, rows.columns))))
