"""What `run --details` adds to the summary: every measure's limits, and every file's notes."""

import textwrap
from collections.abc import Iterator

import polars as pl

from mortgage_risk.cli.messages import printable
from mortgage_risk.report.basis import flagged_files
from mortgage_risk.results import Results
from mortgage_risk.store.provenance import COVERAGE

_DETAILS_WIDTH = 100


def details(results: Results) -> str:
    return "\n".join(_detail_lines(results))


def _detail_lines(results: Results) -> Iterator[str]:
    coverage = results.read(COVERAGE).select("status", entry=pl.format("{}: {}", "measure", "note"))
    for status, title in (("computed", "Computed"), ("partial", "Limits"), ("skipped", "Skipped")):
        yield from _listed(title, coverage.filter(status=status)["entry"].to_list())

    files = flagged_files(results.read).remove(notes="")
    for title, unused in (("Notes on files", False), ("Files not used", True)):
        alike = files.filter(unused=unused).group_by("notes", maintain_order=True).agg("path")
        yield from _listed(title, [f"{', '.join(paths)}: {notes}" for notes, paths in alike.rows()])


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
        yield from wrapped(entry, _DETAILS_WIDTH, indent="  ")
