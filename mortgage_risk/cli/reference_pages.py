"""Writes the manual's reference pages from the declarations, for `make docs`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.report.glossary import TERMS
from mortgage_risk.report.method import Method
from mortgage_risk.results.catalog import PUBLISHED
from mortgage_risk.store.database import published_columns
from mortgage_risk.store.provenance import SIMULATED
from mortgage_risk.store.schema import Column
from mortgage_risk.summary.latest import LATEST, VIEWS
from mortgage_risk.summary.series import SERIES

_GENERATED = "<!-- Written by `make docs` from the declarations in the code. -->"


def pages() -> dict[str, str]:
    lines = {
        "data-dictionary.md": _dictionary(),
        "summary-views.md": _summary_views(),
        "settings.md": _settings(),
        "glossary.md": _glossary(),
    }
    return {name: "\n".join([_GENERATED, *page]).rstrip() + "\n" for name, page in lines.items()}


def _dictionary() -> Iterator[str]:
    yield "# Data dictionary\n"
    yield (
        "The tables of `mortgage_risk.duckdb`. Rates, shares and losses are fractions; LTV, DTI "
        "and note rates are percent. The same text is in the file, as comments. For the main "
        "figures, start with the [summary views](summary-views.md).\n"
    )
    yield f"Each table of results also has a `simulated` column. {SIMULATED.meaning}\n"
    yield " · ".join(f"[{table.name}](#{table.name})" for table in PUBLISHED) + "\n"
    for table in PUBLISHED:
        key = ", ".join(f"`{name}`" for name in table.key)
        yield f"## {table.name}\n\n{table.meaning}\n\nOne row for each {key}.\n"
        columns = (column for column in published_columns(table) if column is not SIMULATED)
        yield from _columns(columns)


def _summary_views() -> Iterator[str]:
    yield "# The summary views\n"
    yield (
        "The schema `summary` of `mortgage_risk.duckdb` holds the figures that most analysts need, "
        "under one set of names. Every figure is a fraction, in a column called `value`, with its "
        "interval and scope beside it. [Queries](queries.md) has examples, and the "
        "[data dictionary](data-dictionary.md) has the tables from which the views are drawn.\n"
    )
    yield (
        "The intervals of the HCAI, the stressed default rate and the access rates are the "
        "tables' own. Those of the denial, actual default and accept rates are Wilson's 95% "
        "intervals. A period that holds only a few stray loans from another period's file is left "
        "out.\n"
    )
    shared = [column for column in LATEST.columns if all(column in view.columns for view in VIEWS)]
    yield "## The columns of every view\n"
    yield from _columns(shared)
    for view in (LATEST, *SERIES):
        yield f"## summary.{view.name}\n\n{view.meaning}\n"
        if own := [column for column in view.columns if column not in shared]:
            yield from _columns(own)


def _glossary() -> Iterator[str]:
    yield "# Glossary\n"
    rows = ((term.title, f"{term.meaning(Method())} {term.in_tables}".strip()) for term in TERMS)
    yield from _table(("Term", "Meaning"), rows)


def _columns(columns: Iterable[Column]) -> Iterator[str]:
    rows = ((f"`{column.name}`", column.type, column.comment) for column in columns)
    yield from _table(("Column", "Type", "Meaning"), rows)


def _settings() -> Iterator[str]:
    yield "# Settings\n"
    yield (
        "Put any of these in `settings.toml` in the data folder. An unknown key or a value out of "
        "range is an error. The `about` table records those that a file was built with. A changed "
        "setting is [shown beside the figures](evidence.md#changed-settings) that it bears on, and "
        "the run says if the data cannot honor it.\n"
    )
    yield "```toml\n[imputation]\nimputations = 10\n\n[shock]\ntrend_end_year = 2018\n```\n"
    for name, section in Settings():
        yield f"## [{name}]\n"
        rows = (
            (
                f"`{key}`",
                "unset" if field.default is None else f"`{json.dumps(field.default)}`",
                field.description,
                field.json_schema_extra["source"],
            )
            for key, field in type(section).model_fields.items()
        )
        yield from _table(("Key", "Default", "Meaning", "Source"), rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    yield f"| {' | '.join(header)} |"
    yield "|---" * len(header) + "|"
    yield from (f"| {' | '.join(row)} |" for row in rows)
    yield ""


if __name__ == "__main__":
    for page, text in pages().items():
        (Path(sys.argv[1]) / page).write_text(text, encoding="utf-8")
