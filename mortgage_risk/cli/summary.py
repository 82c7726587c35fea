"""The closing summary, read back from the published file."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from mortgage_risk.store.database import SIMULATED_LABEL

_WIDTH = 100
_LISTED_FILES = 10
_HEADLINE_LOANS = 100  # a period with fewer is passed over, if any has more

# Each gives a label and a text for the latest period, and for the highest if that is another.
_HEADLINES = {
    "HCAI, published lookup": """
        SELECT quarter AS period, total_risk AS value, loans,
               printf('%.2f%% (borrower %.2f, product %.2f), %,d loans',
                      100 * total_risk, 100 * borrower_risk, 100 * product_risk, loans) AS text
        FROM hcai WHERE channel = 'all' AND lookup = 'published' AND scenario = 'weighted'""",
    "Stressed default, purchases": """
        SELECT year AS period, rate AS value, loans,
               printf('%.2f%% (%.2f to %.2f), %,d loans',
                      100 * rate, 100 * rate_low, 100 * rate_high, loans) AS text
        FROM stressed_default WHERE segment = 'all' AND purpose = 'purchase'""",
    "Shock CLTV, purchases": """
        SELECT year AS period, shock_cltv AS value, loans,
               printf('%.0f%% (%.0f%% before the shock), %,d loans',
                      shock_cltv, cltv, loans) AS text
        FROM local_risk WHERE area_type = 'nation' AND purpose = 'purchase'""",
    "Outstanding default risk": """
        SELECT quarter AS period, default_probability AS value, loans,
               printf('%.2f%% (unexpected loss %.2f%%), %,d loans',
                      100 * default_probability, 100 * unexpected_loss_rate, loans) AS text
        FROM outstanding_risk WHERE investor = 'all' AND basis = 'published'""",
}
_DOPR = """
    SELECT year, string_agg(printf('%s %.0f%%', race, 100 * dopr), ', ' ORDER BY race)
    FROM access WHERE basis = 'published_inputs' GROUP BY year ORDER BY year DESC LIMIT 1"""


def summary(database: Path) -> str:
    try:
        with duckdb.connect(database, read_only=True) as connection:
            lines = list(_lines(connection))
    except duckdb.IOException:
        lines = ["No summary: another program has the file open for writing."]
    return "\n".join(["", *lines, "", f"Published {database}"])


def _lines(connection: duckdb.DuckDBPyConnection) -> Iterator[str]:
    def rows(query: str) -> list[tuple[Any, ...]]:
        return connection.execute(query).fetchall()

    simulated = rows("SELECT bool_or(simulated) FROM sources")[0][0]
    yield (
        f"Headline figures ({SIMULATED_LABEL})"
        if simulated
        else "Headline figures, for the loans loaded"
    )
    for label, query in _HEADLINES.items():
        if found := rows(f"FROM ({query}) WHERE value IS NOT NULL ORDER BY period"):
            found = [row for row in found if row[2] >= _HEADLINE_LOANS] or found
            latest, highest = found[-1], max(found, key=lambda row: row[1])
            yield f"  {label:<29}{latest[0]!s:<8}{latest[3]}"
            if highest != latest:
                yield f"  {'  highest':<29}{highest[0]!s:<8}{highest[3]}"
    for year, text in rows(_DOPR):
        yield f"  {'DOPR, from published inputs':<29}{year:<8}{text}"

    said: set[str] = set()
    for status, title in (("partial", "Limits"), ("skipped", "Skipped")):
        notes = rows(f"SELECT measure, note FROM coverage WHERE status = '{status}' ORDER BY rowid")
        if notes:
            yield from ("", title)
        for measure, note in notes:
            sentences = note.removeprefix(f"{SIMULATED_LABEL} ").removesuffix(".").split(". ")
            fresh = [s for s in sentences if s not in said or status == "skipped"]
            said.update(sentences)
            fresh += ["Limits above apply too"] * (len(fresh) < len(sentences))
            yield _wrapped(f"{measure}: {'. '.join(fresh)}.")

    unused = rows(
        "SELECT path, notes FROM sources "
        "WHERE layout = 'unrecognized' OR notes LIKE 'Not used%' ORDER BY path"
    )
    defaulted = rows(
        "SELECT min(path), count(*), notes FROM sources WHERE notes NOT LIKE 'Not used%' "
        "AND loans > 0 GROUP BY notes ORDER BY 1"
    )
    yield from _files(
        "Notes on loan files",
        [f"{path}{f' and {n - 1} more' if n > 1 else ''}: {note}" for path, n, note in defaulted],
    )
    yield from _files(
        "Files not used (a loan tape with other column names needs a map file: see docs/inputs.md)",
        [f"{path}: {note or 'Not recognized.'}" for path, note in unused],
    )


def _files(title: str, entries: list[str]) -> Iterator[str]:
    if entries:
        yield from ("", title, *map(_wrapped, entries[:_LISTED_FILES]))
    if len(entries) > _LISTED_FILES:
        yield f"  and {len(entries) - _LISTED_FILES} more, in the `sources` table"


def _wrapped(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(
        printable,
        _WIDTH,
        initial_indent="  ",
        subsequent_indent="      ",
        break_on_hyphens=False,
        break_long_words=False,
    )
