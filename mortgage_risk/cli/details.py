"""What `run --details` adds to the summary: every measure's limits, and every file's notes."""

import textwrap
from collections.abc import Iterator

import polars as pl

from mortgage_risk.cli.messages import printable
from mortgage_risk.report.basis import HAS_WARNING, IS_UNUSED
from mortgage_risk.results import Results
from mortgage_risk.store.provenance import COVERAGE, SOURCES

_WIDTH = 100


def details(results: Results) -> str:
    return "\n".join(_lines(results))


def _lines(results: Results) -> Iterator[str]:
    coverage = results.read(COVERAGE).select("status", entry=pl.format("{}: {}", "measure", "note"))
    for status, title in (("computed", "Computed"), ("partial", "Limits"), ("skipped", "Skipped")):
        yield from _listed(title, coverage.filter(status=status)["entry"].to_list())

    files = results.read(SOURCES).sort(~HAS_WARNING, "path")
    alike = files.filter(~IS_UNUSED).drop_nulls("notes").group_by("notes", maintain_order=True)
    yield from _listed(
        "Notes on files",
        [f"{', '.join(paths)}: {notes}" for notes, paths in alike.agg("path").rows()],
    )
    yield from _listed(
        "Files not used", [note_on(file) for file in files.filter(IS_UNUSED).to_dicts()]
    )


def note_on(file: dict[str, str]) -> str:
    """For a row of `sources`."""
    unknown = "Not recognized." if file["layout"] == "unrecognized" else ""
    return " ".join(filter(None, [f"{file['path']}:", unknown, file["notes"]]))


def wrapped(text: str, width: int, indent: str = "", most_lines: int | None = None) -> list[str]:
    return textwrap.wrap(
        printable(text),
        width,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_on_hyphens=False,
        break_long_words=False,
        max_lines=most_lines,
        placeholder=" ...",
    )


def _listed(title: str, entries: list[str]) -> Iterator[str]:
    if entries:
        yield from ("", title)
    for entry in entries:
        yield from wrapped(entry, _WIDTH, indent="  ")
