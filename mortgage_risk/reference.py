"""Writes the reference pages from the declarations: `python -m mortgage_risk.reference docs`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mortgage_risk.catalog import PUBLISHED
from mortgage_risk.settings import Settings
from mortgage_risk.store.database import published_columns
from mortgage_risk.store.provenance import SIMULATED

_GENERATED = "<!-- Written by `make docs` from the declarations in the code. -->"


def pages() -> dict[str, str]:
    return {
        name: "\n".join([_GENERATED, *lines]).rstrip() + "\n"
        for name, lines in (("data-dictionary.md", _dictionary()), ("settings.md", _settings()))
    }


def _dictionary() -> Iterator[str]:
    yield "# Data dictionary\n"
    yield (
        "The tables of `mortgage_risk.duckdb`. Rates, shares and losses are fractions; LTV, DTI "
        "and note rates are percent. The same text is in the file, as comments.\n"
    )
    yield f"Each table of results also has a `simulated` column. {SIMULATED.meaning}\n"
    yield " · ".join(f"[{table.name}](#{table.name})" for table in PUBLISHED) + "\n"
    for table in PUBLISHED:
        key = ", ".join(f"`{name}`" for name in table.key)
        yield f"## {table.name}\n\n{table.meaning}\n\nOne row for each {key}.\n"
        columns = (column for column in published_columns(table) if column is not SIMULATED)
        yield from _table(
            ("Column", "Type", "Meaning"), ((f"`{c.name}`", c.type, c.comment) for c in columns)
        )


def _settings() -> Iterator[str]:
    yield "# Settings\n"
    yield (
        "Put any of these in `settings.toml` in the data folder. An unknown key or a value out of "
        "range is an error. The `about` table records those that a file was built with.\n"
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
