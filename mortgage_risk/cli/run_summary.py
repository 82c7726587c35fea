"""The closing summary, read back from the published file.

It fits a screen of 80 by 24. `run --details` adds every measure's limits and every file's notes.
"""

import textwrap
from collections.abc import Iterator, Sequence
from functools import cache

import polars as pl

from mortgage_risk.cli.messages import printable
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError
from mortgage_risk.report import caveats
from mortgage_risk.report.caveats import flagged_files
from mortgage_risk.report.headlines import Headline, headlines
from mortgage_risk.report.suggested_files import additions
from mortgage_risk.report.wording import counted
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.notices import WARNING_LABEL
from mortgage_risk.store.provenance import COVERAGE, SIMULATED_LABEL
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.vocabulary import (
    DOPR,
    OUTSTANDING_RATE,
    REAL_DENIAL_RATE,
    SHOCK_CLTV,
    SURVEY,
)

_WIDTH, _HEIGHT = 80, 23  # the prompt takes the last line
_LISTED_FILES = 2
_LESSER = (OUTSTANDING_RATE, SHOCK_CLTV, DOPR, REAL_DENIAL_RATE)  # in the order in which they go
_ROW = "{:<30}{:<11}{:>8}  {:<16}{:>8} {}"

_DETAILS_WIDTH = 100


def summary(folder: DataFolder, with_details: bool = False) -> str:
    places = [f"Report    {folder.report}", f"Published {folder.database}"]
    try:
        results = Results(folder.database)
        with results.held_open():
            lines = _lines(cache(results.read), results.simulated, _HEIGHT - len(places))
            more = [details(results), ""] if with_details else []
    except InputError as error:
        lines, more = [f"No summary: {error}"], []
    return "\n".join([*more, *lines, *map(printable, places)])


def _lines(read: Read, simulated: bool, height: int) -> list[str]:
    """The fullest version that fits."""
    for paragraphs in _versions(read, simulated):
        lines = [line for paragraph in paragraphs for line in wrapped(paragraph, _WIDTH) or [""]]
        if len(lines) <= height:
            return lines
    return _cut(paragraphs, height)


def _versions(read: Read, simulated: bool) -> Iterator[list[str]]:
    """Ever shorter: without notes on unused files, then blank lines, and then lesser figures."""
    leading = headlines(read)
    yield _paragraphs(read, simulated, leading, with_unused_files=True)
    yield _paragraphs(read, simulated, leading, with_unused_files=False)
    for count in range(len(_LESSER) + 1):
        kept = [one for one in leading if one.row["measure"] not in _LESSER[:count]]
        paragraphs = _paragraphs(read, simulated, kept, with_unused_files=False)
        more = "The report has more figures." if len(kept) < len(leading) else ""
        yield list(filter(None, [*paragraphs, more]))


def _paragraphs(
    read: Read, simulated: bool, leading: Sequence[Headline], with_unused_files: bool
) -> list[str]:
    scopes = list(dict.fromkeys(one.row["scope"] for one in leading))
    held = (
        "; ".join(caveats.loaded_data_in_words(read))
        or "no loans or applications that could be used"
    )
    return [
        *([SIMULATED_LABEL] if simulated else []),
        f"Based on {held}.",
        "",
        *_table(leading, scopes),
        *(f"[{number}] {scope}." for number, scope in enumerate(scopes, 1)),
        *_caveats(read, leading),
        "",
        *_files(read, with_unused_files),
        *_best_addition(read),
    ]


def _table(leading: Sequence[Headline], scopes: Sequence[str]) -> Iterator[str]:
    if leading:
        yield _ROW.format("", "Period", "Latest", "Interval", "Year ago", "").rstrip()
    for headline in leading:
        row, measure = headline.row, headline.measure
        yield _ROW.format(
            headline.short_title,
            row["period"] if len(row["period"]) <= 10 else f"{row['year']} part",
            "withheld" if row["withheld"] else measure.percent(row["value"]),
            measure.interval(row).replace("% to", " to"),
            "" if row["year_ago"] is None else measure.percent(row["year_ago"]),
            f"[{scopes.index(row['scope']) + 1}]",
        )


def _caveats(read: Read, leading: Sequence[Headline]) -> Iterator[str]:
    for reason in dict.fromkeys(filter(None, (one.row["withheld"] for one in leading))):
        yield f"Withheld, as {reason}."
    if caveats.is_small_book(read):
        yield "`mortgage-risk score FILE --report` rates even a few loans."
    yield from caveats.riskiest_loans_caveat(read)
    yield from caveats.merged_versions_caveat(read)
    if any(one.row["basis"] == SURVEY for one in leading):
        yield "FHFA does not vouch for analyses of its survey, NSMO. The report has its notice."


def _files(read: Read, with_unused: bool) -> Iterator[str]:
    """Those that lose rows or risk come first."""
    flagged = caveats.flagged_files(read).filter("needs_a_look")
    listed = flagged if with_unused else flagged.filter("has_warning")
    for file in (
        listed.unique("notes", keep="first", maintain_order=True).head(_LISTED_FILES).to_dicts()
    ):
        note = WARNING_LABEL + file["warnings"] if file["has_warning"] else file["notes"]
        yield f"{file['path']}: {note}"
    if flagged.height:
        verb = "needs" if flagged.height == 1 else "need"
        yield f"{counted(flagged.height, 'file')} {verb} a look: `run --details` has every note."


def _best_addition(read: Read) -> Iterator[str]:
    for addition in additions(read)[:1]:
        yield f"{addition.files} would add most: {addition.adds}."
        if addition.address or addition.fetch:
            yield f"    {addition.address or f'mortgage-risk fetch {addition.fetch}'}"


def _cut(paragraphs: Sequence[str], height: int) -> list[str]:
    """Take a line at a time from the longest paragraph."""
    sizes = {paragraph: len(wrapped(paragraph, _WIDTH)) for paragraph in paragraphs}
    while sum(sizes.values()) > max(height, len(sizes)):
        sizes[max(sizes, key=sizes.__getitem__)] -= 1
    return [line for one, size in sizes.items() for line in wrapped(one, _WIDTH, most_lines=size)]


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
