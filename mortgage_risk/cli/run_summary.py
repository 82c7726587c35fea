"""The closing summary, read back from the published file.

It fits a screen of 80 by 24. `run --details` adds every measure's limits and every file's notes.
"""

import textwrap
from collections.abc import Collection, Iterator, Sequence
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
from mortgage_risk.store.assumptions import Assumption
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import COVERAGE, SIMULATED_LABEL
from mortgage_risk.store.published_periods import last_losses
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
        opening = [
            *([SIMULATED_LABEL] if results.simulated else []),
            *(WARNING_LABEL + loss for loss in last_losses(Lake(folder.lake))),
        ]
        with results.held_open():
            lines = _lines(cache(results.read), opening, _HEIGHT - len(places))
            more = [details(results), ""] if with_details else []
    except InputError as error:
        lines, more = [f"No summary: {error}"], []
    return "\n".join([*more, *lines, *map(printable, places)])


def _lines(read: Read, opening: Sequence[str], height: int) -> list[str]:
    """The fullest version that fits."""
    for paragraphs in _versions(read, opening):
        lines = [line for paragraph in paragraphs for line in wrapped(paragraph, _WIDTH) or [""]]
        if len(lines) <= height:
            return lines
    return _cut(paragraphs, height)


def _versions(read: Read, opening: Sequence[str]) -> Iterator[list[str]]:
    """Ever shorter: without notes on unused files, an address, blank lines or lesser figures."""
    leading = headlines(read)
    yield _paragraphs(read, opening, leading, with_unused_files=True)
    yield _paragraphs(read, opening, leading, with_unused_files=False)
    yield _paragraphs(read, opening, leading, with_unused_files=False, with_address=False)
    for count in range(len(_LESSER) + 1):
        kept = [one for one in leading if one.row["measure"] not in _LESSER[:count]]
        paragraphs = _paragraphs(read, opening, kept, with_unused_files=False)
        more = "The report has more figures." if len(kept) < len(leading) else ""
        yield list(filter(None, [*paragraphs, more]))


def _paragraphs(
    read: Read,
    opening: Sequence[str],
    leading: Sequence[Headline],
    with_unused_files: bool,
    with_address: bool = True,
) -> list[str]:
    scopes = list(dict.fromkeys(one.row["scope"] for one in leading))
    found = caveats.assumptions_of(read)
    behind = [caveats.behind(one, found) for one in leading]
    starred = {one.name for of_headline in behind for one in of_headline}
    held = (
        "; ".join(caveats.loaded_data_in_words(read))
        or "no loans or applications that could be used"
    )
    return [
        *opening,
        f"Based on {held}.",
        "",
        *_table(leading, scopes, behind),
        *(f"[{number}] {scope}." for number, scope in enumerate(scopes, 1)),
        *_assumptions(found, starred),
        *_caveats(read, leading),
        "",
        *_files(read, with_unused_files, starred),
        *_best_addition(read, with_address),
    ]


def _table(
    leading: Sequence[Headline], scopes: Sequence[str], behind: Sequence[list[Assumption]]
) -> Iterator[str]:
    if leading:
        yield _ROW.format("", "Period", "Latest", "Interval", "Year ago", "").rstrip()
    for headline, assumptions in zip(leading, behind, strict=True):
        row, measure = headline.row, headline.measure
        yield _ROW.format(
            headline.short_title,
            row["period"] if len(row["period"]) <= 10 else f"{row['year']} part",
            "withheld" if row["withheld"] else measure.percent(row["value"]),
            measure.interval(row).replace("% to", " to"),
            "" if row["year_ago"] is None else measure.percent(row["year_ago"]),
            f"[{scopes.index(row['scope']) + 1}]{'*' if assumptions else ''}",
        )


def _assumptions(found: Sequence[Assumption], starred: Collection[str]) -> Iterator[str]:
    """Those that bear on a figure of the table have its star. Files' warnings come later."""
    changed = [one.name for one in found if one.setting and not one.is_warning]
    for heading, names in (
        ("* Changed settings", [name for name in changed if name in starred]),
        (
            "Changed settings that bear on other figures",
            [name for name in changed if name not in starred],
        ),
    ):
        if names:
            yield f"{heading}: {', '.join(names)}."
    unmet = [one for one in found if one.setting and one.is_warning]
    guesses = [one for one in found if not one.setting and not one.is_warning]
    for one in (*unmet, *guesses[:_LISTED_FILES]):
        yield f"{_star(one.name, starred)}{WARNING_LABEL if one.is_warning else ''}{one.text}"


def _star(name: str, starred: Collection[str]) -> str:
    return "* " if name in starred else ""


def _caveats(read: Read, leading: Sequence[Headline]) -> Iterator[str]:
    for reason in dict.fromkeys(filter(None, (one.row["withheld"] for one in leading))):
        yield f"Withheld, as {reason}."
    if caveats.is_small_book(read):
        yield "`mortgage-risk score FILE --report` rates even a few loans."
    yield from caveats.repeated_loans_caveats(read)
    if caveats.riskiest_loans_caveat(read):
        yield "The public files omit 45% of 2000-07 purchase loans, many of the riskiest."
    if any(one.row["basis"] == SURVEY for one in leading):
        yield "FHFA does not vouch for analyses of its survey, NSMO. The report has its notice."


def _files(read: Read, with_unused: bool, starred: Collection[str]) -> Iterator[str]:
    """Those that lose rows or risk come first."""
    flagged = caveats.flagged_files(read).filter("needs_a_look")
    listed = flagged if with_unused else flagged.filter("has_warning")
    for file in (
        listed.unique("notes", keep="first", maintain_order=True).head(_LISTED_FILES).to_dicts()
    ):
        note = WARNING_LABEL + file["warnings"] if file["has_warning"] else file["notes"]
        yield f"{_star(file['path'], starred)}{file['path']}: {note}"
    if flagged.height:
        verb = "needs" if flagged.height == 1 else "need"
        yield f"{counted(flagged.height, 'file')} {verb} a look: `run --details` has every note."


def _best_addition(read: Read, with_address: bool) -> Iterator[str]:
    for addition in additions(read)[:1]:
        yield f"{addition.files} would add most: {addition.adds}."
        if with_address and (addition.address or addition.fetch):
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

    yield from _listed("Changed settings and assumptions", results.assumptions())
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
